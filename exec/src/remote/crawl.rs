//! Fetches the remote edges that a path can walk from its sources, a frontier at a time.
//!
//! The crawl follows an [`Approximation`] of the grammar, so it brings every edge of every matching path, and perhaps some more. The
//! path engine then runs on those edges as on any others.

use std::collections::BTreeMap;

use confed_cfpq::{Approximation, Direction, EdgeUse, Grammar, Move, Purpose};
use confed_matrix::Relation;
use confed_plan::RemotePath;
use confed_sparql::Terms;
use confed_sparql::algebra::{OBJECT, PREDICATE, SUBJECT, ends_of};
use confed_store::{GraphName, TermId};
use foldhash::HashSet;

use super::fetched::FetchedEdges;
use super::look_ahead::LookAhead;
use super::{Demand, FragmentRows, Session};
use crate::ExecError;

/// Higher than in a join, since each node of a frontier leads to more: fetching a whole predicate pays off sooner.
const KEY_COST: u64 = 4;
/// A crawl stops telling call stacks apart once it has made this many visits for each node, beyond some to start with.
const VISITS_PER_NODE: usize = 24;
const FREE_VISITS: usize = 20_000;
const ROUNDS_AHEAD: i32 = 4;

/// How far one path has been crawled in one graph.
#[derive(Default)]
pub(crate) struct Crawler {
    /// By direction.
    crawls: Option<[Crawl; 2]>,
    pub edges: FetchedEdges,
}

struct Crawl {
    automaton: Approximation,
    /// Nodes, each with a move that is to be tried from it.
    seen: HashSet<(u32, usize)>,
    nodes: HashSet<u32>,
    /// The visits that are still to be made.
    pending: Vec<(u32, usize)>,
    /// Those that wait for the next round: nodes, each with the state after its move.
    frontier: BTreeMap<EdgeUse, Vec<(u32, usize)>>,
    look_ahead: LookAhead,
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
    fn new(grammar: &Grammar, direction: Direction) -> Self {
        let (seen, nodes, pending, frontier, look_ahead) = Default::default();
        Self { automaton: Approximation::new(grammar, direction), seen, nodes, pending, frontier, look_ahead }
    }

    fn arrive(&mut self, node: u32, state: usize) {
        self.nodes.insert(node);
        if self.seen.len() > FREE_VISITS + VISITS_PER_NODE * self.nodes.len() {
            self.automaton.forget_stacks();
        }
        let moves = self.automaton.next_moves(state).iter().map(|&next| (node, next));
        self.pending.extend(moves.filter(|&visit| self.seen.insert(visit)));
    }

    fn is_finished(&self) -> bool {
        self.pending.is_empty() && self.frontier.is_empty()
    }

    /// Makes one move from each of some nodes, whose edges are all at hand.
    fn visit(&mut self, walk: &Walk<'_>, edges: EdgeUse, table: &mut FragmentRows<'_>, visits: &[(u32, usize)]) {
        let ((near, far), local) = (ends_of(edges.direction), &walk.local[edges.label.0 as usize]);
        let columns = Vec::from_iter(table.column_at(near));
        table.index(&columns);
        // A store need not have applied the filter on the predicate.
        let (read, label) = (table.triples(walk.graph), &walk.remote.crawled.labels[edges.label.0 as usize]);
        let triple = |number| read(number).filter(|triple| label.includes(triple[PREDICATE], walk.terms));
        let side = if edges.direction == Direction::Forward { Relation::forward } else { Relation::backward };
        for &(node, to) in visits {
            let remote = table.with_key(&columns, &[TermId(node)]).filter_map(&triple).map(|triple| triple[far].0);
            let mut ends = remote.chain(local.iter().flat_map(|relation| side(relation).columns(node)));
            match edges.purpose {
                Purpose::Walk => ends.for_each(|end| self.arrive(end, to)),
                Purpose::Test(target) if ends.any(|end| target.is_none_or(|target| target == end)) => {
                    self.arrive(node, to)
                }
                Purpose::Test(_) => {}
            }
        }
    }
}

/// One path pattern in one graph.
pub(crate) struct Walk<'a> {
    pub remote: &'a RemotePath,
    pub terms: &'a Terms,
    pub graph: GraphName,
    /// The edges of the local stores, by label.
    pub local: Vec<Vec<Relation>>,
}

