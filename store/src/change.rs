//! Triples and quads in bulk, and the changes that are made of them.

use std::collections::BTreeMap;

use confed_matrix::Entry;
use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use crate::{Dataset, Dictionary, DictionaryFull, DictionaryWriter, Graph, TermId};

/// Subject, predicate, object.
pub type Triple = [TermId; 3];

/// `None` is the default graph.
pub type GraphName = Option<TermId>;

/// Triples by predicate, in the form that matrices are built from. A triple may be there more than once.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Triples(BTreeMap<TermId, Vec<Entry>>);

impl Triples {
    #[inline]
    pub fn push(&mut self, [subject, predicate, object]: Triple) {
        self.0.entry(predicate).or_default().push((subject.0, object.0));
    }

    pub fn len(&self) -> usize {
        self.0.values().map(Vec::len).sum()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn iter(&self) -> impl Iterator<Item = Triple> + '_ {
        self.by_predicate().flat_map(|(p, entries)| entries.iter().map(move |&(s, o)| [TermId(s), p, TermId(o)]))
    }

    pub fn by_predicate(&self) -> impl Iterator<Item = (TermId, &[Entry])> {
        self.0.iter().map(|(&predicate, entries)| (predicate, entries.as_slice()))
    }

    pub fn entries(&self, predicate: TermId) -> &[Entry] {
        self.0.get(&predicate).map_or(&[], Vec::as_slice)
    }

    pub fn append(&mut self, other: Self) {
        for (predicate, entries) in other.0 {
            match self.0.entry(predicate).or_default() {
                none if none.is_empty() => *none = entries,
                some => some.extend(entries),
            }
        }
    }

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
            if !entries.is_empty() {
                kept.0.insert(predicate, entries);
            }
        }
        kept
    }
}

impl Extend<Triple> for Triples {
    fn extend<I: IntoIterator<Item = Triple>>(&mut self, triples: I) {
        triples.into_iter().for_each(|triple| self.push(triple));
    }
}

impl FromIterator<Triple> for Triples {
    fn from_iter<I: IntoIterator<Item = Triple>>(iter: I) -> Self {
        let mut triples = Self::default();
        triples.extend(iter);
        triples
    }
}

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

    pub fn in_graph(&self, graph: GraphName) -> &Triples {
        static NONE: Triples = Triples(BTreeMap::new());
        self.0.get(&graph).unwrap_or(&NONE)
    }

    /// The same quads in the numbers of another dictionary, in which each blank node is a new one.
    pub fn translated(&self, from: &Dictionary, to: &mut DictionaryWriter) -> Result<Self, DictionaryFull> {
        let (mut translated, mut ids) = (Self::default(), HashMap::default());
        let mut id = |old: TermId| match ids.get(&old) {
            Some(&new) => Ok(new),
            None => {
                let term = from.term(old);
                let new = if term.is_blank() { to.fresh_blank() } else { to.intern(term) }?;
                Ok(*ids.entry(old).or_insert(new))
            }
        };
        for (graph, triples) in self.by_graph() {
            let graph = graph.map(&mut id).transpose()?;
            let triples =
                triples.iter().map(|[subject, predicate, object]| Ok([id(subject)?, id(predicate)?, id(object)?]));
            translated.add(graph, triples.collect::<Result<_, _>>()?);
        }
        Ok(translated)
    }

    /// The triples of all graphs together.
    pub fn merged(&self) -> Triples {
        let mut all = Triples::default();
        self.0.values().for_each(|triples| all.append(triples.clone()));
        all
    }

    /// Those of these quads that `dataset` has and `other` lacks, each once.
    pub fn only_in(&self, dataset: &Dataset, other: &Dataset) -> Self {
        let (mut kept, empty) = (Self::default(), Graph::default());
        for (name, triples) in self.by_graph() {
            kept.add(name, triples.only_in(dataset.graph(name).unwrap_or(&empty), other.graph(name).unwrap_or(&empty)));
        }
        kept
    }
}

impl FromIterator<(GraphName, Triple)> for Quads {
    fn from_iter<I: IntoIterator<Item = (GraphName, Triple)>>(iter: I) -> Self {
        let mut quads = Self::default();
        iter.into_iter().for_each(|(graph, triple)| quads.push(graph, triple));
        quads
    }
}

/// What a write does to a dataset, in the order of the fields. Any part may hold what changes nothing.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Change {
    pub removed: Quads,
    pub added: Quads,
    /// Named graphs that exist afterwards, even if empty.
    pub created: Vec<TermId>,
    /// Named graphs that cease to exist, if they are empty by now.
    pub dropped: Vec<TermId>,
}

impl Change {
    pub fn adding(added: Quads) -> Self {
        Self { added, ..Self::default() }
    }

    /// Empties these graphs, and drops those that are named.
    pub fn dropping<'a>(graphs: impl IntoIterator<Item = (GraphName, &'a Graph)>) -> Self {
        let mut change = Self::default();
        for (name, graph) in graphs {
            change.removed.add(name, graph.triples().collect());
            change.dropped.extend(name);
        }
        change
    }

    /// The number of quads and graphs that it names.
    pub fn len(&self) -> usize {
        self.removed.len() + self.added.len() + self.created.len() + self.dropped.len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Gathers what `other` touches. The sum is no sequence of the two: it is for [`Self::net`].
    pub fn absorb(&mut self, other: Self) {
        self.removed.append(other.removed);
        self.added.append(other.added);
        self.created.extend(other.created);
        self.dropped.extend(other.dropped);
    }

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
