//! A chain of operators. Each is handed a [`Batch`] of rows, and pushes batches on to the next.
//!
//! Nothing is pulled and nothing waits: an operator calls the next one. One that has seen enough says so with
//! [`Halt::Enough`](crate::flow::Halt::Enough).

use std::time::{Duration, Instant};

use confed_plan::Step;

use crate::Batch;
use crate::context::{Context, Scope};
use crate::flow::{Flow, Sink};
use crate::prefetch::prefetch;

/// One step of a plan at work. It keeps what it needs from one batch to the next, such as a hash table.
pub(crate) trait Operator<'q> {
    /// Gives `sink` the join of `input` with the step's pattern. `input` is never empty, and what `sink` gets may be.
    fn push(&mut self, context: &Context<'q>, scope: Scope<'_>, input: Batch, sink: Sink<'_>) -> Flow;
}

pub(crate) type AnyOperator<'q> = Box<dyn Operator<'q> + 'q>;

pub(crate) struct Pipeline<'q> {
    pub steps: &'q [Step],
    /// One for each step.
    pub operators: Vec<AnyOperator<'q>>,
}

impl<'q> Pipeline<'q> {
    /// Gives `sink` no empty batch.
    pub fn run(&mut self, context: &Context<'q>, scope: Scope<'_>, input: Batch, sink: Sink<'_>) -> Flow {
        run(self.steps, &mut self.operators, context, scope, input, sink)
    }
}

fn run<'q>(
    steps: &[Step],
    operators: &mut [AnyOperator<'q>],
    context: &Context<'q>,
    scope: Scope<'_>,
    input: Batch,
    sink: Sink<'_>,
) -> Flow {
    let ([step, later_steps @ ..], [operator, later_operators @ ..]) = (steps, operators) else { return sink(input) };
    let now = || context.is_timed.then(Instant::now);
    let since = |start: Option<Instant>| start.map_or(Duration::ZERO, |start| start.elapsed());
    let (counters, start, mut later_time) = (context.counters(step), now(), Duration::ZERO);
    let _held = context.budget.hold(input.bytes())?;
    if !context.environment.plan.fragments.is_empty() {
        prefetch(&context.remote, steps, scope.view, &input)?;
    }
    let outcome = operator.push(context, scope, input, &mut |batch| {
        if batch.is_empty() {
            return Ok(());
        }
        counters.rows.set(counters.rows.get().saturating_add(batch.weight()));
        let start = now();
        let outcome = run(later_steps, later_operators, context, scope, batch, sink);
        later_time += since(start);
        outcome
    });
    counters.time.set(counters.time.get() + since(start).saturating_sub(later_time));
    outcome
}
