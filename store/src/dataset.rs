//! An [RDF dataset](https://www.w3.org/TR/rdf11-concepts/#section-dataset), with the union of its graphs materialized.

use confed_matrix::{Entry, Matrix};
use imbl::OrdMap;

use crate::{Change, Graph, GraphName, Quads, TermId, Triple, Triples};

#[derive(Clone, Debug, Default)]
pub struct Dataset {
    default: Graph,
    named: OrdMap<TermId, Graph>,
    /// All graphs together. `None` while the default graph is the only one.
    union: Option<Graph>,
    /// For each node, the named graphs in which it is a subject.
    graphs_by_subject: Matrix,
    len: usize,
}

impl Dataset {
    pub(crate) fn from_graphs(default: Graph, named: OrdMap<TermId, Graph>) -> Self {
        let (mut graphs_by_subject, mut triples) = (Vec::new(), Triples::default());
        for (name, graph) in &named {
            triples.extend(graph.triples());
            graphs_by_subject.extend(graph.triples().map(|[subject, ..]| (subject.0, name.0)));
        }
        let union = (!named.is_empty()).then(|| default.changed(&triples, &Triples::default()));
        Self {
            len: default.len() + triples.len(),
            default,
            named,
            union,
            graphs_by_subject: Matrix::from_entries(graphs_by_subject),
        }
    }

    /// The number of quads.
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    pub fn default_graph(&self) -> &Graph {
        &self.default
    }

    /// The triples of the default graph and of all named ones.
    pub fn union(&self) -> &Graph {
        self.union.as_ref().unwrap_or(&self.default)
    }

    /// A named graph can exist and be empty.
    pub fn graph(&self, name: GraphName) -> Option<&Graph> {
        name.map_or(Some(&self.default), |name| self.named.get(&name))
    }

    pub fn named_graphs(&self) -> impl ExactSizeIterator<Item = (TermId, &Graph)> {
        self.named.iter().map(|(&name, graph)| (name, graph))
    }

    /// The default graph, then the named ones.
    pub fn graphs(&self) -> impl Iterator<Item = (GraphName, &Graph)> {
        [(None, &self.default)].into_iter().chain(self.named_graphs().map(|(name, graph)| (Some(name), graph)))
    }

    pub fn quads(&self) -> impl Iterator<Item = (GraphName, Triple)> + '_ {
        self.graphs().flat_map(|(name, graph)| graph.triples().map(move |triple| (name, triple)))
    }

    /// The named graphs in which `subject` is the subject of a triple, ascending.
    pub fn graphs_about(&self, subject: TermId) -> impl Iterator<Item = TermId> + '_ {
        self.graphs_by_subject.columns(subject.0).map(TermId)
    }

    /// The graphs that hold `triple`.
    pub fn graphs_with(&self, triple: Triple) -> impl Iterator<Item = GraphName> + '_ {
        let candidates = [None].into_iter().chain(self.graphs_about(triple[0]).map(Some));
        candidates.filter(move |&name| self.graph(name).is_some_and(|graph| graph.contains(triple)))
    }

    pub fn changed(&self, change: &Change) -> Self {
        let mut after = self.clone();
        let only_removed = change.removed.by_graph().filter(|(name, _)| change.added.in_graph(*name).is_empty());
        let touched = only_removed.filter(|(name, _)| self.graph(*name).is_some()).chain(change.added.by_graph());
        for (name, _) in touched {
            let graph = name.map_or(&mut after.default, |name| after.named.entry(name).or_default());
            after.len -= graph.len();
            *graph = graph.changed(change.added.in_graph(name), change.removed.in_graph(name));
            after.len += graph.len();
        }
        for &name in &change.created {
            after.named.entry(name).or_default();
        }
        for name in &change.dropped {
            if after.named.get(name).is_some_and(Graph::is_empty) {
                after.named.remove(name);
            }
        }
        after.graphs_by_subject = after.graphs_by_subject_after(change);
        after.union = (!after.named.is_empty()).then(|| {
            let mut gone = Triples::default();
            gone.extend(change.removed.merged().iter().filter(|&triple| after.graphs_with(triple).next().is_none()));
            self.union().changed(&change.added.merged(), &gone)
        });
        after
    }

    /// Expects the graphs to have been changed already.
    fn graphs_by_subject_after(&self, change: &Change) -> Matrix {
        let subjects = |quads: &Quads| -> Vec<Entry> {
            let named = quads.by_graph().filter_map(|(name, triples)| Some((name?, triples)));
            named.flat_map(|(name, triples)| triples.iter().map(move |[subject, ..]| (subject.0, name.0))).collect()
        };
        let mut gone = subjects(&change.removed);
        gone.retain(|&(subject, name)| {
            self.named.get(&TermId(name)).is_none_or(|graph| graph.outgoing(TermId(subject)).next().is_none())
        });
        self.graphs_by_subject.changed(&subjects(&change.added), &gone)
    }
}
