//! Matches a path pattern for a batch of bindings, by one multi-source run from the ends that are bound.
//!
//! The run is made smaller where that is known to do: rows are counted rather than listed, a pair of bound ends is
//! searched from the cheaper one, and a step that may be stopped early passes on its first matches early.

mod edges;
mod race;
mod shortest;

use std::cell::RefCell;
use std::sync::Arc;

use confed_cfpq::{Cache, Direction, Engine, Shortest, Solver};
use confed_store::{Graph, GraphName, TermId};
use foldhash::{HashMap, HashSet};

use self::edges::EdgeSources;
use super::output::Output;
use super::scan::Reader;
use super::{Batch, Context, Flow, Sink, View};
use crate::algebra::{Leaf, OBJECT, SUBJECT};
use crate::paths::CompiledPath;
use crate::plan::{Repeats, Step};
use crate::remote::Ends;
use crate::terms::UNBOUND;

/// A search that stops early keeps nothing for the next. So only this many do, for each pattern.
const MOST_PROBES: usize = 4;
/// How much larger each group of sources is than the last, in a step that may be stopped early.
const GROWTH: usize = 8;

/// How a request wants its paths found.
#[derive(Clone)]
pub(crate) struct PathOptions {
    pub engine: Engine,
    pub cache: Option<Arc<Cache>>,
    pub witness_edges: u64,
}

/// By leaf and active graph. Searches keep their rows, so later batches compute no source twice.
#[derive(Default)]
pub(super) struct Searches {
    solvers: RefCell<HashMap<(usize, GraphName), Solvers>>,
    shortest: RefCell<HashMap<(usize, GraphName), (EdgeSources, Shortest)>>,
    /// How many remote edges those were made with.
    crawled: RefCell<HashMap<(usize, GraphName), usize>>,
}

#[derive(Default)]
struct Solvers {
    /// By direction.
    made: [Option<Solver>; 2],
    /// The direction that was cheaper when both ends were last bound.
    winner: Option<Direction>,
    probes: usize,
}

/// Rows of the input, each with the end that its search starts from.
#[derive(Default)]
struct Starts {
    rows: Vec<usize>,
    sources: Vec<u32>,
}

impl Starts {
    fn push(&mut self, row: usize, source: TermId) {
        self.rows.push(row);
        self.sources.push(source.0);
    }
}

struct Matcher<'a, 'q> {
    context: &'a Context<'q>,
    step: &'a Step,
    leaf: &'a Leaf,
    path: &'a CompiledPath,
    view: View<'a>,
    /// The whole active graph, whose nodes the empty path matches at.
    graphs: Vec<&'q Graph>,
    /// Its nodes in remote stores, as far as this batch needs them.
    remote_nodes: HashSet<u32>,
    solvers: Solvers,
    output: Output<'a>,
    targets: Vec<u32>,
}

impl Context<'_> {
    pub(super) fn path(
        &self,
        step: &Step,
        leaf: &Leaf,
        path: &CompiledPath,
        view: View<'_>,
        input: &Batch,
        sink: Sink<'_>,
    ) -> Flow {
        let output = Output::new(step, input, &[leaf.subject.var(), None, leaf.object.var()], self.budget, sink);
        let (graphs, key) = (view.graphs(self.snapshot, view.members), (leaf.id, view.active));
        let solvers = self.kept.searches.solvers.borrow_mut().remove(&key).unwrap_or_default();
        let mut matcher = Matcher {
            context: self,
            step,
            leaf,
            path,
            view,
            graphs,
            remote_nodes: HashSet::default(),
            solvers,
            output,
            targets: Vec::new(),
        };
        let outcome = matcher.run(input);
        self.kept.searches.solvers.borrow_mut().insert(key, matcher.solvers);
        outcome
    }
}

impl Matcher<'_, '_> {
    fn run(&mut self, input: &Batch) -> Flow {
        let (subjects, objects) = (Reader::new(self.leaf.subject, input), Reader::new(self.leaf.object, input));
        let [mut forward, mut backward, mut pair_subjects, mut pair_objects] = <[Starts; 4]>::default();
        let mut free = Vec::new();
        for row in 0..input.len() {
            match (subjects.at(row), objects.at(row)) {
                (UNBOUND, UNBOUND) => free.push(row),
                (subject, UNBOUND) => forward.push(row, subject),
                (UNBOUND, object) => backward.push(row, object),
                (subject, object) => {
                    pair_subjects.push(row, subject);
                    pair_objects.push(row, object);
                }
            }
        }
        if self.context.is_remote_path(self.leaf) {
            let [subjects, objects, tails, heads] =
                [&forward, &backward, &pair_subjects, &pair_objects].map(|starts| starts.sources.clone());
            self.fetch(&Ends { subjects, objects, pairs: [tails, heads], has_free: !free.is_empty() })?;
        }
        self.search(Direction::Forward, &forward.sources, |at| forward.rows[at])?;
        self.search(Direction::Backward, &backward.sources, |at| backward.rows[at])?;
        for part in self.parts(pair_subjects.rows.len()) {
            let ends = [&pair_subjects.sources[part.clone()], &pair_objects.sources[part.clone()]];
            self.test_pairs(ends, &pair_subjects.rows[part])?;
        }
        self.search_everywhere(&free)?;
        self.output.flush()
    }

