//! One run of a plan.

use crate::context::{Context, Scope};
use crate::pipeline::Pipeline;
use crate::view::View;
use crate::{Batch, Environment, ExecError, Report, operators};

/// It works only while it is asked for a batch, and can be dropped at any time.
pub struct Execution<'q> {
    pub(crate) context: Context<'q>,
    pipeline: Pipeline<'q>,
}

impl<'q> Execution<'q> {
    /// With `is_timed`, its report has the time of each step.
    pub fn new(environment: Environment<'q>, is_timed: bool) -> Self {
        let mut pipeline = operators::pipeline(&environment.plan.steps);
        pipeline.open(Batch::unit());
        Self { context: Context::new(environment, is_timed), pipeline }
    }

    /// Some more solutions, or `None` at their end.
    pub fn next_batch(&mut self) -> Result<Option<Batch>, ExecError> {
        let scope = Scope { view: self.view(), tested: None };
        self.pipeline.next(&self.context, scope)
    }

    pub fn into_report(self) -> Report {
        self.context.into_report()
    }

    pub(crate) fn view(&self) -> View<'q> {
        View::of(self.context.environment.members, self.context.environment.dataset)
    }
}
