//! `FILTER(?x >= ?from && ?x <= ?to)` becomes a sorted join, where the two sides of a comparison read different parts.
//!
//! So does what a condition implies: `ABS(?a - ?b) < 5` bounds each by the other, and `?a > ?b || ?a = ?b && …` bounds one.
//! The filter stays, and has the last word.

use confed_sparql::algebra::{Arithmetic, Comparison, Expr, Function};

use crate::JoinComparison;

/// Comparisons that hold wherever the condition does.
pub(crate) fn comparisons(condition: &Expr) -> Vec<JoinComparison> {
    match condition {
        Expr::Compare(Comparison::SameTerm, _) => Vec::new(),
        Expr::Compare(comparison, operands) => match &**operands {
            [difference, limit] if limit.inputs().is_empty() => band(difference, *comparison, limit),
            [limit, difference] if limit.inputs().is_empty() => band(difference, comparison.mirrored(), limit),
            _ if comparison.is_equality() => Vec::new(),
            _ => Vec::from_iter(JoinComparison::between(*comparison, operands)),
        },
        Expr::Or(choices) => {
            let shared = |own: &JoinComparison| choices.iter().all(|choice| implies(choice, own));
            let first = choices.iter().flat_map(Expr::conjuncts).flat_map(comparisons).find(|own| own.margin.is_none());
            Vec::from_iter(
                first.map(|own| JoinComparison { comparison: weakened(own.comparison), ..own }).filter(shared),
            )
        }
        _ => Vec::new(),
    }
}

/// For `a - b` or `ABS(a - b)` against a constant.
fn band(difference: &Expr, comparison: Comparison, limit: &Expr) -> Vec<JoinComparison> {
    let (difference, is_absolute) = match difference {
        Expr::Call(Function::Abs, arguments) => (&arguments[0], true),
        _ => (difference, false),
    };
    let Expr::Arithmetic(Arithmetic::Subtract, operands) = difference else { return Vec::new() };
    let bound = |comparison, is_taken| {
        let own = JoinComparison::between(weakened(comparison), operands)?;
        Some(JoinComparison { margin: Some((limit.clone(), is_taken)), ..own })
    };
    match (is_absolute, weakened(comparison)) {
        (false, Comparison::Equal) => {
            bound(Comparison::LessOrEqual, false).into_iter().chain(bound(Comparison::GreaterOrEqual, false)).collect()
        }
        (false, _) => Vec::from_iter(bound(comparison, false)),
        (true, Comparison::LessOrEqual | Comparison::Equal) => {
            bound(Comparison::LessOrEqual, false).into_iter().chain(bound(Comparison::GreaterOrEqual, true)).collect()
        }
        (true, _) => Vec::new(),
    }
}

fn implies(condition: &Expr, wanted: &JoinComparison) -> bool {
    condition.conjuncts().iter().any(|own| {
        let Expr::Compare(comparison, operands) = own else { return false };
        let is_it = |comparison: Comparison, left: &Expr, right: &Expr| {
            let is_enough = comparison == Comparison::Equal || weakened(comparison) == wanted.comparison;
            is_enough && left.is_same(&wanted.build) && right.is_same(&wanted.probe)
        };
        is_it(*comparison, &operands[0], &operands[1]) || is_it(comparison.mirrored(), &operands[1], &operands[0])
    })
}

fn weakened(comparison: Comparison) -> Comparison {
    match comparison {
        Comparison::Less => Comparison::LessOrEqual,
        Comparison::Greater => Comparison::GreaterOrEqual,
        other => other,
    }
}
