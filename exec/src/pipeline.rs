//! A chain of operators, and the loop that moves batches along it.
//!
//! The loop always asks the last operator that has rows left, so a batch reaches the end before the next one is made,
//! and a caller who stops asking stops all work. No operator calls the next: a long pipeline takes no more stack than a
//! short one.

use std::cell::OnceCell;
use std::time::Instant;

use confed_limits::Held;
use confed_plan::Step;

use crate::batch::{Batch, positions_where};
use crate::context::{Context, Scope};
use crate::error::Result;
use crate::prefetch::prefetch;

/// Ahead of a step that asks remote stores, batches are joined up to this size. The step then sends its keys side by side,
/// and knows how many there are when it chooses between keys and all rows.
const REMOTE_BATCH_ROWS: usize = 1 << 16;

/// One step of a plan at work. It joins batches with the step's pattern, and keeps what it needs between them.
///
/// It is not told which batch is the last. One that needs all rows of a pattern holds that as an inner [`Pipeline`].
pub(crate) trait Operator<'q> {
    /// Starts on a batch, which is not empty. What was left of the last one is dropped.
    fn open(&mut self, context: &Context<'q>, scope: Scope<'_>, input: Batch) -> Result;

    /// Some more of the result, perhaps no rows, or `None` at its end. `scope` is that of [`Self::open`].
    fn next(&mut self, context: &Context<'q>, scope: Scope<'_>) -> Result<Option<Batch>>;

    /// Its pipeline is starting on other rows, so later batches have nothing to do with earlier ones.
    fn restart(&mut self) {}
}

/// The simpler form of an [`Operator`] that never gives more rows than it is given.
pub(crate) trait Transform<'q>: Sized + 'q {
    fn apply(&mut self, context: &Context<'q>, scope: Scope<'_>, input: Batch) -> Result<Batch>;

    /// As [`Operator::restart`].
    fn restart(&mut self) {}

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

    fn restart(&mut self) {
        self.transform.restart();
    }
}

/// What it takes to make a pipeline, on any thread.
#[derive(Clone, Copy)]
pub(crate) struct Blueprint<'q> {
    pub steps: &'q [Step],
    pub operator: fn(&'q Step) -> Box<dyn Operator<'q> + 'q>,
}

impl<'q> Blueprint<'q> {
    pub fn build(self) -> Pipeline<'q> {
        Pipeline::of(self, self.steps.iter().map(self.operator).collect())
    }
}

pub(crate) struct Pipeline<'q> {
    blueprint: Blueprint<'q>,
    /// One for each step, except those that have been split off.
    operators: Vec<Box<dyn Operator<'q> + 'q>>,
    /// The first `open.len()` operators are open.
    open: Vec<OpenOperator<'q>>,
    /// The batch that goes to the first operator that is not open.
    waiting: Option<Batch>,
    /// The position of the last step that asks remote stores for all that its input matches.
    last_remote: OnceCell<usize>,
}

struct OpenOperator<'q> {
    _input: Held<'q>,
    is_exhausted: bool,
}

impl<'q> Pipeline<'q> {
    fn of(blueprint: Blueprint<'q>, operators: Vec<Box<dyn Operator<'q> + 'q>>) -> Self {
        Self { blueprint, operators, open: Vec::new(), waiting: None, last_remote: OnceCell::new() }
    }

    pub fn blueprint(&self) -> Blueprint<'q> {
        self.blueprint
    }

    pub fn steps(&self) -> &'q [Step] {
        self.blueprint.steps
    }

    /// Takes out the operators from a position on, none of which is open. It then ends before them.
    pub fn split_off(&mut self, position: usize) -> Self {
        Self::of(Blueprint { steps: &self.steps()[position..], ..self.blueprint }, self.operators.split_off(position))
    }

    /// Undoes [`Self::split_off`].
    pub fn append(&mut self, rest: Self) {
        self.operators.extend(rest.operators);
    }

    /// As [`Operator::open`].
    pub fn open(&mut self, input: Batch) {
        self.operators.iter_mut().for_each(|operator| operator.restart());
        self.resume_with(input);
    }

    /// As [`Self::open`], for more of the same rows.
    pub fn resume_with(&mut self, input: Batch) {
        self.open.clear();
        self.waiting = Some(input);
    }

    /// As [`Operator::next`], but the batch is never empty.
    pub fn next(&mut self, context: &Context<'q>, scope: Scope<'_>) -> Result<Option<Batch>> {
        self.next_or_stop(context, scope, |_| false)
    }

    /// As [`Self::next`]. It tells `stops_at` of each position that a batch comes to, and gives the batch if that says so.
    pub fn next_or_stop(
        &mut self,
        context: &Context<'q>,
        scope: Scope<'_>,
        mut stops_at: impl FnMut(usize) -> bool,
    ) -> Result<Option<Batch>> {
        let steps = self.steps();
        loop {
            if self.waiting.is_some() && (stops_at(self.open.len()) || self.open.len() == self.operators.len()) {
                return Ok(self.waiting.take());
            }
            let start = context.shared.is_timed.then(Instant::now);
            if let Some(input) = self.waiting.take() {
                let (position, held) = (self.open.len(), context.budget.hold(input.bytes())?);
                prefetch(&context.remote, &steps[position..], scope.view, &input)?;
                self.operators[position].open(context, scope, input)?;
                self.open.push(OpenOperator { _input: held, is_exhausted: false });
            }
            let Some(last) = self.open.len().checked_sub(1) else { return Ok(None) };
            let mut output =
                if self.open[last].is_exhausted { None } else { self.operators[last].next(context, scope)? };
            if let Some(batch) = output.as_mut().filter(|_| self.feeds_remote_step(context, last)) {
                while batch.len() < REMOTE_BATCH_ROWS && !self.open[last].is_exhausted {
                    match self.operators[last].next(context, scope)? {
                        Some(more) => batch.append_with_weights(more),
                        None => self.open[last].is_exhausted = true,
                    }
                }
            }
            context.state(&steps[last]).count(output.as_ref().map_or(0, Batch::weight), start);
            match output {
                Some(batch) => {
                    let batch = if last + 1 < steps.len() { undecided(batch, scope) } else { batch };
                    self.waiting = Some(batch).filter(|batch| !batch.is_empty())
                }
                None => self.open.truncate(last),
            }
        }
    }

    fn feeds_remote_step(&self, context: &Context<'q>, position: usize) -> bool {
        let is_wanted = |step: &Step| step.row_goal.is_none() && step.asks_remote_stores();
        !context.environment.plan.fragments.is_empty()
            && position < *self.last_remote.get_or_init(|| self.steps().iter().rposition(is_wanted).unwrap_or(0))
    }
}

fn undecided(batch: Batch, scope: Scope<'_>) -> Batch {
    if scope.decided.is_none() {
        return batch;
    }
    let decided = scope.decided_in(&batch);
    let rows = positions_where((0..batch.len()).map(|row| !decided.contains(row)));
    batch.picked(&rows)
}