    fn fetch(&mut self, ends: &Ends) -> Flow {
        if self.context.crawl(self.leaf, self.path, self.view, ends)? {
            self.solvers.made = Default::default();
        }
        let loops =
            ends.pairs[0].iter().zip(&ends.pairs[1]).filter(|(subject, object)| subject == object).map(|pair| pair.0);
        let doubtful: Vec<u32> = ends
            .subjects
            .iter()
            .chain(&ends.objects)
            .chain(loops)
            .copied()
            .filter(|&end| !self.is_start(end))
            .collect();
        self.remote_nodes =
            self.context.remote.nodes(self.leaf.id, self.view.active, (!ends.has_free).then_some(&doubtful))?;
        Ok(())
    }

    fn solver(&mut self, direction: Direction) -> &mut Solver {
        self.solvers.made[direction as usize].get_or_insert_with(|| {
            let (options, graph) =
                (self.context.paths, self.context.edge_sources(self.leaf, self.path, self.view).graph());
            let solver = Solver::new(self.path.grammar.clone(), graph, direction, options.engine);
            // Rows that rest on a remote store last for one query.
            options.cache.iter().filter(|_| !self.context.is_remote_path(self.leaf)).fold(solver, Solver::with_cache)
        })
    }

    fn solve(&mut self, direction: Direction, sources: &[u32]) -> Flow {
        let budget = self.context.budget;
        Ok(self.solver(direction).solve(sources, budget).map_err(|stopped| budget.reason(stopped))?)
    }

    /// All of `len` sources at once, unless later steps may have enough before the end.
    fn parts(&self, len: usize) -> Vec<std::ops::Range<usize>> {
        let (mut parts, mut start) = (Vec::new(), 0);
        let mut size = if self.step.enough.get().is_some() { 1 } else { len };
        while start < len {
            parts.push(start..len.min(start + size));
            (start, size) = (start + size, size.saturating_mul(GROWTH));
        }
        parts
    }

    /// Ends a part. Later steps may then have had enough.
    fn hand_over(&mut self) -> Flow {
        if self.step.enough.get().is_some() { self.output.flush() } else { Ok(()) }
    }

    fn may_probe(&mut self) -> bool {
        self.solvers.probes += 1;
        self.solvers.probes <= MOST_PROBES
    }

    /// Finds the other end for each source, which extends the input row that `row_of` gives for its position.
    fn search(&mut self, direction: Direction, sources: &[u32], row_of: impl Fn(usize) -> usize) -> Flow {
        let (near, far) = places(direction);
        let is_counted = self.output.ignores(far);
        let enough = if is_counted && self.step.repeats == Repeats::Ignored { Some(1) } else { self.step.enough.get() };
        for part in self.parts(sources.len()) {
            match enough {
                Some(enough) if part.len() == 1 && self.is_start(sources[part.start]) && self.may_probe() => {
                    self.search_hastily(direction, sources[part.start], row_of(part.start), enough)?;
                }
                _ => {
                    self.solve(direction, &sources[part.clone()])?;
                    part.into_iter().try_for_each(|at| self.emit(direction, (near, far), sources[at], row_of(at)))?;
                }
            }
            self.hand_over()?;
        }
        Ok(())
    }

    #[inline]
    fn emit(&mut self, direction: Direction, (near, far): (usize, usize), source: u32, row: usize) -> Flow {
        let (count, mut values) = (self.count(direction, source), [UNBOUND; 3]);
        values[near] = TermId(source);
        if count == 0 || self.output.ignores(far) {
            return self.output.push_counted(row, &values, count);
        }
        let mut targets = std::mem::take(&mut self.targets);
        targets.clear();
        self.solver(direction).targets(source, &mut targets);
        self.targets = targets;
        self.output.push_each(row, values, far, &self.targets)
    }

    /// The matches of a solved source. One with several has edges, and is a node.
    #[inline]
    fn count(&mut self, direction: Direction, source: u32) -> usize {
        match self.solver(direction).count(source) {
            1 if !self.is_start(source) => 0,
            count => count,
        }
    }

