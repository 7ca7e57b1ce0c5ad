//! What differs between two versions of a graph or a dataset.

use confed_matrix::Entry;
use itertools::Itertools;

use crate::{Change, Dataset, Graph, GraphRef, Quads, Triples};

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
        let mut kept = Self::default();
        for (name, triples) in self.by_graph() {
            let own = match (dataset.graph(name), other.graph(name)) {
                (GraphRef::Matrices(has), GraphRef::Matrices(lacks)) => triples.only_in(has, lacks),
                (has, lacks) => {
                    triples.iter().filter(|&triple| has.contains(triple) && !lacks.contains(triple)).unique().collect()
                }
            };
            kept.add(name, own);
        }
        kept
    }
}

impl Dataset {
    /// The smallest change from `older` to this. What the two share costs next to nothing.
    pub fn change_from(&self, older: &Self) -> Change {
        Change {
            removed: older.without(self).collect(),
            added: self.without(older).collect(),
            created: self.named_graphs().names_not_in(older.named_graphs()).collect(),
            dropped: older.named_graphs().names_not_in(self.named_graphs()).collect(),
        }
    }
}

impl Change {
    /// The smallest change from `before` to `after`, given that this one names all that differs.
    pub fn net(&self, before: &Dataset, after: &Dataset) -> Self {
        let only_in =
            |one: &Dataset, other: &Dataset, name| one.named_graphs().has(name) && !other.named_graphs().has(name);
        let filled = self.added.by_graph().filter_map(|(name, _)| name);
        Self {
            removed: self.removed.only_in(before, after),
            added: self.added.only_in(after, before),
            created: self.created.iter().copied().chain(filled).filter(|&name| only_in(after, before, name)).collect(),
            dropped: self.dropped.iter().copied().filter(|&name| only_in(before, after, name)).collect(),
        }
    }
}
