//! One run of a plan.

use std::sync::Arc;
use std::thread;

use crate::context::{Context, Scope, Shared};
use crate::parallel::Parallel;
use crate::view::View;
use crate::{Batch, Environment, ExecError, Report, operators};

/// Its helpers work at most a few batches ahead of what it is asked for.
pub struct Execution<'q> {
    pub(crate) context: Context<'q>,
    pipeline: Parallel<'q, Batch>,
}

impl Execution<'_> {
    /// Lets `work` run the plan as far as it likes. With `is_timed`, the report has the time of each step.
    pub fn run<T>(
        environment: Environment<'_>,
        is_timed: bool,
        work: impl FnOnce(&mut Execution<'_>) -> T,
    ) -> (T, Report) {
        thread::scope(|threads| {
            let context = Context::new(Arc::new(Shared::new(environment, is_timed)), Some(threads));
            let mut pipeline = Parallel::of(operators::pipeline(&environment.plan.steps));
            pipeline.open(Batch::unit());
            let mut execution = Execution { context, pipeline };
            (work(&mut execution), execution.context.into_report())
        })
    }
}

impl<'q> Execution<'q> {
    /// Some more solutions, or `None` at their end.
    pub fn next_batch(&mut self) -> Result<Option<Batch>, ExecError> {
        self.pipeline.next(&self.context, Scope::of(self.view()))
    }

    pub(crate) fn view(&self) -> View<'q> {
        View::of(self.context.environment.members, self.context.environment.dataset)
    }
}