    /// Passes on the first targets as soon as they are found, and the rest only if those were not enough.
    fn search_hastily(&mut self, direction: Direction, source: u32, row: usize, enough: usize) -> Flow {
        let (budget, (near, far), mut values) = (self.context.budget, places(direction), [UNBOUND; 3]);
        values[near] = TermId(source);
        let first =
            self.solver(direction).some_targets(source, enough, budget).map_err(|stopped| budget.reason(stopped))?;
        self.output.push_each(row, values, far, &first)?;
        if first.len() < enough || self.output.ignores(far) && self.step.repeats == Repeats::Ignored {
            return Ok(());
        }
        self.output.flush()?;
        self.solve(direction, &[source])?;
        let (first, mut rest) = (HashSet::from_iter(first), Vec::new());
        self.solver(direction).targets(source, &mut rest);
        rest.retain(|target| !first.contains(target));
        self.output.push_each(row, values, far, &rest)
    }

    /// Keeps the rows whose subject, in the first list, leads to their object, in the second.
    fn test_pairs(&mut self, [subjects, objects]: [&[u32]; 2], rows: &[usize]) -> Flow {
        let matches = self.joined([subjects, objects])?;
        for (at, _) in matches.into_iter().enumerate().filter(|(_, matches)| *matches) {
            if subjects[at] != objects[at] || self.is_start(subjects[at]) {
                self.output.push_counted(rows[at], &[TermId(subjects[at]), UNBOUND, TermId(objects[at])], 1)?;
            }
        }
        self.hand_over()
    }

    /// A solver matches the empty path anywhere. Between two variables, it matches at the graph's nodes only.
    #[inline]
    fn is_start(&self, source: u32) -> bool {
        let grammar = &self.path.grammar;
        !grammar.may_match_empty()
            || grammar.matches_empty() && self.leaf.has_given_end
            || self.graphs.iter().any(|graph| graph.has_node(TermId(source)))
            || self.remote_nodes.contains(&source)
    }

    fn search_everywhere(&mut self, rows: &[usize]) -> Flow {
        if rows.is_empty() {
            return Ok(());
        }
        // The far end can be counted instead of listed, so it should be the one that nobody reads.
        let ignores = [SUBJECT, OBJECT].map(|place| self.output.ignores(place));
        let direction = if ignores == [true, false] { Direction::Backward } else { Direction::Forward };
        let starts = self.starts(direction);
        let _held = self.context.budget.hold(4 * starts.capacity())?;
        if ignores == [true, true] && self.step.repeats == Repeats::Counted {
            self.solve(direction, &starts)?;
            let pairs = self.solver(direction).total(&starts);
            return rows.iter().try_for_each(|&row| self.output.push_counted(row, &[UNBOUND; 3], pairs));
        }
        rows.iter().try_for_each(|&row| match self.leaf.subject == self.leaf.object {
            true => self.search_cycles(&starts, row),
            false => self.search(direction, &starts, |_| row),
        })
    }

    /// For a pattern with one variable at both ends.
    fn search_cycles(&mut self, starts: &[u32], row: usize) -> Flow {
        for part in self.parts(starts.len()) {
            if !self.path.grammar.matches_empty() {
                self.solve(Direction::Forward, &starts[part.clone()])?;
            }
            for &start in &starts[part] {
                if self.path.grammar.matches_empty() || self.solver(Direction::Forward).contains(start, start) {
                    self.output.push_counted(row, &[TermId(start); 3], 1)?;
                }
            }
            self.hand_over()?;
        }
        Ok(())
    }

    /// The nodes at which a match may begin.
    fn starts(&mut self, direction: Direction) -> Vec<u32> {
        if !self.path.grammar.may_match_empty() {
            return self.solver(direction).starts();
        }
        let mut nodes = Vec::from_iter(self.remote_nodes.iter().copied());
        self.graphs.iter().for_each(|graph| graph.visit_nodes(|node| nodes.push(node.0)));
        nodes.sort();
        nodes.dedup();
        nodes
    }
}

/// Where a search starts, and where it ends.
fn places(direction: Direction) -> (usize, usize) {
    if direction == Direction::Forward { (SUBJECT, OBJECT) } else { (OBJECT, SUBJECT) }
}

/// The direction from the end that changes less often from row to row, where one search serves more rows.
fn steadier_end<T: PartialEq>(subjects: &[T], objects: &[T]) -> Direction {
    let changes = |ends: &[T]| ends.chunk_by(T::eq).count();
    if changes(subjects) <= changes(objects) { Direction::Forward } else { Direction::Backward }
}
