//! Matches a path pattern for a batch of bindings, by one multi-source search from the ends that are bound.
//!
//! It does less where less is enough: targets are counted and not listed, a pair of bound ends is searched from the
//! cheaper one, and a step with a row goal passes on its first matches early.

use std::collections::VecDeque;
use std::ops::Range;
use std::rc::Rc;

use confed_cfpq::{Direction, Solver};
use confed_limits::Held;
use confed_matrix::Row;
use confed_plan::{Duplicates, PathScan, RemotePath, Step};
use confed_sparql::UNBOUND;
use confed_sparql::algebra::{OBJECT, SUBJECT, ends_of};
use confed_store::{GraphRef, TermId};
use foldhash::HashSet;

use super::edges::{self, EdgeSources};
use crate::batch::{Batch, SlotReader};
use crate::context::Context;
use crate::error::Result;
use crate::output::{Output, Run};
use crate::remote::{Crawler, Ends};
use crate::view::View;

/// A search that stops early keeps no rows for the next one, so only this many searches of a pattern do.
const MAX_EARLY_STOPS: usize = 4;
/// How much larger each group of sources is than the last, in a step that may be stopped early.
const GROWTH: usize = 8;
/// From so many sources on, one search for them all pays for a grammar of its own.
const MANY_SOURCES: usize = 64;

/// What one path keeps for one graph. Solvers keep their rows, so later batches compute no source twice.
#[derive(Default)]
pub(super) struct SearchState {
    crawler: Crawler,
    /// By direction.
    solvers: [Option<Solver>; 2],
    /// The direction that was cheaper when both ends were last bound.
    pub winner: Option<Direction>,
    early_stops: usize,
}

impl SearchState {
    /// The bytes of the budget that its solvers hold.
    pub fn reserved(&self) -> usize {
        self.solvers.iter().flatten().map(Solver::reserved).sum()
    }
}

/// How far the join has got with one batch.
pub(super) struct PathCursor<'q> {
    pub input: Batch,
    pub output: Output<'q>,
    /// The whole active graph, whose nodes the empty path matches at.
    pub graphs: Vec<GraphRef<'q>>,
    /// Its nodes in remote stores, as far as this batch needs them.
    pub remote_nodes: HashSet<u32>,
    /// Those that are not finished.
    pub searches: VecDeque<MultiSourceSearch>,
    /// A buffer, kept from one source to the next.
    pub targets: Vec<u32>,
    pub held: Held<'q>,
}

/// One search from many sources. It takes them all at once, or under a row goal in parts of growing size.
pub(super) struct MultiSourceSearch {
    goal: Goal,
    sources: Rc<Vec<u32>>,
    /// The input row of each source, or one row for them all.
    rows: Vec<usize>,
    /// The sources of the present part that have not been passed on.
    part: Range<usize>,
    /// The size of the next part.
    size: usize,
    /// The targets of the part's one source that were passed on early.
    early_targets: Option<HashSet<u32>>,
}

enum Goal {
    /// The other end of each source.
    Targets(Direction),
    /// Whether each source leads to the object at its position.
    Pairs(Vec<u32>),
    /// Whether each source leads to itself, for a pattern with one variable at both ends.
    Cycles,
}

impl MultiSourceSearch {
    fn row_of(&self, source: usize) -> usize {
        self.rows[source.min(self.rows.len() - 1)]
    }
}

/// A [`PathCursor`], with all that it takes to move it on.
pub(super) struct Matcher<'a, 'q> {
    pub context: &'a Context<'q>,
    pub step: &'a Step,
    pub scan: &'a PathScan,
    pub view: View<'a>,
    pub state: &'a mut SearchState,
    pub cursor: &'a mut PathCursor<'q>,
}

