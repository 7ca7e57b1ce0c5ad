//! The outcome of source selection.

use confed_sparql::algebra::{Leaf, LeafId, Slot, Var};
use confed_store::MemberId;
use std::collections::BTreeSet;

/// How hard to try. The answer is the same in each case.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Routing {
    /// Every leaf reads every store.
    Off,
    /// As `Full`, but without step 3 for a leaf that is down to a few triples of one local store, and
    /// with less effort if all stores are local.
    #[default]
    Quick,
    Full,
}

/// Why a store is not read for a leaf.
#[derive(Clone, Debug)]
pub(super) enum Reason {
    /// It has no named graph that `GRAPH` can match here.
    NoGraph(Slot),
    NoPredicate,
    NoClass,
    /// It cannot have the constant at this end of the leaf.
    NoConstant(End),
    /// Its terms at this end are all outside the variable's domain.
    NoPartner(End, Var),
    /// This other leaf, which must match too, has no store.
    Unsatisfiable(LeafId),
    /// These leaves would have to match together in it.
    NoPattern(Vec<LeafId>),
}

/// 0 is the subject, and 1 the object.
pub(super) type End = usize;

#[derive(Debug)]
pub struct Routes {
    /// For each leaf, the members that it reads, ascending.
    pub(super) members: Vec<Vec<MemberId>>,
    pub(super) dropped: Vec<(LeafId, MemberId, Reason)>,
    /// Whether some part of the query reads the names of graphs, and no triple in them.
    pub(super) lists_graphs: bool,
    /// Under [`Routing::Full`]: leaves that have to match together in a remote member, whose index cannot say if they do.
    pub open_patterns: BTreeSet<(MemberId, Vec<LeafId>)>,
}

impl Routes {
    pub fn of(&self, leaf: &Leaf) -> &[MemberId] {
        &self.members[leaf.id.0]
    }
}
