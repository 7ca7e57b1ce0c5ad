//! A chain of operators, and the loop that moves batches along it.
//!
//! The loop always asks the last operator that has rows left, so a batch reaches the end before the next one is made,
//! and a caller who stops asking stops all work. No operator calls the next: a long pipeline takes no more stack than a
//! short one.

use std::time::Instant;

use confed_limits::Held;
use confed_plan::{Op, PathScan, Step};

use crate::Batch;
use crate::context::{Context, Scope};
use crate::error::Result;
use crate::prefetch::prefetch;
use std::cell::OnceCell;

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
    pub fn new(steps: &'q [Step], operator: impl Fn(&'q Step) -> Box<dyn Operator<'q> + 'q>) -> Self {
        Self {
            steps,
            operators: steps.iter().map(operator).collect(),
            open: Vec::new(),
            waiting: None,
            last_remote: OnceCell::new(),
        }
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
            context.counters(&self.steps[last]).add(output.as_ref().map_or(0, Batch::weight), start);
            match output {
                Some(batch) => self.waiting = Some(batch).filter(|batch| !batch.is_empty()),
                None => self.open.truncate(last),
            }
        }
    }

    fn feeds_remote_step(&self, context: &Context<'q>, position: usize) -> bool {
        let is_wanted = |step: &Step| step.row_goal.is_none() && asks_remote_stores(step);
        !context.environment.plan.fragments.is_empty()
            && position < *self.last_remote.get_or_init(|| self.steps.iter().rposition(is_wanted).unwrap_or(0))
    }
}

fn asks_remote_stores(step: &Step) -> bool {
    match &step.op {
        Op::BindJoin(_) | Op::ExternalService(_) | Op::Path(PathScan { remote: Some(_), .. }) => true,
        Op::HashJoin(_) | Op::AntiJoin(_) => false,
        other => other.pipelines().iter().flatten().any(asks_remote_stores),
    }
}
