//! `OPTIONAL`: the rows are passed into the right side, and those that it finds nothing for follow as they are.

use confed_plan::Step;
use confed_sparql::algebra::Var;

use crate::Batch;
use crate::context::{Context, Scope};
use crate::error::Result;
use crate::pipeline::{Operator, Pipeline};

pub(super) struct Optional<'q> {
    step: &'q Step,
    row_number: Var,
    right: Pipeline<'q>,
    /// `None` once its unmatched rows have been given.
    input: Option<Batch>,
    is_matched: Vec<bool>,
}

impl<'q> Optional<'q> {
    pub fn new(step: &'q Step, row_number: Var, right: Pipeline<'q>) -> Self {
        Self { step, row_number, right, input: None, is_matched: Vec::new() }
    }
}

impl<'q> Operator<'q> for Optional<'q> {
    fn open(&mut self, _: &Context<'q>, _: Scope<'_>, input: Batch) -> Result {
        self.right.open(input.clone().numbered(self.row_number));
        self.is_matched = vec![false; input.len()];
        self.input = Some(input);
        Ok(())
    }

    fn next(&mut self, context: &Context<'q>, scope: Scope<'_>) -> Result<Option<Batch>> {
        let Some(mut batch) = self.right.next(context, scope)? else {
            return Ok(self.input.take().map(|input| input.rows_where(&self.is_matched, false, &self.step.keep)));
        };
        batch.take(self.row_number).into_iter().flatten().for_each(|row| self.is_matched[row.0 as usize] = true);
        Ok(Some(batch))
    }
}