impl Matcher<'_, '_> {
    /// Sorts the rows by the ends that they bind, and fetches the remote edges that they need.
    pub fn plan_searches(&mut self) -> Result {
        let [subjects, objects] =
            [self.scan.leaf.subject, self.scan.leaf.object].map(|end| SlotReader::new(end, &self.cursor.input));
        let (mut ends, [mut forward, mut backward, mut pairs, mut free]) =
            (Ends::default(), <[Vec<usize>; 4]>::default());
        for row in 0..self.cursor.input.len() {
            match (subjects.at(row), objects.at(row)) {
                (UNBOUND, UNBOUND) => free.push(row),
                (subject, UNBOUND) => {
                    forward.push(row);
                    ends.subjects.push(subject.0);
                }
                (UNBOUND, object) => {
                    backward.push(row);
                    ends.objects.push(object.0);
                }
                (subject, object) => {
                    pairs.push(row);
                    ends.pairs[0].push(subject.0);
                    ends.pairs[1].push(object.0);
                }
            }
        }
        ends.has_free = !free.is_empty();
        if let Some(remote) = &self.scan.remote {
            self.fetch(remote, &ends)?;
        }
        let Ends { subjects, objects, pairs: [tails, heads], has_free } = ends;
        self.add_search(Goal::Targets(Direction::Forward), subjects.into(), forward);
        self.add_search(Goal::Targets(Direction::Backward), objects.into(), backward);
        self.add_search(Goal::Pairs(heads), tails.into(), pairs);
        if has_free { self.plan_searches_from_all_nodes(free) } else { Ok(()) }
    }

    fn plan_searches_from_all_nodes(&mut self, rows: Vec<usize>) -> Result {
        // The far end can be counted instead of listed, so it should be the one that nobody reads.
        let ignores = [SUBJECT, OBJECT].map(|place| self.cursor.output.ignores(place));
        let direction = if ignores == [true, false] { Direction::Backward } else { Direction::Forward };
        if ignores == [true, true] && self.step.duplicates == Duplicates::Counted {
            let pairs = self.count_all(direction)?;
            rows.into_iter().for_each(|row| self.cursor.output.push_counted(row, &[UNBOUND; 3], pairs));
            return Ok(());
        }
        let starts = Rc::new(self.starts(direction)?);
        for row in rows {
            let goal =
                if self.scan.leaf.subject == self.scan.leaf.object { Goal::Cycles } else { Goal::Targets(direction) };
            self.add_search(goal, starts.clone(), vec![row]);
        }
        Ok(())
    }

    fn count_all(&mut self, direction: Direction) -> Result<usize> {
        let budget = self.context.budget;
        if let Some(pairs) = self.solver(direction).total_by_sweep(budget).map_err(|stopped| budget.reason(stopped))? {
            return Ok(pairs);
        }
        let starts = self.starts(direction)?;
        self.solve(direction, &starts)?;
        let solver = self.solver(direction);
        Ok(starts.iter().map(|&start| solver.count(start)).sum())
    }

    fn add_search(&mut self, goal: Goal, sources: Rc<Vec<u32>>, rows: Vec<usize>) {
        if !sources.is_empty() {
            let size = if self.step.row_goal.is_some() { 1 } else { sources.len() };
            self.cursor.searches.push_back(MultiSourceSearch {
                goal,
                sources,
                rows,
                part: 0..0,
                size,
                early_targets: None,
            });
        }
    }

    pub fn next_batch(&mut self) -> Result<Option<Batch>> {
        self.cursor.output.resume();
        while !self.cursor.output.is_full()
            && let Some(mut search) = self.cursor.searches.pop_front()
        {
            self.advance(&mut search)?;
            if search.part.start < search.sources.len() {
                self.cursor.searches.push_front(search);
            }
            // Later steps may have enough with these rows.
            if self.step.row_goal.is_some()
                && let Some(batch) = self.cursor.output.take(&self.cursor.input, self.context.budget)?
            {
                return Ok(Some(batch));
            }
        }
        self.cursor.output.take(&self.cursor.input, self.context.budget)
    }

