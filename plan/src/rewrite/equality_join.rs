//! `FILTER(f(?x) = g(?y))` becomes a hash join on the values, where each side reads another part of a join.
//!
//! The entering rows count as a part, so this holds inside `OPTIONAL`, `MINUS` and `EXISTS` too. The filter stays, and
//! drops the pairs whose hashes only collide.

use confed_sparql::algebra::{Comparison, Expr};

use crate::JoinComparison;

pub(crate) fn comparison(condition: &Expr) -> Option<JoinComparison> {
    match condition {
        Expr::Compare(comparison, operands) if comparison.is_equality() => {
            JoinComparison::between(*comparison, operands)
        }
        Expr::In(needle, choices) => match &choices[..] {
            [only] => JoinComparison::between(Comparison::Equal, &[(**needle).clone(), only.clone()]),
            _ => None,
        },
        Expr::Not(negated) => match &**negated {
            Expr::Not(twice) => comparison(twice),
            _ => None,
        },
        _ => None,
    }
}
