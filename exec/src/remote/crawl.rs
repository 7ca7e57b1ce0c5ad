//! Fetches the remote edges that a path can walk from its sources, a frontier at a time.
//!
//! The crawl follows a regular [`Approximation`] of the grammar, so it brings every edge of every matching path, and perhaps some more. The
//! path engine then runs on those edges as on any others.

use std::collections::BTreeMap;

use confed_cfpq::{Approximation, Direction, Grammar, Label, Move};
use confed_matrix::{Entry, Relation};
use confed_plan::RemotePath;
use confed_sparql::algebra::{OBJECT, SUBJECT, ends_of};
use confed_store::{GraphName, MemberId, TermId};
use foldhash::HashSet;

use super::{Demand, FragmentRows, Session};
use crate::ExecError;

/// Higher than in a join, since each node of a frontier leads to more: fetching a whole predicate pays off sooner.
const KEY_COST: u64 = 12;

/// How far one path has been crawled in one graph.
#[derive(Default)]
pub(crate) struct Crawler {
    /// By direction.
    crawls: Option<[Crawl; 2]>,
    /// How many edges its tables held after the last call.
    edges: Option<usize>,
}

struct Crawl {
    automaton: Approximation,
    /// Nodes, each with a move that is to be tried from it.
    seen: HashSet<(u32, usize)>,
    frontier: Vec<(u32, usize)>,
}

/// The nodes that a batch binds, for which a path must be known.
#[derive(Default)]
pub(crate) struct Ends {
    pub subjects: Vec<u32>,
    pub objects: Vec<u32>,
    /// Subjects and objects that are bound together, of which either side will do.
    pub pairs: [Vec<u32>; 2],
    /// Whether a row binds neither end.
    pub has_free: bool,
}

impl Crawl {
    fn arrive(&mut self, node: u32, state: usize) {
        let moves = self.automaton.next_moves(state).iter().map(|&next| (node, next));
        self.frontier.extend(moves.filter(|&visit| self.seen.insert(visit)));
    }
}

/// One path pattern in one graph.
pub(crate) struct Walk<'a> {
    pub remote: &'a RemotePath,
    pub grammar: &'a Grammar,
    pub graph: GraphName,
    /// The edges of the local stores, by label.
    pub local: Vec<Vec<Relation>>,
}

impl<'q> Session<'q> {
    /// Gives whether there are new edges since the last call, so that solvers have to be made anew.
    pub fn crawl(&self, crawler: &mut Crawler, walk: &Walk<'_>, ends: &Ends) -> Result<bool, ExecError> {
        self.with_tables(&walk.remote.edges, |tables| {
            let everything =
                (0..tables.len()).map(|table| Demand { table, columns: Vec::new(), keys: Vec::new(), key_cost: 0 });
            self.fetch(tables, &everything.filter(|_| ends.has_free).collect::<Vec<_>>(), None)?;
            let new = |direction| Crawl {
                automaton: Approximation::new(walk.grammar, direction),
                seen: HashSet::default(),
                frontier: Vec::new(),
            };
            // A round that fails loses its frontier, so the crawls are kept only if all succeed.
            let mut crawls =
                crawler.crawls.take().unwrap_or_else(|| [Direction::Forward, Direction::Backward].map(new));
            for (crawl, sources) in crawls.iter_mut().zip([&ends.subjects, &ends.objects]) {
                sources.iter().for_each(|&source| crawl.arrive(source, Approximation::START));
                while !sources.is_empty() && self.advance(walk, crawl, tables)? {}
            }
            // For pairs the side with the smaller frontier goes on, until one side has seen all that it can reach.
            for (crawl, sources) in crawls.iter_mut().zip(&ends.pairs) {
                sources.iter().for_each(|&source| crawl.arrive(source, Approximation::START));
            }
            while let Some(crawl) = crawls.iter_mut().min_by_key(|crawl| crawl.frontier.len())
                && !ends.pairs[0].is_empty()
                && self.advance(walk, crawl, tables)?
            {}
            crawler.crawls = Some(crawls);
            let edges = tables.iter().map(FragmentRows::len).sum();
            Ok(crawler.edges.replace(edges) != Some(edges))
        })
    }

