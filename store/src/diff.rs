//! What differs between two versions of a graph or a dataset.

use confed_matrix::Entry;

use crate::{Change, Dataset, Graph, Quads, Triples};

impl Triples {
    /// Those of these triples that `graph` has and `other` lacks, each once.
    pub fn only_in(&self, graph: &Graph, other: &Graph) -> Self {
        let mut kept = Self::default();
        for (predicate, entries) in self.by_predicate() {
            let (Some(has), lacks) = (graph.relation(predicate), other.relation(predicate)) else { continue };
            let is_kept = |&entry: &Entry| {
                has.forward().contains(entry) && !lacks.is_some_and(|lacks| lacks.forward().contains(entry))
            };
            let mut entries: Vec<Entry> = entries.iter().copied().filter(is_kept).collect();
            entries.sort_unstable();
            entries.dedup();
            kept.set_entries(predicate, entries);
        }
        kept
    }
}

impl Quads {
    /// Those of these quads that `dataset` has and `other` lacks, each once.
    pub fn only_in(&self, dataset: &Dataset, other: &Dataset) -> Self {
        let (mut kept, empty) = (Self::default(), Graph::default());
        for (name, triples) in self.by_graph() {
            kept.add(name, triples.only_in(dataset.graph(name).unwrap_or(&empty), other.graph(name).unwrap_or(&empty)));
        }
        kept
    }
}

impl Dataset {
    /// The quads that `other` lacks.
    pub(crate) fn without(&self, other: &Self) -> Quads {
        let (mut quads, empty) = (Quads::default(), Graph::default());
        self.graphs().for_each(|(name, graph)| quads.add(name, graph.without(other.graph(name).unwrap_or(&empty))));
        quads
    }
}

impl Change {
    /// The smallest change from `before` to `after`, given that this one names all that differs.
    pub fn net(&self, before: &Dataset, after: &Dataset) -> Self {
        let only_in =
            |one: &Dataset, other: &Dataset, name| one.graph(Some(name)).is_some() && other.graph(Some(name)).is_none();
        let filled = self.added.by_graph().filter_map(|(name, _)| name);
        Self {
            removed: self.removed.only_in(before, after),
            added: self.added.only_in(after, before),
            created: self.created.iter().copied().chain(filled).filter(|&name| only_in(after, before, name)).collect(),
            dropped: self.dropped.iter().copied().filter(|&name| only_in(before, after, name)).collect(),
        }
    }
}
