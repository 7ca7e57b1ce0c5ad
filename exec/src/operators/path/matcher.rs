//! FragmentRows a path pattern for a batch of bindings, by one multi-source run from the ends that are bound.
//!
//! The run is by_direction smaller where that is known to do: rows are counted rather than listed, a pair of bound ends is
//! searched from the cheaper one, and a step that may be stopped early passes on its first matches early.

use confed_cfpq::{Direction, Solver};
use confed_plan::{Duplicates, PathScan, RemotePath, Step};
use confed_sparql::UNBOUND;
use confed_sparql::algebra::{OBJECT, SUBJECT, ends_of};
use confed_store::{Graph, TermId};
use foldhash::HashSet;

use super::edges::{self, EdgeSources};
use crate::batch::{Batch, SlotReader};
use crate::context::Context;
use crate::flow::Flow;
use crate::output::Output;
use crate::remote::{Crawler, Ends};
use crate::view::View;

/// A search that stops early keeps no rows for the next one, so only this many searches of a pattern do.
const MAX_EARLY_STOPS: usize = 4;
/// How much larger each group of sources is than the last, in a step that may be stopped early.
const GROWTH: usize = 8;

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

/// Rows of the input, each with the end that its search starts from.
#[derive(Default)]
struct Sources {
    rows: Vec<usize>,
    sources: Vec<u32>,
}

impl Sources {
    fn push(&mut self, row: usize, source: TermId) {
        self.rows.push(row);
        self.sources.push(source.0);
    }
}

pub(super) struct Matcher<'a, 'q> {
    pub context: &'a Context<'q>,
    pub step: &'a Step,
    pub scan: &'a PathScan,
    pub view: View<'a>,
    /// The whole active graph, whose nodes the empty path matches at.
    pub graphs: Vec<&'q Graph>,
    /// Its nodes in remote stores, as far as this batch needs them.
    pub remote_nodes: HashSet<u32>,
    pub state: &'a mut SearchState,
    pub output: Output<'a>,
    /// A buffer, kept from one source to the next.
    pub targets: Vec<u32>,
}

