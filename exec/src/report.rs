//! What a run has counted and noticed.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use confed_catalog::Snapshot;
use confed_plan::FragmentId;
use confed_store::{MemberId, TermId};
use foldhash::HashSet;

use crate::{ErrorCount, ExecError};

#[derive(Debug, Default)]
pub struct Report {
    /// By the id of each step.
    pub steps: Vec<StepReport>,
    /// By the id of each fragment, then by member. External endpoints count together.
    pub traffic: Vec<BTreeMap<Option<MemberId>, Traffic>>,
    /// The members that failed, and that a partial answer lacks.
    pub missing: BTreeSet<MemberId>,
    /// Those of the queries that a `SERVICE ?variable` has run.
    pub hints: Vec<String>,
    pub(crate) blank_node_sources: BlankNodeSources,
}

#[derive(Debug)]
pub struct StepReport {
    pub rows: u64,
    /// With the steps inside it. Zero unless the run was timed.
    pub time: Duration,
    /// By the position of each expression in the step.
    pub errors: BTreeMap<usize, ErrorCount>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Traffic {
    pub requests: usize,
    pub rows: usize,
    /// Summed over requests that ran side by side.
    pub time: Duration,
}

/// Who has read the blank nodes of which remote member.
///
/// A `SERVICE ?variable` may run as a query of its own. The remote blank nodes that it gives then come from replies of
/// its own, and cannot be matched with those that the rest of the query has from the same member.
#[derive(Debug, Default)]
pub(crate) struct BlankNodeSources {
    /// The members whose blank nodes this query has fetched itself, or would have to.
    pub own: HashSet<MemberId>,
    /// Each member with the fragment and endpoint of a `SERVICE` that has given blank nodes of it.
    services: BTreeSet<(MemberId, FragmentId, TermId)>,
    /// The blank nodes that those have given.
    nodes: HashSet<TermId>,
}

impl BlankNodeSources {
    pub fn add_service(&mut self, id: FragmentId, endpoint: TermId, inner: &Self, nodes: impl Iterator<Item = TermId>) {
        self.nodes.extend(nodes);
        let members = inner.own.iter().copied().chain(inner.services.iter().map(|(member, ..)| *member));
        self.services.extend(members.map(|member| (member, id, endpoint)));
    }

    /// Notes that a blank node would have to be looked up in a member.
    pub fn note_key(&mut self, member: MemberId, key: TermId) {
        self.own.extend(self.nodes.contains(&key).then_some(member));
    }

    /// Fails if one blank node may have arrived twice, under two different ids.
    pub fn check(&self, snapshot: &Snapshot) -> Result<(), ExecError> {
        let (mut seen, mut members) = (HashSet::default(), self.services.iter().map(|(member, ..)| *member));
        let twice = members.find(|&member| self.own.contains(&member) || !seen.insert(member));
        twice.map_or(Ok(()), |member| Err(ExecError::UnmatchableBlankNodes(snapshot[member].name().to_owned())))
    }
}
