//! Fetches the remote edges that a path can walk from its sources, a frontier at a time.
//!
//! The crawl follows an [`Automaton`], so it brings every edge of every matching path, and perhaps some more. The
//! path engine then runs on those edges as on any others.

use std::collections::BTreeMap;

use confed_cfpq::{Direction, Grammar};
use confed_matrix::{Entry, Relation};
use confed_store::{GraphName, TermId, Triple};
use foldhash::{HashMap, HashSet};

use super::automaton::{Automaton, Move, START};
use super::{Graphs, Matches, Session, Subquery, Want};
use crate::Error;
use crate::algebra::{OBJECT, SUBJECT, Var};
use crate::terms::UNBOUND;

/// A frontier's node brings more nodes after it, so a whole predicate pays sooner than it does in a join.
const KEY_COST: u64 = 12;

/// By leaf, active graph and direction.
pub(super) type Crawls = HashMap<(usize, GraphName, Direction), Crawl>;

pub(super) struct Crawl {
    automaton: Automaton,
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
    pub leaf: usize,
    pub grammar: &'a Grammar,
    pub graph: GraphName,
    /// The edges of the local stores, by label.
    pub local: Vec<Vec<Relation>>,
}

/// One subquery of a path, as a plan shows it.
pub(crate) struct PathRequests<'a> {
    pub query: &'a Subquery,
    /// Each is the key of some requests. With none, all rows are asked for.
    pub keys: Vec<Var>,
}

/// The positions in a triple that a move goes from and to.
fn positions(direction: Direction) -> (usize, usize) {
    if direction == Direction::Forward { (SUBJECT, OBJECT) } else { (OBJECT, SUBJECT) }
}

