//! When a pipeline is cut in two, and where.

use std::sync::Arc;
use std::time::{Duration, Instant};

use confed_plan::{Op, PathScan, Step};

use super::exchange::{Exchange, Finish};
use crate::batch::{BATCH_ROWS, Batch};
use crate::context::{Context, Scope};
use crate::error::Result;
use crate::pipeline::Pipeline;

/// Starting a thread takes a good part of this.
const PATIENCE: Duration = Duration::from_micros(250);
/// A step is a source of morsels from its second batch if it is expected to give this many, and else from this batch.
const EXPECTED_BATCHES: f64 = 4.0;
const SEEN_BATCHES: usize = 16;
/// A helper has the stack for a usual query.
const MAX_STEPS: usize = 256;
const MAX_OPERANDS: usize = 256;
/// Morsels that wait are not counted against the memory limit, so a query that is near it stays on one thread.
const MIN_ROOM: usize = 128 << 20;

/// A pipeline that takes on helpers when it has much to do. It gives what `finish` makes of each of its batches.
pub(crate) struct Parallel<'q, T> {
    /// With an exchange, only its first steps.
    pipeline: Pipeline<'q>,
    finish: Finish<'q, T>,
    /// Whether `finish` is worth a helper by itself.
    finish_is_work: bool,
    exchange: Option<Exchange<'q, T>>,
    /// By position, the batches that have come to it since the pipeline was opened.
    batches: Vec<usize>,
    start: Option<Instant>,
}

impl<'q> Parallel<'q, Batch> {
    pub fn of(pipeline: Pipeline<'q>) -> Self {
        Self { finish_is_work: false, ..Self::finishing(pipeline, |_, batch| Ok(batch)) }
    }
}

impl<'q, T: Send + 'q> Parallel<'q, T> {
    pub fn finishing(
        pipeline: Pipeline<'q>,
        finish: impl Fn(&Context<'q>, Batch) -> Result<T> + Send + Sync + 'q,
    ) -> Self {
        Self {
            pipeline,
            finish: Arc::new(finish),
            finish_is_work: true,
            exchange: None,
            batches: Vec::new(),
            start: None,
        }
    }

    /// As [`Pipeline::open`].
    pub fn open(&mut self, input: Batch) {
        if let Some(exchange) = self.exchange.take() {
            self.pipeline.append(exchange.close());
        }
        self.batches.clear();
        self.start = None;
        self.pipeline.open(input);
    }

    /// As [`Pipeline::next`].
    pub fn next(&mut self, context: &Context<'q>, scope: Scope<'_>) -> Result<Option<T>> {
        if let Some(exchange) = &mut self.exchange {
            return exchange.next(context, scope, &mut self.pipeline);
        }
        let (steps, mut split) = (self.pipeline.steps(), None);
        let may_split = context.threads.is_some() && scope.tested.is_none() && scope.decided.is_none();
        self.batches.resize(steps.len() + 1, 0);
        let batch = self.pipeline.next_or_stop(context, scope, |position| {
            self.batches[position] += 1;
            let seen = self.batches[position];
            if may_split && seen > 1 && (position < steps.len() || self.finish_is_work) {
                let is_due = self.start.get_or_insert_with(Instant::now).elapsed() >= PATIENCE;
                split = (is_due && is_place_to_split(context, steps, position, seen)).then_some(position);
            }
            split.is_some()
        })?;
        let Some(batch) = batch else { return Ok(None) };
        match split {
            None => (self.finish)(context, batch).map(Some),
            Some(position) => {
                let rest = self.pipeline.split_off(position);
                self.exchange = Some(Exchange::new(context, scope.view, rest, self.finish.clone(), batch));
                self.next(context, scope)
            }
        }
    }
}

/// Whether the batches that enter the step at `position` should be morsels. `seen` have so far.
fn is_place_to_split(context: &Context<'_>, steps: &[Step], position: usize, seen: usize) -> bool {
    if context.environment.plan.step_count > MAX_STEPS || rayon::current_num_threads() == 1 {
        return false;
    }
    // The first steps run ahead, which under a limit may be costly and for nothing.
    let first = if steps.iter().any(|step| step.row_goal.is_some()) { 0 } else { position };
    let is_source = |position: usize| steps[position - 1].estimate >= EXPECTED_BATCHES * BATCH_ROWS as f64;
    let has_earlier_source =
        (1..position).any(|earlier| is_source(earlier) && steps[earlier..].iter().all(can_be_shared));
    (seen >= SEEN_BATCHES || is_source(position) && !has_earlier_source)
        && steps[first..].iter().all(can_be_shared)
        && confed_cfpq::Budget::room(context.budget) >= MIN_ROOM
}

/// Whether each thread can have an operator of its own for this step, and do no work twice.
fn can_be_shared(step: &Step) -> bool {
    let is_small = |expr: &confed_sparql::algebra::Expr| {
        let mut operands = 0;
        expr.walk(&mut |_| operands += 1);
        operands <= MAX_OPERANDS
    };
    match &step.op {
        Op::Scan(_) | Op::Merge(_) | Op::Intersect(_) | Op::Values(_) | Op::Deduplicate => true,
        Op::Filter(condition) => is_small(condition),
        Op::Extend(assignments) => assignments.iter().all(|(_, expr)| is_small(expr)),
        Op::Union(_) | Op::Optional(_) | Op::Exists(_) | Op::Lateral(_) => {
            step.op.pipelines().iter().flatten().all(can_be_shared)
        }
        Op::HashJoin(side) | Op::AntiJoin(side) => !side.is_correlated && side.steps.iter().all(is_local),
        Op::Path(_) | Op::ShortestPath(_) | Op::PathData(_) | Op::Graph(_) | Op::Group(_) | Op::Select(_) => false,
        Op::MemberService(_) | Op::ExternalService(_) | Op::BindJoin(_) => false,
    }
}

/// Only the query's own thread talks to remote stores.
fn is_local(step: &Step) -> bool {
    match &step.op {
        Op::MemberService(_) | Op::ExternalService(_) | Op::BindJoin(_) | Op::Graph(_) => false,
        Op::Path(PathScan { remote: Some(_), .. }) | Op::ShortestPath(_) | Op::PathData(_) => false,
        other => other.pipelines().iter().flatten().all(is_local),
    }
}
