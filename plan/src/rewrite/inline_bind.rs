//! A condition reads the expression of a `BIND` below it in place of its variable, where that shows it to be a join:
//! `BIND(?x = ?y AS ?same) FILTER(?same)`, or `BIND(ABS(?x - ?y) AS ?gap) FILTER(?gap < 5)`.

use confed_sparql::algebra::{Expr, Pattern, VarSet};

use super::{Setting, equality_join, range_join};

pub(super) fn apply(pattern: &mut Pattern, _: &Setting<'_>) {
    let Pattern::Filter { inner, conditions } = pattern else { return };
    let Pattern::Extend { assignments, .. } = &**inner else { return };
    let definition = |expr: &Expr| {
        let position = assignments.iter().position(|own| matches!(expr, Expr::Var(var) if *var == own.0))?;
        let (own, later) =
            (&assignments[position].1, VarSet::from_iter(assignments[position..].iter().map(|own| own.0)));
        (own.is_movable() && !own.inputs().meets(&later)).then(|| own.clone())
    };
    let joins = |own: &Expr| equality_join::comparison(own).is_some() || !range_join::comparisons(own).is_empty();
    for condition in std::mem::take(conditions) {
        let inlined = match &condition {
            Expr::Compare(comparison, operands) if !joins(&condition) => {
                let operands = operands.each_ref().map(|own| definition(own).unwrap_or_else(|| own.clone()));
                Some(Expr::Compare(*comparison, Box::new(operands)))
            }
            other => definition(other),
        };
        match inlined.filter(|own| own.conjuncts().iter().any(joins)) {
            Some(inlined) => conditions.extend_from_slice(inlined.conjuncts()),
            None => conditions.push(condition),
        }
    }
}
