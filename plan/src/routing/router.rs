//! What the three steps share.

use confed_catalog::Snapshot;
use confed_index::{Summary, TermStatistics};
use confed_sparql::Terms;
use confed_sparql::algebra::{Leaf, LeafId, Var};
use confed_store::MemberId;

use super::routes::{Reason, Routes, Routing};
use crate::anchors::Anchors;

/// Comparing more stores than this with each other takes longer than reading local ones.
const MANY_STORES: usize = 32;

pub(super) struct Router<'a> {
    pub leaves: &'a [Leaf],
    pub anchors: &'a Anchors,
    pub snapshot: &'a Snapshot,
    /// By member.
    pub summaries: &'a [Summary],
    pub terms: &'a Terms,
    pub routing: Routing,
    pub routes: Routes,
    /// For each leaf, what its members can still match it with, by ascending member. `None` until step 1.
    pub candidates: Vec<Option<Vec<Candidate<'a>>>>,
    /// How often each variable occurs. One that occurs once joins nothing, and needs no domain.
    pub mentions: Vec<u32>,
    /// The comparisons that steps 2 and 3 may still make.
    pub effort: usize,
    /// Whether a store that is read in vain costs only a look-up.
    pub is_frugal: bool,
}

/// Triples that may match a leaf: those of one predicate or class in one member, with the statistics of their ends.
#[derive(Clone, Copy)]
pub(super) struct Candidate<'a> {
    pub member: MemberId,
    pub ends: [&'a TermStatistics; 2],
}

impl Router<'_> {
    /// Uses up some of the effort, and gives whether any is left.
    pub fn spend(&mut self, effort: usize) -> bool {
        self.effort = self.effort.saturating_sub(effort);
        self.effort > 0
    }

    /// Whether the leaf is too widespread for anything to be concluded from it. It can still lose stores to others.
    pub fn is_widespread(&self, leaf: &Leaf) -> bool {
        self.is_frugal && self.routes.of(leaf).len() > MANY_STORES
    }

    pub fn is_shared(&self, var: Var) -> bool {
        self.mentions.get(var.0 as usize).is_some_and(|&count| count > 1)
    }

    pub fn is_local(&self, member: MemberId) -> bool {
        self.snapshot[member].store().is_some()
    }

    /// Drops the members of a leaf that `judge` has a reason against, and returns whether there were any.
    pub fn drop_where(&mut self, leaf: LeafId, mut judge: impl FnMut(MemberId) -> Option<Reason>) -> bool {
        let Routes { members, dropped, .. } = &mut self.routes;
        let before = dropped.len();
        members[leaf.0].retain(|&member| judge(member).map(|reason| dropped.push((leaf, member, reason))).is_none());
        if let Some(candidates) = self.candidates[leaf.0].as_mut().filter(|_| dropped.len() > before) {
            candidates.retain(|candidate| members[leaf.0].binary_search(&candidate.member).is_ok());
        }
        dropped.len() > before
    }
}
