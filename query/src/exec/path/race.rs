//! Whether paths join given pairs of ends, found from whichever end is cheaper.
//!
//! No statistic tells that: a class has ten ancestors and may have a million descendants. So the two directions take
//! turns, each turn longer than the last, until one is done. That costs a small multiple of the cheaper one.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use confed_cfpq::{Direction, Engine, Stopped};

use super::{Matcher, steadier_end};
use crate::budget::Budget;
use crate::exec::Flow;

/// In looks at the budget, of which a search takes some tens in a millisecond.
const FIRST_TURN: usize = 4;
/// How much longer each round's turns are, and how much longer the favourite's turn is than the other's.
const GROWTH: usize = 4;

impl Matcher<'_, '_> {
    /// For each position, whether a path leads from the first list's term to the second's.
    pub(super) fn joined(&mut self, ends: [&[u32]; 2]) -> Flow<Vec<bool>> {
        let budget = self.context.budget;
        let guess = steadier_end(ends[0], ends[1]);
        let (favourite, probes) = (self.solvers.winner.unwrap_or(guess), ends[0].len() == 1 && self.may_probe());
        // The plain engines cost the same from either end.
        let mut checks = if self.context.paths.engine == Engine::MultiSource { FIRST_TURN } else { usize::MAX };
        loop {
            let longer = checks.saturating_mul(GROWTH);
            for (direction, checks) in [(favourite, longer), (favourite.reversed(), checks)] {
                match self.attempt(direction, ends, probes, &Turn { budget, checks, taken: AtomicUsize::new(0) }) {
                    Ok(matches) => {
                        self.solvers.winner = Some(direction);
                        return Ok(matches);
                    }
                    Err(Stopped) => budget.check()?,
                }
            }
            checks = longer;
        }
    }

    fn attempt(
        &mut self,
        direction: Direction,
        ends: [&[u32]; 2],
        probes: bool,
        turn: &Turn,
    ) -> Result<Vec<bool>, Stopped> {
        let (sources, targets) = (ends[direction as usize], ends[direction.reversed() as usize]);
        let solver = self.solver(direction);
        if probes {
            return Ok(vec![solver.reaches(sources[0], targets[0], turn)?]);
        }
        let mut distinct = sources.to_vec();
        distinct.dedup();
        solver.solve(&distinct, turn)?;
        Ok(sources.iter().zip(targets).map(|(&source, &target)| solver.contains(source, target)).collect())
    }
}

/// The query's budget, for a limited number of checks.
struct Turn<'a> {
    budget: &'a Budget,
    checks: usize,
    taken: AtomicUsize,
}

impl confed_cfpq::Budget for Turn<'_> {
    fn check(&self) -> Result<(), Stopped> {
        if self.taken.fetch_add(1, Relaxed) < self.checks {
            confed_cfpq::Budget::check(self.budget)
        } else {
            Err(Stopped)
        }
    }

    fn reserve(&self, bytes: usize) -> Result<(), Stopped> {
        confed_cfpq::Budget::reserve(self.budget, bytes)
    }

    fn release(&self, bytes: usize) {
        self.budget.release(bytes);
    }
}
