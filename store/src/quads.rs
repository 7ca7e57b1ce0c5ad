//! Quads in bulk, outside any dataset.

use std::collections::BTreeMap;

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use crate::{Dictionary, DictionaryFull, DictionaryWriter, TermId, Triple, Triples};

/// `None` is the default graph.
pub type GraphName = Option<TermId>;

/// Triples by graph. No graph is listed without a triple.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Quads(BTreeMap<GraphName, Triples>);

impl Quads {
    #[inline]
    pub fn push(&mut self, graph: GraphName, triple: Triple) {
        self.0.entry(graph).or_default().push(triple);
    }

    pub fn add(&mut self, graph: GraphName, triples: Triples) {
        if !triples.is_empty() {
            self.0.entry(graph).or_default().append(triples);
        }
    }

    pub fn append(&mut self, other: Self) {
        other.0.into_iter().for_each(|(graph, triples)| self.add(graph, triples));
    }

    pub fn len(&self) -> usize {
        self.0.values().map(Triples::len).sum()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn by_graph(&self) -> impl Iterator<Item = (GraphName, &Triples)> {
        self.0.iter().map(|(&graph, triples)| (graph, triples))
    }

    pub fn iter(&self) -> impl Iterator<Item = (GraphName, Triple)> {
        self.by_graph().flat_map(|(graph, triples)| triples.iter().map(move |triple| (graph, triple)))
    }

    pub fn in_graph(&self, graph: GraphName) -> &Triples {
        static NONE: Triples = Triples::NONE;
        self.0.get(&graph).unwrap_or(&NONE)
    }

    /// The same quads in the numbers of another dictionary, in which each blank node is a new one.
    pub fn translated(&self, from: &Dictionary, to: &mut DictionaryWriter) -> Result<Self, DictionaryFull> {
        let mut ids = HashMap::default();
        self.mapped(|old| match ids.get(&old) {
            Some(&new) => Ok(new),
            None => {
                let term = from.term(old);
                let new = if term.is_blank() { to.fresh_blank() } else { to.intern(term) }?;
                Ok(*ids.entry(old).or_insert(new))
            }
        })
    }

    /// The same quads with other ids.
    pub fn mapped<E>(&self, mut id: impl FnMut(TermId) -> Result<TermId, E>) -> Result<Self, E> {
        let mut mapped = Self::default();
        for (graph, triples) in self.by_graph() {
            let graph = graph.map(&mut id).transpose()?;
            let triples =
                triples.iter().map(|[subject, predicate, object]| Ok([id(subject)?, id(predicate)?, id(object)?]));
            mapped.add(graph, triples.collect::<Result<_, _>>()?);
        }
        Ok(mapped)
    }

    /// The triples of all graphs together.
    pub fn merged(&self) -> Triples {
        let mut all = Triples::default();
        self.0.values().for_each(|triples| all.append(triples.clone()));
        all
    }
}

impl FromIterator<(GraphName, Triple)> for Quads {
    fn from_iter<I: IntoIterator<Item = (GraphName, Triple)>>(iter: I) -> Self {
        let mut quads = Self::default();
        iter.into_iter().for_each(|(graph, triple)| quads.push(graph, triple));
        quads
    }
}
