//! Which stores can contribute to each leaf of a query.
//!
//! Invariant: a store that holds a match is always selected. Selecting one too many costs
//! time; selecting one too few loses answers silently. So, in doubt, keep the store.

use crate::algebra::{Leaf, Pattern, Slot, Target, Verb};
use crate::{Member, Snapshot};

/// For each leaf, the positions of the members that it reads, ascending.
#[derive(Debug)]
pub(crate) struct Routes(Vec<Vec<usize>>);

impl Routes {
    /// `members` are those that the query is over; `SERVICE` may name others.
    pub fn new(pattern: &Pattern, leaves: &[Leaf], snapshot: &Snapshot, members: &[usize]) -> Self {
        let mut candidates = vec![members.to_vec(); leaves.len()];
        pattern.walk(&mut |pattern| {
            let Pattern::Service { target, inner, .. } = pattern else { return };
            inner.walk(&mut |pattern| {
                if let Pattern::Leaf(leaf) = pattern {
                    candidates[leaf.id] = if let Target::Member(member) = target { vec![*member] } else { Vec::new() };
                }
            });
        });
        for (leaf, members) in leaves.iter().zip(&mut candidates) {
            members.retain(|&member| may_match(leaf, &snapshot.members()[member]));
        }
        Self(candidates)
    }

    pub fn of(&self, leaf: &Leaf) -> &[usize] {
        &self.0[leaf.id]
    }
}

fn may_match(leaf: &Leaf, member: &Member) -> bool {
    match (&leaf.verb, member.store()) {
        (Verb::Predicate(Slot::Term(predicate)), Some(store)) => store.visible().union().relation(*predicate).is_some(),
        _ => true,
    }
}
