//! Which of a filter's conditions may be tested before its whole pattern has been matched.

use confed_sparql::algebra::{Expr, VarSet};

/// A condition that gives the same outcome wherever it is tested, once some variables are bound.
#[derive(Clone)]
pub(crate) struct Movable<E> {
    pub condition: E,
    pub needs: VarSet,
}

/// Gives the movable conditions, and the others. `certain` and `possible` are the variables of the filtered rows.
///
/// `EXISTS` is costly, so it stays last, where the rows are fewest.
pub(crate) fn split<E: std::borrow::Borrow<Expr>>(
    conditions: impl IntoIterator<Item = E>,
    certain: &VarSet,
    possible: &VarSet,
) -> (Vec<Movable<E>>, Vec<E>) {
    let (mut movable, mut fixed) = (Vec::new(), Vec::new());
    for condition in conditions {
        let expr: &Expr = condition.borrow();
        let needs = expr.inputs().intersection(possible);
        if !expr.is_movable() || needs.is_empty() || !needs.is_subset(certain) {
            fixed.push(condition);
        } else {
            movable.push(Movable { condition, needs });
        }
    }
    (movable, fixed)
}
