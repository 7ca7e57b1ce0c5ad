//! The matrices that a path's labels stand for, and where each comes from.

use std::borrow::Cow;

use confed_cfpq::{Part, Step};
use confed_matrix::Relation;
use confed_plan::PathScan;
use confed_sparql::Terms;
use confed_sparql::algebra::{CompiledPath, Edges};
use confed_store::{Graph, MemberId, TermId};
use foldhash::HashMap;

use crate::ExecError;
use crate::context::Context;
use crate::remote::{Crawler, Ends, Walk};
use crate::view::View;

/// In a matrix and its transpose.
const BYTES_PER_COPIED_EDGE: usize = 24;

/// The triples of one predicate in one graph of one member.
struct EdgeSource {
    member: MemberId,
    predicate: TermId,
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
    let (EdgeSources(local), _) = EdgeSources::local(context, &remote.crawled, &scan.members, view);
    let local = local.into_iter().map(|sources| sources.into_iter().map(|source| source.relation).collect()).collect();
    context.remote.crawl(crawler, &Walk { remote, terms: context.terms, graph: view.active, local }, ends)
}

impl EdgeSources {
    /// The local edges, and the remote ones that have been fetched.
    pub fn new(context: &Context<'_>, scan: &PathScan, view: View<'_>, crawler: &Crawler) -> Self {
        let (mut sources, copied) = Self::local(context, &scan.path, &scan.members, view);
        // `FROM` can name any number of small graphs, and the copy lasts. Past the limit, the next check stops the query.
        if view.active.is_none() {
            context.budget.reserve(copied * BYTES_PER_COPIED_EDGE).ok();
        }
        let mut fetched = HashMap::<TermId, Vec<_>>::default();
        crawler.edges.relations().for_each(|run @ (_, predicate, _)| fetched.entry(predicate).or_default().push(run));
        for (edges, sources) in scan.path.labels.iter().zip(&mut sources.0).filter(|_| !fetched.is_empty()) {
            let runs = match edges.predicate() {
                Some(predicate) => fetched.get(&predicate).cloned().unwrap_or_default(),
                None => crawler.edges.relations().filter(|run| edges.includes(run.1, context.terms)).collect(),
            };
            sources.extend(runs.into_iter().map(|(member, predicate, run)| EdgeSource {
                member,
                predicate,
                relation: run.clone(),
            }));
        }
        sources
    }

    /// With the number of edges that were copied from small graphs.
    fn local(context: &Context<'_>, path: &CompiledPath, members: &[MemberId], view: View<'_>) -> (Self, usize) {
        let (mut sources, mut copied) = (Self(path.labels.iter().map(|_| Vec::new()).collect()), 0);
        for &member in members {
            for graph in view.graphs(context.snapshot, &[member]) {
                let graph = graph
                    .matrices_of(|predicate| path.labels.iter().any(|edges| edges.includes(predicate, context.terms)));
                copied += if let Cow::Owned(copy) = &graph { copy.len() } else { 0 };
                sources.add(member, &graph, path, context.terms);
            }
        }
        (sources, copied)
    }

    /// For a search that does not ask which member has an edge.
    pub fn of_copy(graph: &Graph, path: &CompiledPath, terms: &Terms) -> Self {
        let mut sources = Self(path.labels.iter().map(|_| Vec::new()).collect());
        sources.add(MemberId(0), graph, path, terms);
        sources
    }

    fn add(&mut self, member: MemberId, graph: &Graph, path: &CompiledPath, terms: &Terms) {
        let source =
            |(predicate, relation): (TermId, &Relation)| EdgeSource { member, predicate, relation: relation.clone() };
        for (edges, sources) in path.labels.iter().zip(&mut self.0) {
            match edges.predicate() {
                Some(predicate) => sources.extend(graph.relation(predicate).map(|own| source((predicate, own)))),
                None => sources.extend(graph.relations().filter(|(own, _)| edges.includes(*own, terms)).map(source)),
            }
        }
    }

    /// The kind of an edge is its predicate.
    pub fn graph(&self, path: &CompiledPath, terms: &Terms) -> confed_cfpq::Graph {
        let (mut texts, mut labels) = (HashMap::default(), Vec::new());
        for (edges, sources) in path.labels.iter().zip(&self.0) {
            let part = |source: &EdgeSource| {
                let text = match edges {
                    Edges::Template(template) => terms.iri(source.predicate).and_then(|iri| template.text_of(iri)),
                    _ => None,
                };
                let new = texts.len() as u32;
                let text = text.map_or(0, |text| *texts.entry(text).or_insert(new));
                Part { relation: source.relation.clone(), kind: source.predicate.0, text }
            };
            labels.push(sources.iter().map(part).collect());
        }
        confed_cfpq::Graph::of_parts(labels)
    }

    pub fn into_holders(self) -> Holders {
        let mut holders = HashMap::<_, Vec<_>>::default();
        self.0.into_iter().flatten().for_each(|source| holders.entry(source.predicate).or_default().push(source));
        Holders(holders)
    }
}

/// The same sources, by predicate.
pub(super) struct Holders(HashMap<TermId, Vec<EdgeSource>>);

impl Holders {
    /// The first member that has an edge of [`EdgeSources::graph`].
    pub fn of(&self, step: Step) -> MemberId {
        let holds = |source: &&EdgeSource| source.relation.forward().contains((step.tail, step.head));
        self.0[&TermId(step.kind)].iter().find(holds).expect("a path's edges are edges of its graph").member
    }
}
