//! `OPTIONAL { … ?x … } FILTER(!BOUND(?x))` becomes an anti join, which stops at each row's first match.

use confed_sparql::algebra::{Expr, Pattern, Var, VarSet};

use super::{Rewrite, Rewrites, Setting};

/// The most patterns that a condition moves past.
const MAX_MOVES: usize = 32;

/// Moves such a condition down to its `OPTIONAL`, past whatever was written after that.
pub(super) fn apply(pattern: &mut Pattern, _: &Setting<'_>) {
    let Pattern::Filter { inner, conditions } = pattern else { return };
    conditions.retain(|condition| {
        let Some(var) = unbound(condition) else { return true };
        let place = optional_with(inner, var, 0);
        place.map(|place| *place = std::mem::take(place).filter(vec![condition.clone()])).is_none()
    });
}

/// The left join further down whose right side alone can bind `var`.
fn optional_with(pattern: &mut Pattern, var: Var, moves: usize) -> Option<&mut Pattern> {
    if moves > MAX_MOVES {
        return None;
    } else if matches!(pattern, Pattern::LeftJoin { right, .. } if right.possible().contains(var)) {
        return Some(pattern).filter(|_| moves > 0);
    }
    let next = match pattern {
        Pattern::LeftJoin { left, .. } | Pattern::Minus { left, .. } => left,
        // Passing only other conditions is no move, or two of them would swap places for ever.
        Pattern::Filter { inner, .. } => return optional_with(inner, var, moves),
        Pattern::Extend { inner, assignments } if assignments.iter().all(|own| own.0 != var) => inner,
        Pattern::Join(parts) => {
            let mut binders = parts.iter_mut().filter(|part| part.possible().contains(var));
            binders.next().filter(|_| binders.next().is_none())?
        }
        _ => return None,
    };
    optional_with(next, var, moves + 1)
}

/// The variable of `!BOUND(?x)`.
pub(super) fn unbound(condition: &Expr) -> Option<Var> {
    match condition {
        Expr::Not(operand) if let Expr::Bound(var) = **operand => Some(var),
        _ => None,
    }
}

/// The two sides of a left join and its own conditions, if `conditions` keep just the rows that it finds nothing for.
/// `given` are the variables that the entering rows can bind.
pub(crate) fn find<'p>(
    pattern: &'p Pattern,
    conditions: &[Expr],
    given: &VarSet,
    rewrites: Rewrites<'_>,
) -> Option<(&'p Pattern, &'p Pattern, &'p [Expr])> {
    let Pattern::LeftJoin { left, right, conditions: own } = pattern else { return None };
    let shows_no_match = |var| right.certain().contains(var) && !left.possible().union(given).contains(var);
    let is_sound = || {
        let read = own.iter().fold(right.possible(), |vars, condition| vars.union(&condition.mentioned()));
        read.intersection(given).is_subset(&left.certain()) && !pattern.is_volatile()
    };
    (rewrites.has(Rewrite::OptionalToAntiJoin)
        && conditions.iter().filter_map(unbound).any(shows_no_match)
        && is_sound())
    .then_some((left, right, own))
}
