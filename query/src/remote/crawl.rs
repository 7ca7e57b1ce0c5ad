//! Fetches the remote edges that a path can walk from its sources, a frontier at a time.
//!
//! The crawl follows a finite automaton that accepts at least the path's words: a rule returns to every place that
//! calls it, and node tests always pass. So it brings every edge of every matching path, and perhaps some more. The
//! path engine then runs on those edges as on any others.

use std::collections::BTreeMap;

use confed_cfpq::{Direction, Grammar, Path};
use confed_matrix::{Entry, Relation};
use confed_store::{GraphName, TermId, Triple};
use foldhash::{HashMap, HashSet};

use super::{Graphs, Matches, Session, Want};
use crate::Error;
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

#[derive(Clone, Copy)]
struct Move {
    label: usize,
    direction: Direction,
    to: usize,
}

/// States 0 and 1 are the start and the end.
#[derive(Default)]
struct Automaton {
    moves: Vec<Move>,
    /// By state: the states that it passes to without an edge, and the moves that leave it.
    states: Vec<(Vec<usize>, Vec<usize>)>,
    /// The first of the two states of each rule that is walked in this direction.
    rules: HashMap<(u32, Direction), usize>,
    /// By state, the moves that can come next.
    next: HashMap<usize, Vec<usize>>,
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

impl Automaton {
    fn new(grammar: &Grammar, direction: Direction) -> Self {
        let (mut automaton, mut pending) = (Self::default(), Vec::new());
        automaton.rule(0, direction, &mut pending);
        while let Some((rule, direction, start)) = pending.pop() {
            automaton.link(&grammar.rules()[rule as usize], direction, (start, start + 1), &mut pending);
        }
        automaton
    }

    fn state(&mut self) -> usize {
        self.states.push(Default::default());
        self.states.len() - 1
    }

    fn pass(&mut self, from: usize, to: usize) {
        self.states[from].0.push(to);
    }

    fn rule(&mut self, rule: u32, direction: Direction, pending: &mut Vec<(u32, Direction, usize)>) -> usize {
        self.rules.get(&(rule, direction)).copied().unwrap_or_else(|| {
            let (start, _) = (self.state(), self.state());
            self.rules.insert((rule, direction), start);
            pending.push((rule, direction, start));
            start
        })
    }

    fn link(
        &mut self,
        path: &Path,
        direction: Direction,
        (from, to): (usize, usize),
        pending: &mut Vec<(u32, Direction, usize)>,
    ) {
        if matches!(path, Path::Empty | Path::Optional(_) | Path::Star(_) | Path::Test { .. }) {
            self.pass(from, to);
        }
        match path {
            Path::Empty => {}
            Path::Edge(label) => {
                self.states[from].1.push(self.moves.len());
                self.moves.push(Move { label: label.0 as usize, direction, to });
            }
            Path::Rule(rule) => {
                let start = self.rule(rule.0, direction, pending);
                self.pass(from, start);
                self.pass(start + 1, to);
            }
            Path::Inverse(path) => self.link(path, direction.reversed(), (from, to), pending),
            Path::Optional(path) => self.link(path, direction, (from, to), pending),
            Path::Either(paths) => paths.iter().for_each(|path| self.link(path, direction, (from, to), pending)),
            Path::Sequence(paths) => {
                let mut here = from;
                for place in 0..paths.len() {
                    let path = &paths[if direction == Direction::Forward { place } else { paths.len() - 1 - place }];
                    let next = self.state();
                    self.link(path, direction, (std::mem::replace(&mut here, next), next), pending);
                }
                self.pass(here, to);
            }
            Path::Star(path) | Path::Plus(path) => {
                let (start, end) = (self.state(), self.state());
                [(from, start), (end, start), (end, to)].into_iter().for_each(|(from, to)| self.pass(from, to));
                self.link(path, direction, (start, end), pending);
            }
            Path::Test { path, .. } => {
                let nowhere = self.state();
                self.link(path, Direction::Forward, (from, nowhere), pending);
            }
        }
    }

    fn next_moves(&mut self, state: usize) -> &[usize] {
        self.next.entry(state).or_insert_with(|| {
            let (mut reached, mut pending, mut moves) = (HashSet::default(), vec![state], Vec::new());
            while let Some(state) = pending.pop() {
                if reached.insert(state) {
                    pending.extend(&self.states[state].0);
                    moves.extend(&self.states[state].1);
                }
            }
            moves
        })
    }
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

impl Session<'_> {
    pub fn with_tables<T>(
        &self,
        ids: &[usize],
        work: impl FnOnce(&mut [(usize, Matches)]) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let mut tables =
            ids.iter().map(|&id| Ok((id, self.take_table(id, UNBOUND)?))).collect::<Result<Vec<_>, Error>>()?;
        let outcome = work(&mut tables);
        tables.into_iter().for_each(|(id, matches)| self.return_table(id, UNBOUND, matches));
        outcome
    }

    /// The rows of a table for one triple pattern, as triples, that are in the active graph.
    fn triples<'a>(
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

    fn column_at(&self, (id, matches): &(usize, Matches), position: usize) -> Option<usize> {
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
                sources.iter().for_each(|&source| crawl.arrive(source, 0));
                while !sources.is_empty() && self.advance(walk, crawl, tables)? {}
            }
            // For pairs the side with the smaller frontier goes on, until one side has seen all that it can reach.
            for (crawl, sources) in crawls.iter_mut().zip(&ends.pairs) {
                sources.iter().for_each(|&source| crawl.arrive(source, 0));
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
        let ends = |direction| if direction == Direction::Forward { (0, 2) } else { (2, 0) };
        let want = |(&(table, direction), visits): (&(usize, Direction), &Vec<(u32, usize)>)| Want {
            table,
            columns: self.column_at(&tables[table], ends(direction).0).into_iter().collect(),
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
                    .map(|triple| triple[ends(direction).1].0);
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
            let wants: Vec<Want> = (0..tables.len()).zip([0, 2]).map(want).collect();
            self.fetch(tables, &wants, None)?;
            let mut nodes = HashSet::default();
            for ((id, matches), position) in tables.iter().zip([0, 2]) {
                nodes.extend(
                    (0..matches.len() as u32)
                        .filter_map(self.triples(*id, matches, graph))
                        .map(|triple| triple[position].0),
                );
            }
            Ok(nodes)
        })
    }

    /// The remote triples about `subjects`, and about the blank nodes that those lead to.
    pub fn describe(&self, mut subjects: Vec<TermId>) -> Result<Vec<Triple>, Error> {
        self.with_tables(self.remotes.description.as_slice(), |tables| {
            let (mut triples, mut seen) = (Vec::new(), HashSet::default());
            while let Some(column) =
                tables.first().filter(|_| !subjects.is_empty()).and_then(|table| self.column_at(table, 0))
            {
                let wants =
                    [Want { table: 0, columns: vec![column], keys: std::mem::take(&mut subjects), key_cost: 1 }];
                self.fetch(tables, &wants, None)?;
                let ((id, matches), start) = (&mut tables[0], triples.len());
                matches.index(&[column]);
                let rows = wants[0]
                    .keys
                    .iter()
                    .filter(|&&key| seen.insert(key))
                    .flat_map(|&key| matches.with_key(&[column], &[key]));
                triples.extend(rows.filter_map(self.triples(*id, matches, None)));
                let objects = triples[start..].iter().map(|triple| triple[2]);
                subjects.extend(objects.filter(|&object| self.terms.get(object).is_some_and(|term| term.is_blank())));
            }
            Ok(triples)
        })
    }
}