    /// One round. `false` if there is nothing more to fetch.
    fn advance(&self, walk: &Walk<'_>, crawl: &mut Crawl, tables: &mut [FragmentRows<'q>]) -> Result<bool, ExecError> {
        if crawl.frontier.is_empty() || tables.iter().all(FragmentRows::is_whole) {
            return Ok(false);
        }
        let _held = self.environment.budget.hold(32 * crawl.seen.len())?;
        let mut by_edge = BTreeMap::<_, Vec<_>>::new();
        for (node, next) in std::mem::take(&mut crawl.frontier) {
            let Move { label, direction, to } = crawl.automaton.moves()[next];
            by_edge.entry((label.0 as usize, direction)).or_default().push((node, to));
        }
        let demand = |(&(table, direction), visits): (&(usize, Direction), &Vec<(u32, usize)>)| Demand {
            table,
            columns: tables[table].column_at(ends_of(direction).0).into_iter().collect(),
            keys: visits.iter().map(|&(node, _)| TermId(node)).collect(),
            key_cost: KEY_COST,
        };
        let demands: Vec<Demand> = by_edge.iter().map(demand).collect();
        self.fetch(tables, &demands, None)?;

        for (((label, direction), visits), demand) in by_edge.into_iter().zip(&demands) {
            let table = &mut tables[label];
            table.index(&demand.columns);
            let triple = table.triples(walk.graph);
            let side = if direction == Direction::Forward { Relation::forward } else { Relation::backward };
            for (node, to) in visits {
                let remote = table
                    .with_key(&demand.columns, &[TermId(node)])
                    .filter_map(&triple)
                    .map(|triple| triple[ends_of(direction).1].0);
                let local = walk.local[label].iter().flat_map(|relation| side(relation).columns(node));
                remote.chain(local).for_each(|target| crawl.arrive(target, to));
            }
        }
        Ok(true)
    }

    /// The edges that have been fetched for a path: for each label, member and predicate.
    pub fn edges(&self, path: &RemotePath, graph: GraphName) -> Vec<(Label, MemberId, TermId, Relation)> {
        let mut entries = BTreeMap::<_, Vec<Entry>>::new();
        self.with_tables(&path.edges, |tables| {
            for (label, table) in (0..).zip(tables.iter()) {
                let triple = table.triples(graph);
                for number in 0..table.len() as u32 {
                    if let (Some([s, p, o]), Some(member)) = (triple(number), table.origin(number).member()) {
                        entries.entry((label, member, p)).or_default().push((s.0, o.0));
                    }
                }
            }
        });
        entries
            .into_iter()
            .map(|((label, member, predicate), entries)| {
                (Label(label), member, predicate, Relation::from_entries(entries))
            })
            .collect()
    }

    /// Those of `candidates` that are subjects or objects in a remote store, or with `None` all that are.
    pub fn nodes(
        &self,
        path: &RemotePath,
        graph: GraphName,
        candidates: Option<&[u32]>,
    ) -> Result<HashSet<u32>, ExecError> {
        self.with_tables(&path.nodes, |tables| {
            let keys: Vec<TermId> = candidates.unwrap_or_default().iter().copied().map(TermId).collect();
            let demand = |(table, position): (usize, usize)| {
                let columns = candidates.and_then(|_| tables[table].column_at(position)).into_iter().collect();
                Demand { table, columns, keys: keys.clone(), key_cost: 1 }
            };
            let demands: Vec<Demand> = (0..tables.len()).zip([SUBJECT, OBJECT]).map(demand).collect();
            self.fetch(tables, &demands, None)?;
            let mut nodes = HashSet::default();
            for (table, position) in tables.iter().zip([SUBJECT, OBJECT]) {
                nodes.extend((0..table.len() as u32).filter_map(table.triples(graph)).map(|triple| triple[position].0));
            }
            Ok(nodes)
        })
    }
}