impl Session<'_> {
    /// What [`Self::crawl`] may send for a path, by label.
    pub fn edge_requests(&self, leaf: usize, grammar: &Grammar) -> Vec<PathRequests<'_>> {
        let Some(path) = self.remotes.paths.get(&leaf) else { return Vec::new() };
        let moves = path.directions.iter().flat_map(|&direction| Automaton::new(grammar, direction).moves);
        let keyed: HashSet<_> = moves.map(|next| (next.label, positions(next.direction).0)).collect();
        let requests = |(label, &id)| self.requests(id, |position| keyed.contains(&(label, position)));
        path.edges.iter().enumerate().map(requests).collect()
    }

    /// What [`Self::nodes`] may send for a path.
    pub fn node_requests(&self, leaf: usize) -> Vec<PathRequests<'_>> {
        let Some(path) = self.remotes.paths.get(&leaf) else { return Vec::new() };
        let requests = |(&id, own)| self.requests(id, |position| position == own && !path.directions.is_empty());
        path.nodes.iter().zip([SUBJECT, OBJECT]).map(requests).collect()
    }

    fn requests(&self, id: usize, is_key: impl Fn(usize) -> bool) -> PathRequests<'_> {
        let query = &self.remotes.subqueries[id];
        let keys = [SUBJECT, OBJECT].into_iter().filter(|&position| is_key(position));
        PathRequests { query, keys: keys.filter_map(|position| query.triples()[0][position].var()).collect() }
    }

    /// The rows of a table for one triple pattern, as triples, that are in the active graph.
    pub(super) fn triples<'a>(
        &self,
        id: usize,
        matches: &'a Matches,
        graph: GraphName,
    ) -> impl Fn(u32) -> Option<Triple> + use<'a> {
        let query = &self.remotes.subqueries[id];
        let places = query.triples()[0]
            .map(|slot| (slot.term().unwrap_or(UNBOUND), slot.var().and_then(|var| matches.column(var))));
        let name = if let Graphs::Each(var) = query.graphs { matches.column(var) } else { None };
        move |number| {
            let row = matches.row(number);
            let triple = places.map(|(term, column)| column.map_or(term, |column| row[column]));
            name.is_none_or(|name| Some(row[name]) == graph).then_some(triple)
        }
    }

    /// The column of such a table that holds one position of the pattern.
    pub(super) fn column_at(&self, (id, matches): &(usize, Matches), position: usize) -> Option<usize> {
        matches.column(self.remotes.subqueries[*id].triples()[0][position].var()?)
    }

    /// Gives how many edges the path's tables then hold, which tells whether solvers have to be made anew.
    pub fn crawl(&self, walk: &Walk<'_>, ends: &Ends) -> Result<usize, Error> {
        self.with_tables(&self.remotes.paths[&walk.leaf].edges, |tables| {
            let everything =
                (0..tables.len()).map(|table| Want { table, columns: Vec::new(), keys: Vec::new(), key_cost: 0 });
            self.fetch(tables, &everything.filter(|_| ends.has_free).collect::<Vec<_>>(), None)?;
            let key = |direction| (walk.leaf, walk.graph, direction);
            let mut crawls = [Direction::Forward, Direction::Backward].map(|direction| {
                let new = || Crawl {
                    automaton: Automaton::new(walk.grammar, direction),
                    seen: HashSet::default(),
                    frontier: Vec::new(),
                };
                self.crawls.borrow_mut().remove(&key(direction)).unwrap_or_else(new)
            });
            for (crawl, sources) in crawls.iter_mut().zip([&ends.subjects, &ends.objects]) {
                sources.iter().for_each(|&source| crawl.arrive(source, START));
                while !sources.is_empty() && self.advance(walk, crawl, tables)? {}
            }
            // For pairs the side with the smaller frontier goes on, until one side has seen all that it can reach.
            for (crawl, sources) in crawls.iter_mut().zip(&ends.pairs) {
                sources.iter().for_each(|&source| crawl.arrive(source, START));
            }
            while let Some(crawl) = crawls.iter_mut().min_by_key(|crawl| crawl.frontier.len())
                && !ends.pairs[0].is_empty()
                && self.advance(walk, crawl, tables)?
            {}
            self.crawls.borrow_mut().extend([Direction::Forward, Direction::Backward].map(key).into_iter().zip(crawls));
            Ok(tables.iter().map(|(_, matches)| matches.len()).sum())
        })
    }

    /// One round. `false` if there is nothing more to fetch.
    fn advance(&self, walk: &Walk<'_>, crawl: &mut Crawl, tables: &mut [(usize, Matches)]) -> Result<bool, Error> {
        if crawl.frontier.is_empty() || tables.iter().all(|(_, matches)| matches.is_whole()) {
            return Ok(false);
        }
        let _held = self.budget.hold(32 * crawl.seen.len())?;
        let mut by_edge = BTreeMap::<_, Vec<_>>::new();
        for (node, next) in std::mem::take(&mut crawl.frontier) {
            let Move { label, direction, to } = crawl.automaton.moves[next];
            by_edge.entry((label, direction)).or_default().push((node, to));
        }
        let want = |(&(table, direction), visits): (&(usize, Direction), &Vec<(u32, usize)>)| Want {
            table,
            columns: self.column_at(&tables[table], positions(direction).0).into_iter().collect(),
            keys: visits.iter().map(|&(node, _)| TermId(node)).collect(),
            key_cost: KEY_COST,
        };
        let wants: Vec<Want> = by_edge.iter().map(want).collect();
        self.fetch(tables, &wants, None)?;

        for (((label, direction), visits), want) in by_edge.into_iter().zip(&wants) {
            let (id, matches) = &mut tables[label];
            matches.index(&want.columns);
            let triple = self.triples(*id, matches, walk.graph);
            let side = if direction == Direction::Forward { Relation::forward } else { Relation::backward };
            for (node, to) in visits {
                let remote = matches
                    .with_key(&want.columns, &[TermId(node)])
                    .filter_map(&triple)
                    .map(|triple| triple[positions(direction).1].0);
                let local = walk.local[label].iter().flat_map(|relation| side(relation).columns(node));
                remote.chain(local).for_each(|target| crawl.arrive(target, to));
            }
        }
        Ok(true)
    }

    /// The edges that have been fetched for a path: for each label, store and predicate.
    pub fn edges(&self, leaf: usize, graph: GraphName) -> Vec<(usize, usize, TermId, Relation)> {
        let mut entries = BTreeMap::<_, Vec<Entry>>::new();
        let gathered = self.with_tables(self.remotes.paths.get(&leaf).map_or(&[], |path| &path.edges), |tables| {
            for (label, (id, matches)) in tables.iter().enumerate() {
                let triple = self.triples(*id, matches, graph);
                for (number, [s, p, o]) in
                    (0..matches.len() as u32).filter_map(|number| Some((number, triple(number)?)))
                {
                    entries.entry((label, matches.giver(number), p)).or_default().push((s.0, o.0));
                }
            }
            Ok(())
        });
        debug_assert!(gathered.is_ok(), "only a stranger's table can be refused");

        entries
            .into_iter()
            .map(|((label, store, predicate), entries)| (label, store, predicate, Relation::from_entries(entries)))
            .collect()
    }

    /// Those of `candidates` that are subjects or objects in a remote store, or with `None` all that are.
    pub fn nodes(&self, leaf: usize, graph: GraphName, candidates: Option<&[u32]>) -> Result<HashSet<u32>, Error> {
        self.with_tables(self.remotes.paths.get(&leaf).map_or(&[], |path| &path.nodes), |tables| {
            let keys: Vec<TermId> = candidates.unwrap_or_default().iter().copied().map(TermId).collect();
            let want = |(table, position)| {
                let columns = candidates.and_then(|_| self.column_at(&tables[table], position)).into_iter().collect();
                Want { table, columns, keys: keys.clone(), key_cost: 1 }
            };
            let wants: Vec<Want> = (0..tables.len()).zip([SUBJECT, OBJECT]).map(want).collect();
            self.fetch(tables, &wants, None)?;
            let mut nodes = HashSet::default();
            for ((id, matches), position) in tables.iter().zip([SUBJECT, OBJECT]) {
                nodes.extend(
                    (0..matches.len() as u32)
                        .filter_map(self.triples(*id, matches, graph))
                        .map(|triple| triple[position].0),
                );
            }
            Ok(nodes)
        })
    }
}
