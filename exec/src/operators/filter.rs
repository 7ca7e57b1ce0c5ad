//! `FILTER`, for one condition.

use confed_plan::Step;
use confed_sparql::algebra::Expr;

use crate::Batch;
use crate::context::{Context, Scope};
use crate::error::Result;
use crate::pipeline::Transform;

pub(super) struct Filter<'q> {
    pub step: &'q Step,
    pub condition: &'q Expr,
}

impl<'q> Transform<'q> for Filter<'q> {
    fn apply(&mut self, context: &Context<'q>, _: Scope<'_>, input: Batch) -> Result<Batch> {
        let passing = context.evaluator().passing(self.condition, &input, &context.state(self.step).errors)?;
        Ok(input.with_only(&self.step.keep).picked(&passing))
    }
}
