//! A chain of operators, and the loop that moves batches along it.
//!
//! The loop always asks the last operator that has rows left, so a batch reaches the end before the next one is made,
//! and a caller who stops asking stops all work. No operator calls the next: a long pipeline takes no more stack than a
//! short one.

use std::time::Instant;

use confed_limits::Held;
use confed_plan::Step;

use crate::Batch;
use crate::context::{Context, Scope};
use crate::error::Result;
use crate::prefetch::prefetch;

/// One step of a plan at work. It joins batches with the step's pattern, and keeps what it needs between them.
///
/// It is not told which batch is the last. One that needs all rows of a pattern holds that as an inner [`Pipeline`].
pub(crate) trait Operator<'q> {
    /// Starts on a batch, which is not empty. What was left of the last one is dropped.
    fn open(&mut self, context: &Context<'q>, scope: Scope<'_>, input: Batch) -> Result;

    /// Some more of the result, perhaps no rows, or `None` at its end. `scope` is that of [`Self::open`].
    fn next(&mut self, context: &Context<'q>, scope: Scope<'_>) -> Result<Option<Batch>>;
}

/// The simpler form of an [`Operator`] that never gives more rows than it is given.
pub(crate) trait Transform<'q>: Sized + 'q {
    fn apply(&mut self, context: &Context<'q>, scope: Scope<'_>, input: Batch) -> Result<Batch>;

    fn into_operator(self) -> Box<dyn Operator<'q> + 'q> {
        Box::new(Transforming { transform: self, output: None })
    }
}

struct Transforming<T> {
    transform: T,
    output: Option<Batch>,
}

impl<'q, T: Transform<'q>> Operator<'q> for Transforming<T> {
    fn open(&mut self, context: &Context<'q>, scope: Scope<'_>, input: Batch) -> Result {
        self.output = Some(self.transform.apply(context, scope, input)?);
        Ok(())
    }

    fn next(&mut self, _: &Context<'q>, _: Scope<'_>) -> Result<Option<Batch>> {
        Ok(self.output.take())
    }
}

pub(crate) struct Pipeline<'q> {
    pub steps: &'q [Step],
    /// One for each step.
    operators: Vec<Box<dyn Operator<'q> + 'q>>,
    /// The memory reserved for each open operator's input. The first `open.len()` operators are open.
    open: Vec<Held<'q>>,
    /// The batch that goes to the first operator that is not open.
    waiting: Option<Batch>,
}

impl<'q> Pipeline<'q> {
    pub fn new(steps: &'q [Step], operator: impl Fn(&'q Step) -> Box<dyn Operator<'q> + 'q>) -> Self {
        Self { steps, operators: steps.iter().map(operator).collect(), open: Vec::new(), waiting: None }
    }

    /// As [`Operator::open`].
    pub fn open(&mut self, input: Batch) {
        self.open.clear();
        self.waiting = Some(input);
    }

    /// As [`Operator::next`], but the batch is never empty.
    pub fn next(&mut self, context: &Context<'q>, scope: Scope<'_>) -> Result<Option<Batch>> {
        loop {
            if self.open.len() == self.steps.len() && self.waiting.is_some() {
                return Ok(self.waiting.take());
            }
            let start = context.is_timed.then(Instant::now);
            if let Some(input) = self.waiting.take() {
                let (position, held) = (self.open.len(), context.budget.hold(input.bytes())?);
                prefetch(&context.remote, &self.steps[position..], scope.view, &input)?;
                self.operators[position].open(context, scope, input)?;
                self.open.push(held);
            }
            let Some(last) = self.open.len().checked_sub(1) else { return Ok(None) };
            let output = self.operators[last].next(context, scope)?;
            context.counters(&self.steps[last]).add(output.as_ref().map_or(0, Batch::weight), start);
            match output {
                Some(batch) => self.waiting = Some(batch).filter(|batch| !batch.is_empty()),
                None => self.open.truncate(last),
            }
        }
    }
}
