//! `LATERAL`: the rows are passed into the right side, one at a time if a part of that starts from the row.

use confed_plan as plan;

use crate::Batch;
use crate::batch::BATCH_ROWS;
use crate::context::{Context, Scope};
use crate::error::Result;
use crate::pipeline::{Operator, Pipeline};

pub(super) struct Lateral<'q> {
    lateral: &'q plan::Lateral,
    right: Pipeline<'q>,
    /// The rows that go in one at a time, and how many have.
    input: Batch,
    started: u32,
    /// What the right side reads of the latest of those.
    row: Option<Batch>,
}

impl<'q> Lateral<'q> {
    pub fn new(lateral: &'q plan::Lateral, right: Pipeline<'q>) -> Self {
        Self { lateral, right, input: Batch::default(), started: 0, row: None }
    }

    /// Some more matches of the present row, or else of the next one that has any.
    fn matches(&mut self, context: &Context<'q>, scope: Scope<'_>) -> Result<Option<Batch>> {
        loop {
            if let Some(row) = &self.row
                && let Some(batch) = self.right.next(context, Scope { tested: Some(row), ..scope })?
            {
                return Ok(Some(batch));
            }
            if self.started as usize == self.input.len() {
                return Ok(None);
            }
            self.right.open(self.input.gather_if(&[self.started], |_| true));
            self.row = Some(self.input.gather(&[self.started], &self.lateral.reads).with_weights(Vec::new()));
            self.started += 1;
        }
    }
}

impl<'q> Operator<'q> for Lateral<'q> {
    fn open(&mut self, _: &Context<'q>, _: Scope<'_>, input: Batch) -> Result {
        match self.lateral.row_by_row {
            true => (self.input, self.started, self.row) = (input, 0, None),
            false => self.right.open(input),
        }
        Ok(())
    }

    fn next(&mut self, context: &Context<'q>, scope: Scope<'_>) -> Result<Option<Batch>> {
        if !self.lateral.row_by_row {
            return self.right.next(context, scope);
        }
        // Later steps work best on whole batches, but under a limit each further row may be for nothing.
        let wanted = self.right.steps().last().and_then(|step| step.row_goal).unwrap_or(BATCH_ROWS).min(BATCH_ROWS);
        let Some(mut all) = self.matches(context, scope)? else { return Ok(None) };
        while all.len() < wanted
            && let Some(more) = self.matches(context, scope)?
        {
            all.append_with_weights(more);
        }
        Ok(Some(all))
    }
}
