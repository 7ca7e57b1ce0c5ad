//! A `BIND` inside a join runs as soon as its inputs are there, wherever it was written, and later patterns look up what it
//! binds. If another part has bound its variable first, that makes it the key of a hash join.
//!
//! So the join is opened up into its parts, its assignments and its conditions. That is sound for an expression which
//! reads nothing that the rest of the join could bind where its own pattern does not.

use std::borrow::Cow;

use confed_sparql::algebra::{Expr, Pattern, Var, VarSet};

use super::optional_to_anti_join::unbound;
use super::{Rewrite, Rewrites};

/// The most assignments that a join is opened for, and the most patterns.
const MAX_ASSIGNMENTS: usize = 32;
const MAX_OPENED: usize = 32;

#[derive(Default)]
pub(crate) struct FlatJoin<'p> {
    pub parts: Vec<Cow<'p, Pattern>>,
    /// Each reads only what earlier ones bind.
    pub assignments: Vec<Cow<'p, (Var, Expr)>>,
    pub conditions: Vec<&'p Expr>,
    opened: usize,
    /// Including those of the patterns that are being opened.
    assignment_count: usize,
}

impl<'p> FlatJoin<'p> {
    /// `outside` are the variables that the entering rows can bind.
    pub fn of(pattern: &'p Pattern, outside: &VarSet, has_remote: bool, rewrites: Rewrites<'_>) -> Self {
        let parts = pattern.join_parts();
        let mut flat = Self::default();
        // A `SERVICE` waits for the whole part that binds its variable.
        let has_endpoint = || {
            let mut found = false;
            pattern.walk(&mut |inner| found |= inner.endpoint().is_some());
            found
        };
        if rewrites.has(Rewrite::BindEarly) && parts.iter().any(|part| may_open(part, has_remote)) && !has_endpoint() {
            flat.add_parts(parts, outside, has_remote);
        } else {
            flat.parts.extend(parts.iter().map(Cow::Borrowed));
        }
        flat
    }

    pub fn is_opened(&self) -> bool {
        self.opened > 0
    }

    fn add_parts(&mut self, parts: &'p [Pattern], outside: &VarSet, has_remote: bool) {
        let (mut all, mut shared) = (VarSet::default(), outside.clone());
        for own in parts.iter().filter(|_| parts.len() > 1).map(Pattern::possible) {
            (shared, all) = (shared.union(&all.intersection(&own)), all.union(&own));
        }
        for part in parts {
            let others = || shared.union(&all.without(&part.possible()));
            if !(self.opened < MAX_OPENED && may_open(part, has_remote) && self.open(part, &others(), has_remote)) {
                self.parts.push(Cow::Borrowed(part));
            }
        }
    }

    /// Gives whether it did.
    fn open(&mut self, pattern: &'p Pattern, outside: &VarSet, has_remote: bool) -> bool {
        let (inner, assignments, conditions): (&Pattern, &[(Var, Expr)], &[Expr]) = match pattern {
            Pattern::Extend { inner, assignments } => (inner, assignments, &[]),
            // It stays with its `OPTIONAL`, to become an anti join.
            Pattern::Filter { inner, conditions }
                if matches!(**inner, Pattern::LeftJoin { .. })
                    && conditions.iter().any(|own| unbound(own).is_some()) =>
            {
                return false;
            }
            Pattern::Filter { inner, conditions } => (inner, &[], conditions),
            Pattern::Select { inner, .. } => (inner, &[], &[]),
            _ => return false,
        };
        let assigned = |from: usize| assignments[from..].iter().map(|own| own.0).collect::<VarSet>();
        let is_movable = |expr: &Expr, hidden: &VarSet| {
            let seen = expr.inputs().intersection(hidden);
            expr.is_movable() && (seen.is_empty() || seen.is_subset(&inner.certain()))
        };
        let is_sound = self.assignment_count + assignments.len() <= MAX_ASSIGNMENTS
            && conditions.iter().all(|condition| is_movable(condition, outside))
            && (0..assignments.len()).all(|at| is_movable(&assignments[at].1, &outside.union(&assigned(at))));
        if is_sound {
            (self.opened, self.assignment_count) = (self.opened + 1, self.assignment_count + assignments.len());
            self.add_parts(inner.join_parts(), &outside.union(&assigned(0)), has_remote);
            self.assignments.extend(assignments.iter().map(Cow::Borrowed));
            self.conditions.extend(conditions);
        }
        is_sound
    }
}

/// With remote stores, what has more than triples in it stays together, since it may be sent whole.
fn may_open(pattern: &Pattern, has_remote: bool) -> bool {
    let is_wrapper = |pattern: &Pattern| match pattern {
        Pattern::Select { modifiers, .. } => modifiers.is_plain(),
        _ => matches!(pattern, Pattern::Extend { .. } | Pattern::Filter { .. }),
    };
    let mut is_plain = is_wrapper(pattern);
    if is_plain && has_remote {
        pattern.walk(&mut |inner| {
            is_plain &= is_wrapper(inner) || matches!(inner, Pattern::Leaf(_) | Pattern::Join(_) | Pattern::Values(_))
        });
    }
    is_plain
}
