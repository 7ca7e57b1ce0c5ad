//! The matrices that a path's labels stand for, and where each comes from.

use confed_cfpq::Step;
use confed_matrix::Relation;
use confed_plan::PathScan;
use confed_sparql::algebra::{CompiledPath, Edges};
use confed_store::{Graph, MemberId, TermId};

use crate::ExecError;
use crate::context::Context;
use crate::remote::{Crawler, Ends, Walk};
use crate::view::View;

/// The triples of one predicate in one graph of one member.
pub(super) struct EdgeSource {
    pub member: MemberId,
    pub predicate: TermId,
    relation: Relation,
}

/// By label.
pub(super) struct EdgeSources(Vec<Vec<EdgeSource>>);

/// Fetches what the path can walk on in remote stores. Gives whether there are new edges since the last call.
pub(super) fn crawl(
    context: &Context<'_>,
    scan: &PathScan,
    view: View<'_>,
    crawler: &mut Crawler,
    ends: &Ends,
) -> Result<bool, ExecError> {
    let Some(remote) = &scan.remote else { return Ok(false) };
    let local = EdgeSources::local(context, scan, view).relations();
    context.remote.crawl(crawler, &Walk { remote, grammar: &scan.path.grammar, graph: view.active, local }, ends)
}

impl EdgeSources {
    /// The local edges, and the remote ones that have been fetched.
    pub fn new(context: &Context<'_>, scan: &PathScan, view: View<'_>) -> Self {
        let mut sources = Self::local(context, scan, view);
        for (label, member, predicate, relation) in
            scan.remote.iter().flat_map(|remote| context.remote.edges(remote, view.active))
        {
            // A store need not have applied the filter.
            if !matches!(&scan.path.labels[label.0 as usize], Edges::AllBut(excluded) if excluded.contains(&predicate))
            {
                sources.0[label.0 as usize].push(EdgeSource { member, predicate, relation });
            }
        }
        sources
    }

    fn local(context: &Context<'_>, scan: &PathScan, view: View<'_>) -> Self {
        let mut sources = Self(scan.path.labels.iter().map(|_| Vec::new()).collect());
        for &member in &scan.members {
            view.graphs(context.snapshot, &[member])
                .into_iter()
                .for_each(|graph| sources.add(&scan.path, member, graph));
        }
        sources
    }

    fn add(&mut self, path: &CompiledPath, member: MemberId, graph: &Graph) {
        let source =
            |(predicate, relation): (TermId, &Relation)| EdgeSource { member, predicate, relation: relation.clone() };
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
        let relations = |sources: &Vec<EdgeSource>| sources.iter().map(|source| source.relation.clone()).collect();
        self.0.iter().map(relations).collect()
    }

    pub fn graph(&self) -> confed_cfpq::Graph {
        confed_cfpq::Graph::new(self.relations())
    }

    /// The first source that has an edge of [`Self::graph`].
    pub fn holder(&self, step: Step) -> &EdgeSource {
        let holds = |source: &&EdgeSource| source.relation.forward().contains((step.tail, step.head));
        self.0[step.label.0 as usize].iter().find(holds).expect("a path's edges are edges of its graph")
    }
}
