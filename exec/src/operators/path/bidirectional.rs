//! Whether paths join given pairs of ends, by a search from whichever end is cheaper.
//!
//! No statistic tells that: a class has ten ancestors and may have a million descendants. So the two directions take
//! turns, each turn longer than the last, until one is done. That costs a small multiple of the cheaper one.

use confed_cfpq::{Direction, Engine, Stopped, TimeSlice};

use super::matcher::Matcher;
use crate::error::Result;

/// Budget checks before the other direction gets a turn. A search makes some tens of them in a millisecond.
const FIRST_TURN: usize = 4;
/// How much longer each round's turns are, and how much longer the favourite's turn is than the other's.
const GROWTH: usize = 4;

impl Matcher<'_, '_> {
    /// For each position, whether a path leads from the first list's term to the second's.
    pub(super) fn joined(&mut self, ends: [&[u32]; 2]) -> Result<Vec<bool>> {
        let budget = self.context.budget;
        let guess = less_varied_end(ends[0], ends[1]);
        let (favourite, stops_early) =
            (self.state.winner.unwrap_or(guess), ends[0].len() == 1 && self.may_stop_early());
        // The plain engines cost the same from either end.
        let mut checks =
            if self.context.environment.paths.engine == Engine::MultiSource { FIRST_TURN } else { usize::MAX };
        loop {
            let longer = checks.saturating_mul(GROWTH);
            for (direction, checks) in [(favourite, longer), (favourite.reversed(), checks)] {
                let turn = TimeSlice::new(budget, checks);
                let outcome = turn.outcome(self.attempt(direction, ends, stops_early, &turn));
                if let Some(matches) = outcome.map_err(|stopped| budget.reason(stopped))? {
                    self.state.winner = Some(direction);
                    return Ok(matches);
                }
            }
            checks = longer;
        }
    }

    fn attempt(
        &mut self,
        direction: Direction,
        ends: [&[u32]; 2],
        stops_early: bool,
        turn: &TimeSlice,
    ) -> Result<Vec<bool>, Stopped> {
        let (sources, targets) = (ends[direction as usize], ends[direction.reversed() as usize]);
        let solver = self.solver(direction);
        if stops_early {
            return Ok(vec![solver.reaches(sources[0], targets[0], turn)?]);
        }
        let mut distinct = sources.to_vec();
        distinct.dedup();
        solver.solve(&distinct, turn)?;
        Ok(sources.iter().zip(targets).map(|(&source, &target)| solver.contains(source, target)).collect())
    }
}

/// The direction from the end that changes less often from row to row, where one search serves more rows.
pub(super) fn less_varied_end<T: PartialEq>(subjects: &[T], objects: &[T]) -> Direction {
    let changes = |ends: &[T]| ends.chunk_by(T::eq).count();
    if changes(subjects) <= changes(objects) { Direction::Forward } else { Direction::Backward }
}
