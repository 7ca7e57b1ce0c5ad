//! Shortest matching paths. A search stops at the item that was asked for, and resumes from there at the next question.

use std::sync::Arc;

use super::chart::{Chart, Derivation, ItemId};
use crate::machine::Machine;
use crate::multi_source::MultiSource;
use crate::{Budget, Direction, Grammar, Graph, Step, Stopped};

/// A search that has taken this many steps asks whether there is a path at all, which is far cheaper to refute.
const STEPS_IN_GOOD_FAITH: usize = 1 << 13;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ShortestError {
    #[error(transparent)]
    Stopped(#[from] Stopped),
    #[error("a matching path has more than {limit} edges")]
    TooLong { limit: u64 },
}

/// Finds shortest matching paths of one grammar in one graph. Node tests have no length.
pub struct Shortest {
    engine: MultiSource,
    chart: Chart,
}

impl Shortest {
    /// `direction` only says where searches begin: forward suits questions that share their start.
    pub fn new(grammar: Arc<Grammar>, graph: Graph, direction: Direction) -> Self {
        Self { engine: MultiSource::new(grammar, graph, direction), chart: Chart::default() }
    }

    /// Questions are best asked in the order of the end at which searches begin.
    pub fn direction(&self) -> Direction {
        self.engine.search.direction
    }

    /// The number of edges on a shortest matching path, if any matches.
    pub fn length(&mut self, start: u32, end: u32, budget: &dyn Budget) -> Result<Option<u64>, ShortestError> {
        Ok(self.find(start, end, i64::MAX as u64, budget)?.map(|(length, _)| length))
    }

    /// A shortest matching path, if any matches. One of more than `limit` edges is an error.
    pub fn witness(
        &mut self,
        start: u32,
        end: u32,
        limit: u64,
        budget: &dyn Budget,
    ) -> Result<Option<Vec<Step>>, ShortestError> {
        let Some((_, last)) = self.find(start, end, limit, budget)? else { return Ok(None) };
        let mut steps = self.trace_back(last, budget)?;
        match self.direction() {
            Direction::Forward => steps.reverse(),
            Direction::Backward => steps.iter_mut().for_each(|step| step.inverse = !step.inverse),
        }
        Ok(Some(steps))
    }

    /// See [`crate::Solver::reserved`].
    pub fn reserved(&self) -> usize {
        self.engine.reserved() + self.chart.held.bytes()
    }

    /// The length, and the last item unless the path is empty and has no node test.
    fn find(
        &mut self,
        start: u32,
        end: u32,
        limit: u64,
        budget: &dyn Budget,
    ) -> Result<Option<(u64, Option<ItemId>)>, ShortestError> {
        if start == end && self.engine.search.grammar.matches_empty() {
            return Ok(Some((0, None)));
        }
        let (source, target) = if self.direction() == Direction::Forward { (start, end) } else { (end, start) };
        let found =
            self.search(source, target, budget).inspect_err(|_| std::mem::take(&mut self.chart).held.clear(budget))?;
        match found.map(|item| self.chart.items[item as usize].length) {
            Some(length) if length > limit => Err(ShortestError::TooLong { limit }),
            length => Ok(length.map(|length| (length, found))),
        }
    }

    fn search(&mut self, source: u32, target: u32, budget: &dyn Budget) -> Result<Option<ItemId>, Stopped> {
        if self.engine.row(Machine::START, source).is_some_and(|row| !row.contains(target)) {
            return Ok(None);
        }
        for steps in 0.. {
            if let Some(item) = self.chart.found(source, target) {
                return Ok(Some(item));
            }
            self.chart.search_from(source);
            let is_refuted = steps == STEPS_IN_GOOD_FAITH && !self.engine.reaches(source, target, budget)?;
            if is_refuted || self.chart.advance(&mut self.engine, budget)?.is_none() {
                break;
            }
        }
        Ok(None)
    }

    /// The edges that led to an item, last first.
    fn trace_back(&mut self, last: Option<ItemId>, budget: &dyn Budget) -> Result<Vec<Step>, Stopped> {
        let (mut steps, mut pending) = (Vec::new(), Vec::from_iter(last));
        while let Some(id) = pending.pop() {
            self.chart.check(budget)?;
            let item = self.chart.items[id as usize];
            match item.derivation {
                // A part without edges is skipped, because it may hold exponentially many tests.
                _ if item.length == 0 => {}
                Derivation::Entry => {}
                Derivation::Test(before) => pending.push(before),
                Derivation::Call(before, end) => pending.extend([before, end]),
                Derivation::Edge(before, step) => {
                    steps.push(step);
                    pending.push(before);
                }
            }
        }
        Ok(steps)
    }
}