impl<'q> Session<'q> {
    /// Gives whether there are new edges since the last call, so that solvers have to be made anew.
    pub fn crawl(&self, crawler: &mut Crawler, walk: &Walk<'_>, ends: &Ends) -> Result<bool, ExecError> {
        self.with_tables(&walk.remote.edge_fragments(), |tables| {
            let everything =
                (0..tables.len()).map(|table| Demand { table, columns: Vec::new(), keys: Vec::new(), key_cost: 0 });
            self.fetch(tables, &everything.filter(|_| ends.has_free).collect::<Vec<_>>(), None)?;
            let new = |direction| Crawl::new(&walk.remote.crawled.grammar, direction);
            // A round that fails loses its frontier, so the crawls are kept only if all succeed.
            let mut crawls =
                crawler.crawls.take().unwrap_or_else(|| [Direction::Forward, Direction::Backward].map(new));
            for (crawl, sources) in crawls.iter_mut().zip([&ends.subjects, &ends.objects]) {
                sources.iter().for_each(|&source| crawl.arrive(source, Approximation::START));
                while !sources.is_empty() && self.advance(walk, crawl, tables)? {}
            }
            // For pairs the side whose frontier leads to fewer nodes goes on, until one side has seen all that it can reach.
            for (crawl, sources) in crawls.iter_mut().zip(&ends.pairs) {
                sources.iter().for_each(|&source| crawl.arrive(source, Approximation::START));
            }
            while let Some(crawl) = crawls.iter_mut().min_by_key(|crawl| self.cost_of_next_rounds(walk, crawl, tables))
                && !ends.pairs[0].is_empty()
                && self.advance(walk, crawl, tables)?
            {}
            crawler.crawls = Some(crawls);
            let bytes = crawler.edges.catch_up(tables, walk.graph);
            self.environment.budget.reserve(bytes)?;
            Ok(bytes > 0)
        })
    }

    /// The nodes that its frontier is expected to lead to in a few rounds.
    fn cost_of_next_rounds(&self, walk: &Walk<'_>, crawl: &Crawl, tables: &[FragmentRows<'q>]) -> u64 {
        let fanout = |edges: EdgeUse| {
            let fragment = tables[walk.remote.position_of(edges)].fragment;
            let counts = fragment
                .stores
                .iter()
                .filter_map(|&store| self.environment.plan.statistics.counts(store, fragment.triples()[0], self.terms));
            let of_store = |[rows, subjects, objects]: [u64; 3]| {
                rows as f64 / if edges.direction == Direction::Forward { subjects } else { objects }.max(1) as f64
            };
            counts.map(of_store).fold(1.0, f64::max)
        };
        crawl
            .frontier
            .iter()
            .map(|(&edges, visits)| visits.len() as f64 * fanout(edges).powi(ROUNDS_AHEAD))
            .sum::<f64>() as u64
    }

    /// One round, and then all that can be done without another. `false` if there is nothing more to fetch.
    fn advance(&self, walk: &Walk<'_>, crawl: &mut Crawl, tables: &mut [FragmentRows<'q>]) -> Result<bool, ExecError> {
        if crawl.is_finished() || tables.iter().all(FragmentRows::is_whole) {
            return Ok(false);
        }
        let frontier = std::mem::take(&mut crawl.frontier);
        let demand = |(&edges, visits): (&EdgeUse, &Vec<(u32, usize)>)| {
            let table = walk.remote.position_of(edges);
            let columns = Vec::from_iter(tables[table].column_at(ends_of(edges.direction).0));
            Demand { table, columns, keys: visits.iter().map(|&(node, _)| TermId(node)).collect(), key_cost: KEY_COST }
        };
        let mut demands = Vec::from_iter(frontier.iter().map(demand));
        for (edges, demand) in frontier.keys().zip(&mut demands) {
            self.look_ahead(&mut crawl.look_ahead, *edges, &tables[demand.table], demand)?;
        }
        self.fetch(tables, &demands, None)?;
        if tables.iter().all(FragmentRows::is_whole) {
            return Ok(false);
        }
        for (edges, visits) in frontier {
            crawl.visit(walk, edges, &mut tables[walk.remote.position_of(edges)], &visits);
        }
        let mut held = self.environment.budget.hold(0)?;
        while !crawl.pending.is_empty() {
            held.resize(32 * crawl.seen.len())?;
            let mut by_edges = BTreeMap::<_, Vec<_>>::new();
            for (node, next) in std::mem::take(&mut crawl.pending) {
                let Move { edges, to } = crawl.automaton.move_at(next);
                by_edges.entry(edges).or_default().push((node, to));
            }
            for (edges, mut visits) in by_edges {
                let table = &mut tables[walk.remote.position_of(edges)];
                let columns = Vec::from_iter(table.column_at(ends_of(edges.direction).0));
                let waiting =
                    Vec::from_iter(visits.extract_if(.., |(node, _)| !table.knows(&columns, &[TermId(*node)])));
                if !waiting.is_empty() {
                    crawl.frontier.entry(edges).or_default().extend(waiting);
                }
                crawl.visit(walk, edges, table, &visits);
            }
        }
        Ok(true)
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