    /// Passes on the matches of the present part, or of the next, as far as the output has room.
    fn advance(&mut self, search: &mut MultiSourceSearch) -> Result {
        let (sources, is_new) = (search.sources.clone(), search.part.is_empty());
        if is_new {
            search.part = search.part.end..sources.len().min(search.part.end.saturating_add(search.size));
            search.size = search.size.saturating_mul(GROWTH);
        }
        let part = search.part.clone();
        match search.goal {
            Goal::Targets(direction) if is_new && part.len() >= MANY_SOURCES && self.needs_only_targets(direction) => {
                let sources =
                    Vec::from_iter(sources[part.clone()].iter().copied().filter(|&own| self.may_start_at(own)));
                let budget = self.context.budget;
                let targets = self
                    .solver(direction)
                    .targets_of_any(&sources, budget)
                    .map_err(|stopped| budget.reason(stopped))?;
                self.cursor.output.push_run(run_from(direction, UNBOUND.0, search.row_of(part.start)), &targets);
                search.part.start = part.end;
            }
            Goal::Targets(direction) => {
                if is_new
                    && part.len() == 1
                    && let Some(wanted) = self.enough_targets(direction, sources[part.start])
                {
                    return self.emit_early_targets(search, direction, wanted);
                }
                if is_new || search.early_targets.is_some() {
                    self.solve(direction, &sources[part])?;
                }
                while !self.cursor.output.is_full()
                    && let Some(at) = search.part.next()
                {
                    self.emit_targets(direction, sources[at], search.row_of(at), search.early_targets.take());
                }
            }
            Goal::Pairs(ref objects) => {
                for (at, is_joined) in part.clone().zip(self.joined([&sources[part.clone()], &objects[part.clone()]])?)
                {
                    if is_joined && (sources[at] != objects[at] || self.may_start_at(sources[at])) {
                        self.cursor.output.push_counted(
                            search.row_of(at),
                            &[TermId(sources[at]), UNBOUND, TermId(objects[at])],
                            1,
                        );
                    }
                }
                search.part.start = part.end;
            }
            Goal::Cycles => {
                let always = self.scan.path.grammar.matches_empty();
                if is_new && !always {
                    self.solve(Direction::Forward, &sources[part])?;
                }
                while !self.cursor.output.is_full()
                    && let Some(at) = search.part.next()
                {
                    if always || self.solver(Direction::Forward).contains(sources[at], sources[at]) {
                        self.cursor.output.push_counted(search.row_of(at), &[TermId(sources[at]); 3], 1);
                    }
                }
            }
        }
        Ok(())
    }

    /// Whether it only matters that a source has some target.
    fn needs_any_target(&self, direction: Direction) -> bool {
        self.cursor.output.ignores(ends_of(direction).1) && self.step.duplicates == Duplicates::Ignored
    }

    /// Whether it does not matter which source or which input row a target has.
    fn needs_only_targets(&self, direction: Direction) -> bool {
        let (PathCursor { input, output, .. }, (near, far)) = (&*self.cursor, ends_of(direction));
        let is_read = input.columns().any(|(var, _)| self.step.keep.contains(var));
        self.step.duplicates == Duplicates::Ignored && output.ignores(near) && !output.ignores(far) && !is_read
    }

    /// How many targets of a lone source may be enough, if its search is to stop at those.
    fn enough_targets(&mut self, direction: Direction, source: u32) -> Option<usize> {
        let enough = if self.needs_any_target(direction) { Some(1) } else { self.step.row_goal };
        enough.filter(|_| self.may_start_at(source) && self.may_stop_early())
    }

    /// Passes on the first targets as soon as they are found. The rest are searched for only if more rows are asked for.
    fn emit_early_targets(&mut self, search: &mut MultiSourceSearch, direction: Direction, wanted: usize) -> Result {
        let (budget, source) = (self.context.budget, search.sources[search.part.start]);
        let first =
            self.solver(direction).some_targets(source, wanted, budget).map_err(|stopped| budget.reason(stopped))?;
        self.cursor.output.push_run(run_from(direction, source, search.row_of(search.part.start)), &first);
        if first.len() < wanted || self.needs_any_target(direction) {
            search.part.start += 1;
        } else {
            search.early_targets = Some(first.into_iter().collect());
        }
        Ok(())
    }

