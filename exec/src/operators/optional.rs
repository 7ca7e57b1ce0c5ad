//! `OPTIONAL`: the rows are passed into the right side, and those that it finds nothing for follow as they are.

use confed_plan::Step;
use confed_sparql::algebra::Var;

use crate::Batch;
use crate::context::{Context, Scope};
use crate::flow::{Flow, Sink};
use crate::pipeline::{Operator, Pipeline};

pub(super) struct Optional<'q> {
    pub step: &'q Step,
    pub row_number: Var,
    pub right: Pipeline<'q>,
}

impl<'q> Operator<'q> for Optional<'q> {
    fn push(&mut self, context: &Context<'q>, scope: Scope<'_>, input: Batch, sink: Sink<'_>) -> Flow {
        let mut is_matched = vec![false; input.len()];
        self.right.run(context, scope, input.clone().numbered(self.row_number), &mut |mut batch| {
            batch.take(self.row_number).into_iter().flatten().for_each(|row| is_matched[row.0 as usize] = true);
            sink(batch)
        })?;
        sink(input.rows_where(&is_matched, false, &self.step.keep))
    }
}
