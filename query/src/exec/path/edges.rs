//! The matrices that a path's labels stand for, and where each comes from.

use confed_cfpq::Step;
use confed_matrix::Relation;
use confed_store::{Graph, TermId};

use crate::algebra::Leaf;
use crate::exec::{Context, View};
use crate::paths::{CompiledPath, Edges};

/// The triples of one predicate in one graph of one member.
pub(super) struct Source {
    pub member: usize,
    pub predicate: TermId,
    relation: Relation,
}

/// By label.
pub(super) struct EdgeSources(Vec<Vec<Source>>);

impl Context<'_> {
    pub(super) fn edge_sources(&self, leaf: &Leaf, path: &CompiledPath, view: View<'_>) -> EdgeSources {
        let mut sources = EdgeSources(path.labels.iter().map(|_| Vec::new()).collect());
        for &member in self.routes.of(leaf) {
            view.graphs(self.snapshot, &[member]).into_iter().for_each(|graph| sources.add(path, member, graph));
        }
        sources
    }
}

impl EdgeSources {
    fn add(&mut self, path: &CompiledPath, member: usize, graph: &Graph) {
        let source =
            |(predicate, relation): (TermId, &Relation)| Source { member, predicate, relation: relation.clone() };
        for (edges, sources) in path.labels.iter().zip(&mut self.0) {
            match edges {
                Edges::Predicate(predicate) => {
                    sources.extend(graph.relation(*predicate).map(|relation| source((*predicate, relation))));
                }
                Edges::AllBut(excluded) => {
                    sources
                        .extend(graph.relations().filter(|(predicate, _)| !excluded.contains(predicate)).map(source));
                }
            }
        }
    }

    pub fn graph(&self) -> confed_cfpq::Graph {
        let relations = |sources: &Vec<Source>| sources.iter().map(|source| source.relation.clone()).collect();
        confed_cfpq::Graph::new(self.0.iter().map(relations).collect())
    }

    /// The first that has an edge which was found in [`Self::graph`].
    pub fn holder(&self, step: Step) -> &Source {
        let holds = |source: &&Source| source.relation.forward().contains((step.tail, step.head));
        self.0[step.label.0 as usize].iter().find(holds).expect("a path's edges are edges of its graph")
    }
}
