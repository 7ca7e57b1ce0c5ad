//! `FILTER`, for one condition.

use confed_plan::Step;
use confed_sparql::algebra::Expr;

use crate::Batch;
use crate::context::{Context, Scope};
use crate::flow::{Flow, Sink};
use crate::pipeline::Operator;

pub(super) struct Filter<'q> {
    pub step: &'q Step,
    pub condition: &'q Expr,
}

impl<'q> Operator<'q> for Filter<'q> {
    fn push(&mut self, context: &Context<'q>, _: Scope<'_>, input: Batch, sink: Sink<'_>) -> Flow {
        let passing = context.evaluator.passing(self.condition, &input, &context.counters(self.step).errors)?;
        sink(input.gather(&passing, &self.step.keep))
    }
}
