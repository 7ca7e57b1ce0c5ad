//! One run of a plan.

use std::ops::ControlFlow;

use crate::context::{Context, Scope};
use crate::flow::Halt;
use crate::view::View;
use crate::{Batch, Environment, ExecError, Report, operators};

pub struct Execution<'q> {
    pub(crate) context: Context<'q>,
}

impl<'q> Execution<'q> {
    /// With `is_timed`, its report has the time of each step.
    pub fn new(environment: Environment<'q>, is_timed: bool) -> Self {
        Self { context: Context::new(environment, is_timed) }
    }

    /// Gives the solutions to `sink`, until that breaks off or fails.
    pub fn run<E: From<ExecError>>(&self, sink: &mut dyn FnMut(Batch) -> Result<ControlFlow<()>, E>) -> Result<(), E> {
        let (mut pipeline, mut last) = (operators::pipeline(&self.context.environment.plan.steps), Ok(()));
        let scope = Scope { view: self.view(), tested: None };
        let outcome = pipeline.run(&self.context, scope, Batch::unit(), &mut |batch| match sink(batch) {
            Ok(ControlFlow::Continue(())) => Ok(()),
            stop => {
                last = stop.map(drop);
                Err(Halt::Enough)
            }
        });
        if let Err(Halt::Failed(error)) = outcome { Err((*error).into()) } else { last }
    }

    pub fn into_report(self) -> Report {
        self.context.into_report()
    }

    pub(crate) fn view(&self) -> View<'q> {
        View::of(self.context.environment.members, self.context.environment.dataset)
    }
}
