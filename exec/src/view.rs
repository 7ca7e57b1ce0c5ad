//! Which graphs of which stores a pattern is matched against.

use confed_catalog::{Member, Snapshot};
use confed_sparql::algebra::QueryDataset;
use confed_store::{GraphName, GraphRef, MemberId, TermId};

/// The active graph: the merge of one graph, or a few, from each of some members.
#[derive(Clone, Copy, Debug)]
pub(crate) struct View<'a> {
    /// All of them, before source selection.
    pub members: &'a [MemberId],
    pub dataset: Option<&'a QueryDataset>,
    pub active: GraphName,
}

impl<'a> View<'a> {
    pub fn of(members: &'a [MemberId], dataset: Option<&'a QueryDataset>) -> Self {
        Self { members, dataset, active: None }
    }

    /// The parts of the active graph that these members hold.
    pub fn graphs<'s>(self, snapshot: &'s Snapshot, members: &[MemberId]) -> Vec<GraphRef<'s>> {
        let mut graphs = Vec::new();
        for store in members.iter().filter_map(|&member| snapshot[member].store()) {
            match (self.active, self.dataset) {
                (Some(name), _) => graphs.extend(store.visible().named_graphs().filled(name)),
                (None, None) => graphs.push(GraphRef::Matrices(store.default_graph())),
                (None, Some(dataset)) => graphs
                    .extend(dataset.default.iter().filter_map(|&name| store.visible().named_graphs().filled(name))),
            }
        }
        graphs
    }

    pub fn has_named_graph(self, snapshot: &Snapshot, name: TermId) -> bool {
        match self.listed() {
            Some(names) => names.binary_search(&name).is_ok(),
            None => self.datasets(snapshot).any(|dataset| dataset.named_graphs().has(name)),
        }
    }

    /// Ascending. `remote` are those that the remote members have.
    pub fn named_graphs(self, snapshot: &Snapshot, remote: Vec<TermId>) -> Vec<TermId> {
        let stored =
            || self.datasets(snapshot).flat_map(|dataset| dataset.named_graphs().names()).chain(remote).collect();
        ascending(self.listed().map_or_else(stored, <[TermId]>::to_vec))
    }

    /// Those named graphs that have this subject and this object, ascending.
    pub fn named_graphs_holding(
        self,
        snapshot: &Snapshot,
        subject: Option<TermId>,
        object: Option<TermId>,
    ) -> Vec<TermId> {
        let names = self.datasets(snapshot).flat_map(|dataset| dataset.named_graphs().holding(subject, object));
        ascending(names.filter(|&name| self.admits(name)).collect())
    }

    /// The named graphs in which a triple pattern with these ends can match, or `None` for any.
    pub fn holders(self, snapshot: &Snapshot, [subject, object]: [Option<TermId>; 2]) -> Option<Vec<TermId>> {
        subject.or(object).map(|_| self.named_graphs_holding(snapshot, subject, object))
    }

    /// Whether the query's dataset, if it lists its named graphs, has this one.
    pub fn admits(self, name: TermId) -> bool {
        self.listed().is_none_or(|listed| listed.binary_search(&name).is_ok())
    }

    pub fn listed(self) -> Option<&'a [TermId]> {
        self.dataset?.named.as_deref()
    }

    fn datasets(self, snapshot: &Snapshot) -> impl Iterator<Item = &confed_store::Dataset> {
        let members = self.members.iter().map(|&member| &snapshot[member]);
        members.filter_map(Member::store).map(|store| store.visible())
    }
}

pub(crate) fn ascending(mut ids: Vec<TermId>) -> Vec<TermId> {
    ids.sort();
    ids.dedup();
    ids
}
