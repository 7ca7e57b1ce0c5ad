//! The matrices that a path's labels stand for, and where each comes from.

use confed_cfpq::Step;
use confed_matrix::Relation;
use confed_store::{Graph, TermId};

use crate::Error;
use crate::algebra::Leaf;
use crate::exec::{Context, View};
use crate::paths::{CompiledPath, Edges};
use crate::remote::{Ends, Walk};

/// The triples of one predicate in one graph of one member.
pub(super) struct Source {
    pub member: usize,
    pub predicate: TermId,
    relation: Relation,
}

/// By label.
pub(super) struct EdgeSources(Vec<Vec<Source>>);

impl Context<'_> {
    fn local_sources(&self, leaf: &Leaf, path: &CompiledPath, view: View<'_>) -> EdgeSources {
        let mut sources = EdgeSources(path.labels.iter().map(|_| Vec::new()).collect());
        for &member in self.routes.of(leaf) {
            view.graphs(self.snapshot, &[member]).into_iter().for_each(|graph| sources.add(path, member, graph));
        }
        sources
    }

    pub(super) fn edge_sources(&self, leaf: &Leaf, path: &CompiledPath, view: View<'_>) -> EdgeSources {
        let mut sources = self.local_sources(leaf, path, view);
        for (label, member, predicate, relation) in self.remote.edges(leaf.id, view.active) {
            // A store need not have applied the filter.
            if !matches!(&path.labels[label], Edges::AllBut(excluded) if excluded.contains(&predicate)) {
                sources.0[label].push(Source { member, predicate, relation });
            }
        }
        sources
    }

    /// Fetches what the path can walk on in remote stores. Gives whether there are new edges since the last call.
    pub(super) fn crawl(&self, leaf: &Leaf, path: &CompiledPath, view: View<'_>, ends: &Ends) -> Result<bool, Error> {
        let local = self.local_sources(leaf, path, view).relations();
        let edges =
            self.remote.crawl(&Walk { leaf: leaf.id, grammar: &path.grammar, graph: view.active, local }, ends)?;
        Ok(self.kept.searches.crawled.borrow_mut().insert((leaf.id, view.active), edges) != Some(edges))
    }

    pub(super) fn is_remote_path(&self, leaf: &Leaf) -> bool {
        self.remote.remotes.paths.contains_key(&leaf.id)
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

    fn relations(&self) -> Vec<Vec<Relation>> {
        let relations = |sources: &Vec<Source>| sources.iter().map(|source| source.relation.clone()).collect();
        self.0.iter().map(relations).collect()
    }

    pub fn graph(&self) -> confed_cfpq::Graph {
        confed_cfpq::Graph::new(self.relations())
    }

    /// The first that has an edge which was found in [`Self::graph`].
    pub fn holder(&self, step: Step) -> &Source {
        let holds = |source: &&Source| source.relation.forward().contains((step.tail, step.head));
        self.0[step.label.0 as usize].iter().find(holds).expect("a path's edges are edges of its graph")
    }
}
