//! Dictionary compaction: closes the gaps that unused terms leave among the ids.
//!
//! Invariant: the terms that stay keep their order, so whatever was sorted by id still is.

use confed_matrix::{Matrix, Ranks, Relation};

use crate::dictionary::TERM_BYTES;
use crate::interner::{Interner, KeyHash};
use crate::{Dataset, Dictionary, Graph, TermId};

/// The new id of each term that stays.
#[derive(Debug)]
pub struct Renumbering(Ranks);

impl Renumbering {
    /// Keeps `rdf:type`, and the terms that these datasets use.
    pub fn keeping<'a>(datasets: impl IntoIterator<Item = &'a Dataset>, dictionary: &Dictionary) -> Self {
        let mut is_used = vec![false; dictionary.next_id().0 as usize];
        let mut mark = |id: TermId| is_used[id.0 as usize] = true;
        mark(TermId::TYPE);
        for dataset in datasets {
            dataset.union().visit_nodes(&mut mark);
            dataset.union().relations().for_each(|(predicate, _)| mark(predicate));
            dataset.named_graphs().for_each(|(name, _)| mark(name));
        }
        let used: Vec<u32> = (0..).zip(is_used).filter_map(|(id, is_used)| is_used.then_some(id)).collect();
        Self(Ranks::over(&[used], usize::MAX).expect("rdf:type is used"))
    }

    /// `None` for a term that is dropped.
    #[inline]
    pub fn get(&self, old: TermId) -> Option<TermId> {
        let (stays, new) = self.0.find(old.0);
        stays.then_some(TermId(new))
    }

    /// The renumbering must keep every term of the graph.
    pub fn graph(&self, graph: &Graph) -> Graph {
        let matrix = |old: &Matrix| {
            Matrix::from_entries(old.entries().map(|(row, column)| (self.kept(row).0, self.kept(column).0)))
        };
        let relation = |(predicate, old): (TermId, &Relation)| {
            (self.kept(predicate.0), Relation::new_unchecked(matrix(old.forward()), matrix(old.backward())))
        };
        Graph::from_relations(graph.relations().map(relation).collect())
    }

    pub fn dataset(&self, dataset: &Dataset) -> Dataset {
        let named = dataset.named_graphs().map(|(name, graph)| (self.kept(name.0), self.graph(graph)));
        Dataset::from_graphs(self.graph(dataset.default_graph()), named.collect())
    }

    #[inline]
    pub(crate) fn kept(&self, old: u32) -> TermId {
        self.get(TermId(old)).expect("a term that is in use stays")
    }
}

impl Dictionary {
    /// What [`Self::bytes`] would be once it is renumbered.
    pub fn bytes_after(&self, renumbering: &Renumbering) -> usize {
        self.kept_keys(renumbering).map(|key| key.len() + TERM_BYTES).sum()
    }

    pub(crate) fn kept_keys(&self, renumbering: &Renumbering) -> impl Iterator<Item = &str> {
        self.keys().zip(0..).filter_map(|(key, id)| renumbering.get(TermId(id)).map(|_| key))
    }

    /// The renumbering may be that of a later dictionary.
    pub fn renumbered(&self, renumbering: &Renumbering) -> Self {
        let mut keys = Interner::default();
        for key in self.kept_keys(renumbering) {
            keys.push(key, KeyHash::of(key));
        }
        keys.shrink_to_fit();
        Self::of_one_segment(keys)
    }
}
