//! An [RDF dataset](https://www.w3.org/TR/rdf11-concepts/#section-dataset), with the union of its graphs materialized.

use confed_segment::{Decoder, DiskFault, Encoder, Persistent};

use crate::{Change, Graph, GraphName, GraphRef, NamedGraphs, Triple, Triples};

#[derive(Clone, Debug, Default)]
pub struct Dataset {
    default: Graph,
    named: NamedGraphs,
    /// All graphs together. `None` while the default graph is the only one.
    union: Option<Graph>,
}

impl Dataset {
    pub(crate) fn from_parts(default: Graph, named: NamedGraphs, union: Option<Graph>) -> Self {
        Self { default, named, union }
    }

    /// The number of quads.
    pub fn len(&self) -> usize {
        self.default.len() + self.named.quad_count()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn default_graph(&self) -> &Graph {
        &self.default
    }

    pub fn named_graphs(&self) -> &NamedGraphs {
        &self.named
    }

    /// The triples of the default graph and of all named ones.
    pub fn union(&self) -> &Graph {
        self.union.as_ref().unwrap_or(&self.default)
    }

    /// Empty if there is none of this name.
    pub fn graph(&self, name: GraphName) -> GraphRef<'_> {
        name.map_or(GraphRef::Matrices(&self.default), |name| self.named.get(name))
    }

    pub fn contains(&self, (name, triple): (GraphName, Triple)) -> bool {
        self.graph(name).contains(triple)
    }

    /// Graph by graph, the default graph first.
    pub fn quads(&self) -> impl Iterator<Item = (GraphName, Triple)> + '_ {
        let named = self.named.quads().map(|(name, triple)| (Some(name), triple));
        self.default.triples().map(|triple| (None, triple)).chain(named)
    }

    /// The graphs that hold `triple`.
    pub fn graphs_with(&self, triple: Triple) -> impl Iterator<Item = GraphName> + '_ {
        let named = self.named.holding(Some(triple[0]), Some(triple[2]));
        [None].into_iter().chain(named.map(Some)).filter(move |&name| self.contains((name, triple)))
    }

    /// The quads that `other` lacks. What the two share costs next to nothing.
    pub fn without<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = (GraphName, Triple)> + 'a {
        let named = self.named.without(&other.named).map(|(name, triple)| (Some(name), triple));
        self.default.without(&other.default).map(|triple| (None, triple)).chain(named)
    }

    pub fn changed(&self, change: &Change) -> Self {
        let default = self.default.changed(change.added.in_graph(None), change.removed.in_graph(None));
        let mut after = Self { default, named: self.named.changed(change), union: None };
        after.union = (!after.named.is_empty()).then(|| {
            let mut gone = Triples::default();
            gone.extend(change.removed.merged().iter().filter(|&triple| after.graphs_with(triple).next().is_none()));
            self.union().changed(&change.added.merged(), &gone)
        });
        after
    }
}

impl Persistent for Dataset {
    fn save(&self, out: &mut Encoder) -> Result<(), DiskFault> {
        self.default.save(out)?;
        self.named.save(out)?;
        self.union.save(out)
    }

    fn load(input: &mut Decoder<'_>) -> Option<Self> {
        Some(Self { default: Graph::load(input)?, named: NamedGraphs::load(input)?, union: Persistent::load(input)? })
    }
}