impl Matcher<'_, '_> {
    pub fn run(&mut self, input: &Batch) -> Flow {
        let (subjects, objects) =
            (SlotReader::new(self.scan.leaf.subject, input), SlotReader::new(self.scan.leaf.object, input));
        let [mut forward, mut backward, mut pair_subjects, mut pair_objects] = <[Sources; 4]>::default();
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
        if let Some(remote) = &self.scan.remote {
            let [subjects, objects, tails, heads] =
                [&forward, &backward, &pair_subjects, &pair_objects].map(|starts| starts.sources.clone());
            self.fetch(remote, &Ends { subjects, objects, pairs: [tails, heads], has_free: !free.is_empty() })?;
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

    fn fetch(&mut self, remote: &RemotePath, ends: &Ends) -> Flow {
        if edges::crawl(self.context, self.scan, self.view, &mut self.state.crawler, ends)? {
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
        self.remote_nodes =
            self.context.remote.nodes(remote, self.view.active, (!ends.has_free).then_some(&doubtful))?;
        Ok(())
    }

    pub fn solver(&mut self, direction: Direction) -> &mut Solver {
        self.state.solvers[direction as usize].get_or_insert_with(|| {
            let (options, graph) =
                (self.context.environment.paths, EdgeSources::new(self.context, self.scan, self.view).graph());
            let solver = Solver::new(self.scan.path.grammar.clone(), graph, direction, options.engine);
            // Rows that rest on a remote store last for one query.
            options.cache.iter().filter(|_| self.scan.remote.is_none()).fold(solver, Solver::with_cache)
        })
    }

    fn solve(&mut self, direction: Direction, sources: &[u32]) -> Flow {
        let budget = self.context.budget;
        Ok(self.solver(direction).solve(sources, budget).map_err(|stopped| budget.reason(stopped))?)
    }

    /// All of `len` sources at once, unless later steps may have enough before the end.
    fn parts(&self, len: usize) -> Vec<std::ops::Range<usize>> {
        let (mut parts, mut start) = (Vec::new(), 0);
        let mut size = if self.step.row_goal.is_some() { 1 } else { len };
        while start < len {
            parts.push(start..len.min(start + size));
            (start, size) = (start + size, size.saturating_mul(GROWTH));
        }
        parts
    }

    /// Ends a part. Later steps may then have had enough.
    fn end_part(&mut self) -> Flow {
        if self.step.row_goal.is_some() { self.output.flush() } else { Ok(()) }
    }

    pub fn may_stop_early(&mut self) -> bool {
        self.state.early_stops += 1;
        self.state.early_stops <= MAX_EARLY_STOPS
    }

    /// Finds the other end for each source, which extends the input row that `row_of` gives for its position.
    fn search(&mut self, direction: Direction, sources: &[u32], row_of: impl Fn(usize) -> usize) -> Flow {
        let (near, far) = ends_of(direction);
        let is_counted = self.output.ignores(far);
        let enough =
            if is_counted && self.step.duplicates == Duplicates::Ignored { Some(1) } else { self.step.row_goal };
        for part in self.parts(sources.len()) {
            match enough {
                Some(enough) if part.len() == 1 && self.may_start_at(sources[part.start]) && self.may_stop_early() => {
                    self.search_first_targets(direction, sources[part.start], row_of(part.start), enough)?;
                }
                _ => {
                    self.solve(direction, &sources[part.clone()])?;
                    part.into_iter().try_for_each(|at| self.emit(direction, (near, far), sources[at], row_of(at)))?;
                }
            }
            self.end_part()?;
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

    /// The matches of a solved source. One with several has edges, so it is certainly a node.
    #[inline]
    fn count(&mut self, direction: Direction, source: u32) -> usize {
        match self.solver(direction).count(source) {
            1 if !self.may_start_at(source) => 0,
            count => count,
        }
    }

    /// Passes on the first targets as soon as they are found, and the rest only if those were not enough.
    fn search_first_targets(&mut self, direction: Direction, source: u32, row: usize, enough: usize) -> Flow {
        let (budget, (near, far), mut values) = (self.context.budget, ends_of(direction), [UNBOUND; 3]);
        values[near] = TermId(source);
        let first =
            self.solver(direction).some_targets(source, enough, budget).map_err(|stopped| budget.reason(stopped))?;
        self.output.push_each(row, values, far, &first)?;
        if first.len() < enough || self.output.ignores(far) && self.step.duplicates == Duplicates::Ignored {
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
            if subjects[at] != objects[at] || self.may_start_at(subjects[at]) {
                self.output.push_counted(rows[at], &[TermId(subjects[at]), UNBOUND, TermId(objects[at])], 1)?;
            }
        }
        self.end_part()
    }

    /// A solver matches the empty path anywhere. Unless the path is anchored, that counts at the graph's nodes only.
    #[inline]
    fn may_start_at(&self, source: u32) -> bool {
        self.scan.is_anchored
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
        if ignores == [true, true] && self.step.duplicates == Duplicates::Counted {
            self.solve(direction, &starts)?;
            let pairs = self.solver(direction).total(&starts);
            return rows.iter().try_for_each(|&row| self.output.push_counted(row, &[UNBOUND; 3], pairs));
        }
        rows.iter().try_for_each(|&row| match self.scan.leaf.subject == self.scan.leaf.object {
            true => self.search_cycles(&starts, row),
            false => self.search(direction, &starts, |_| row),
        })
    }

    /// For a pattern with one variable at both ends.
    fn search_cycles(&mut self, starts: &[u32], row: usize) -> Flow {
        for part in self.parts(starts.len()) {
            if !self.scan.path.grammar.matches_empty() {
                self.solve(Direction::Forward, &starts[part.clone()])?;
            }
            for &start in &starts[part] {
                if self.scan.path.grammar.matches_empty() || self.solver(Direction::Forward).contains(start, start) {
                    self.output.push_counted(row, &[TermId(start); 3], 1)?;
                }
            }
            self.end_part()?;
        }
        Ok(())
    }

    /// The nodes at which a match may begin.
    fn starts(&mut self, direction: Direction) -> Vec<u32> {
        if !self.scan.path.grammar.may_match_empty() {
            return self.solver(direction).starts();
        }
        let mut nodes = Vec::from_iter(self.remote_nodes.iter().copied());
        self.graphs.iter().for_each(|graph| graph.visit_nodes(|node| nodes.push(node.0)));
        nodes.sort();
        nodes.dedup();
        nodes
    }
}
