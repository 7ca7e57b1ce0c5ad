//! `OPTIONAL { … ?x … } FILTER(!BOUND(?x))` becomes an anti join, which stops at each row's first match.

use confed_sparql::algebra::{Expr, Pattern, VarSet};

use super::{Rewrite, Rewrites};

/// The two sides of a left join and its own conditions, if `conditions` keep just the rows that it finds nothing for.
/// `given` are the variables that the entering rows can bind.
pub(crate) fn find<'p>(
    pattern: &'p Pattern,
    conditions: &[Expr],
    given: &VarSet,
    rewrites: Rewrites<'_>,
) -> Option<(&'p Pattern, &'p Pattern, &'p [Expr])> {
    let Pattern::LeftJoin { left, right, conditions: own } = pattern else { return None };
    let shows_no_match = |condition: &Expr| match condition {
        Expr::Not(operand) if let Expr::Bound(var) = **operand => {
            right.certain().contains(var) && !left.possible().union(given).contains(var)
        }
        _ => false,
    };
    let is_sound = || {
        let read = own.iter().fold(right.possible(), |vars, condition| vars.union(&condition.mentioned()));
        read.intersection(given).is_subset(&left.certain()) && !pattern.is_volatile()
    };
    (rewrites.has(Rewrite::OptionalToAntiJoin) && conditions.iter().any(shows_no_match) && is_sound())
        .then_some((left, right, own))
}