    /// The targets of a solved source, except those that were passed on `early`.
    #[inline]
    fn emit_targets(&mut self, direction: Direction, source: u32, row: usize, early: Option<HashSet<u32>>) {
        let (count, run) = (self.count(direction, source), run_from(direction, source, row));
        if count == 0 || early.is_none() && self.cursor.output.ignores(run.place) {
            return self.cursor.output.push_counted(row, &run.values, count);
        }
        let mut targets = std::mem::take(&mut self.cursor.targets);
        targets.clear();
        self.solver(direction).targets(source, &mut targets);
        if let Some(early) = early {
            targets.retain(|target| !early.contains(target));
        }
        self.cursor.output.push_run(run, &targets);
        self.cursor.targets = targets;
    }

    fn fetch(&mut self, remote: &RemotePath, ends: &Ends) -> Result {
        if edges::crawl(self.context, self.scan, self.view, &mut self.state.crawler, ends)? {
            self.context.budget.release(self.state.reserved());
            self.state.solvers = Default::default();
        }
        let loops =
            ends.pairs[0].iter().zip(&ends.pairs[1]).filter(|(subject, object)| subject == object).map(|pair| pair.0);
        let doubtful: Vec<u32> = ends
            .subjects
            .iter()
            .chain(&ends.objects)
            .chain(loops)
            .copied()
            .filter(|&end| !self.may_start_at(end))
            .collect();
        self.cursor.remote_nodes =
            self.context.remote.nodes(remote, self.view.active, (!ends.has_free).then_some(&doubtful))?;
        Ok(())
    }

    pub fn solver(&mut self, direction: Direction) -> &mut Solver {
        self.state.solvers[direction as usize].get_or_insert_with(|| {
            let sources = EdgeSources::new(self.context, self.scan, self.view, &self.state.crawler);
            let (options, graph) = (self.context.environment.paths, sources.graph(&self.scan.path, self.context.terms));
            let solver = Solver::new(self.scan.path.grammar.clone(), graph, direction, options.engine);
            // Remote edges may change at any time, so results that rest on them are not cached.
            match options.reuses_rows {
                _ if self.scan.remote.is_some() => solver,
                true => solver.with_cache(&options.cache),
                false => solver.with_layouts_in(&options.cache),
            }
        })
    }

    fn solve(&mut self, direction: Direction, sources: &[u32]) -> Result {
        let budget = self.context.budget;
        Ok(self.solver(direction).solve(sources, budget).map_err(|stopped| budget.reason(stopped))?)
    }

    pub fn may_stop_early(&mut self) -> bool {
        self.state.early_stops += 1;
        self.state.early_stops <= MAX_EARLY_STOPS
    }

    /// The matches of a solved source. One with several has edges, so it is certainly a node.
    #[inline]
    fn count(&mut self, direction: Direction, source: u32) -> usize {
        match self.solver(direction).count(source) {
            1 if !self.may_start_at(source) => 0,
            count => count,
        }
    }

    /// A solver matches the empty path anywhere. Unless the path is anchored, that counts at the graph's nodes only.
    #[inline]
    fn may_start_at(&self, source: u32) -> bool {
        self.scan.is_anchored
            || self.cursor.graphs.iter().any(|graph| graph.has_node(TermId(source)))
            || self.cursor.remote_nodes.contains(&source)
    }

    /// The nodes at which a match may begin.
    fn starts(&mut self, direction: Direction) -> Result<Vec<u32>> {
        let starts =
            if self.scan.path.grammar.may_match_empty() { self.all_nodes() } else { self.solver(direction).starts() };
        self.cursor.held.resize(4 * starts.capacity())?;
        Ok(starts)
    }

    fn all_nodes(&self) -> Vec<u32> {
        let mut nodes = Vec::from_iter(self.cursor.remote_nodes.iter().copied());
        self.cursor.graphs.iter().for_each(|graph| graph.visit_nodes(|node| nodes.push(node.0)));
        let distinct = Row::union(&[], &nodes);
        nodes.clear();
        distinct.append_to(&mut nodes);
        nodes
    }
}

#[inline]
fn run_from(direction: Direction, source: u32, row: usize) -> Run {
    let ((near, far), mut values) = (ends_of(direction), [UNBOUND; 3]);
    values[near] = TermId(source);
    Run { row, values, place: far }
}
