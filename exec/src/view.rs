//! Which graphs of which stores a pattern is matched against.

use confed_catalog::{Member, Snapshot};
use confed_sparql::algebra::QueryDataset;
use confed_store::{Graph, GraphName, MemberId, TermId};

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
    pub fn graphs<'s>(self, snapshot: &'s Snapshot, members: &[MemberId]) -> Vec<&'s Graph> {
        let mut graphs = Vec::new();
        for store in members.iter().filter_map(|&member| snapshot[member].store()) {
            match (self.active, self.dataset) {
                (Some(_), _) => graphs.extend(store.visible().graph(self.active)),
                (None, None) => graphs.push(store.default_graph()),
                (None, Some(dataset)) => {
                    graphs.extend(dataset.default.iter().filter_map(|&name| store.visible().graph(Some(name))))
                }
            }
        }
        graphs
    }

    pub fn has_named_graph(self, snapshot: &Snapshot, name: TermId) -> bool {
        match self.listed() {
            Some(names) => names.binary_search(&name).is_ok(),
            None => self.datasets(snapshot).any(|dataset| dataset.graph(Some(name)).is_some()),
        }
    }

    /// Ascending. `remote` are those that the remote members have.
    pub fn named_graphs(self, snapshot: &Snapshot, remote: Vec<TermId>) -> Vec<TermId> {
        let stored = || {
            self.datasets(snapshot)
                .flat_map(|dataset| dataset.named_graphs().map(|(name, _)| name))
                .chain(remote)
                .collect()
        };
        ascending(self.listed().map_or_else(stored, <[TermId]>::to_vec))
    }

    /// Those named graphs in which `subject` is a subject, ascending.
    pub fn named_graphs_about(self, snapshot: &Snapshot, subject: TermId) -> Vec<TermId> {
        let names = self.datasets(snapshot).flat_map(|dataset| dataset.graphs_about(subject));
        ascending(names.filter(|name| self.listed().is_none_or(|listed| listed.binary_search(name).is_ok())).collect())
    }

    pub fn listed(self) -> Option<&'a [TermId]> {
        self.dataset?.named.as_deref()
    }

    fn datasets(self, snapshot: &Snapshot) -> impl Iterator<Item = &confed_store::Dataset> {
        let members = self.members.iter().map(|&member| &snapshot[member]);
        members.filter_map(Member::store).map(|store| store.visible())
    }
}

fn ascending(mut ids: Vec<TermId>) -> Vec<TermId> {
    ids.sort();
    ids.dedup();
    ids
}
