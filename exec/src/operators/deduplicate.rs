//! Drops repeated rows, or counts them, before later joins multiply them.

use confed_limits::Held;
use confed_plan::{Duplicates, Step};
use confed_sparql::algebra::Var;

use crate::Batch;
use crate::context::{Context, Scope};
use crate::error::Result;
use crate::pipeline::Transform;
use crate::row_set::RowSet;

/// It forgets its rows when they take more than this part of the memory that the query has left.
const MEMORY_DIVISOR: usize = 16;

pub(super) struct Deduplicate<'q> {
    step: &'q Step,
    /// The rows of earlier batches, with their variables.
    seen: Option<(Vec<Var>, RowSet, Held<'q>)>,
}

impl<'q> Deduplicate<'q> {
    pub fn new(step: &'q Step) -> Self {
        Self { step, seen: None }
    }
}

impl<'q> Transform<'q> for Deduplicate<'q> {
    fn apply(&mut self, context: &Context<'q>, _: Scope<'_>, input: Batch) -> Result<Batch> {
        let input = input.with_only(&self.step.keep);
        let mut vars = Vec::from_iter(input.columns().map(|(var, _)| var));
        vars.sort_unstable();
        if self.step.duplicates == Duplicates::Counted {
            // The rows of earlier batches have gone on, and their counts with them.
            let (numbers, firsts) = RowSet::new(vars.len()).insert_all(&input, &vars);
            let mut weights = vec![0u64; firsts.len()];
            for (row, number) in numbers.into_iter().enumerate() {
                weights[number as usize] = weights[number as usize].saturating_add(input.weight_of(row));
            }
            return Ok(input.picked(&firsts).with_weights(weights));
        }
        let room = confed_cfpq::Budget::room(context.budget) / MEMORY_DIVISOR;
        let (vars, mut seen, mut held) =
            match self.seen.take().filter(|(own, seen, _)| *own == vars && seen.bytes() < room) {
                Some(kept) => kept,
                None => (vars.clone(), RowSet::new(vars.len()), context.budget.hold(0)?),
            };
        let new = seen.insert_all(&input, &vars).1;
        held.resize(seen.bytes())?;
        self.seen = Some((vars, seen, held));
        Ok(input.picked(&new))
    }

    fn restart(&mut self) {
        self.seen = None;
    }
}
