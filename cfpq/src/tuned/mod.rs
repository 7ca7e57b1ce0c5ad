//! The multi-source algorithm (Terekhov and others, 2021) on a recursive state machine without templates.
//!
//! The *row* of a state and a vertex is the set of vertices at which a match that continues from there can end.
//! Evaluation is top down with memoization, so only the rows that the sources need are computed.
//!
//! - [`search`] computes rows in dependency order, and [`step`] moves sets of vertices over a transition.
//! - [`batch`] computes many small rows together.
//! - [`fixpoint`] evaluates mutually recursive rows semi-naively.
//! - [`counting`] counts the rounds of a long repetition.
//! - [`worker`] is one thread's share of the budget, and [`worklist`] holds its pending vertices.
//! - [`memo`], [`row_index`] and [`row_store`] keep finished rows. Threads share these, and each runs its own search.

mod batch;
mod counting;
mod fixpoint;
mod goal;
mod memo;
mod radix;
mod row_index;
mod row_store;
mod search;
mod step;
mod worker;
mod worklist;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use parking_lot::Mutex;

use self::goal::Goal;
pub(crate) use self::memo::Memo;
use self::row_index::Flag;
pub(crate) use self::row_store::RowView;
use self::search::Search;
pub(crate) use self::worker::CHECK_EVERY;
use self::worker::{Job, Worker};
use self::worklist::{Frontier, Worklist};
use crate::machine::{Machine, StateId};
use crate::{Budget, Direction, Grammar, Graph, Stopped, helpers};

/// One grammar on one graph in one direction, and the rows found so far.
pub(crate) struct Tuned {
    pub grammar: Arc<Grammar>,
    pub graph: Graph,
    pub direction: Direction,
    /// Made at first use.
    pub memo: Option<Arc<Memo>>,
    /// `None` for as many as rayon has.
    pub threads: Option<usize>,
    /// The bytes of budget that are held for the memo.
    pub reserved: usize,
}

impl Tuned {
    pub fn new(grammar: Arc<Grammar>, graph: Graph, direction: Direction) -> Self {
        Self { grammar, graph, direction, memo: None, threads: None, reserved: 0 }
    }

    /// `None` unless it is finished.
    #[inline]
    pub fn row(&self, state: StateId, vertex: u32) -> Option<RowView<'_>> {
        self.memo.as_ref()?.row(state, vertex)
    }

    /// Computes the rows of `sources` at `state`. Helper threads start if that lasts until the first budget check.
    pub fn solve(&mut self, state: StateId, sources: &[u32], budget: &dyn Budget) -> Result<(), Stopped> {
        let Some(first) = sources.iter().position(|&source| self.row(state, source).is_none()) else { return Ok(()) };
        let (sources, threads) = (&sources[first..], self.threads);
        self.with_job(budget, |job| {
            register_sources(job, state, sources)?;
            let chunks = Mutex::new(sources.chunks((sources.len() / 8).clamp(1, 1024)));
            helpers::scope(|helpers| {
                let spawn_helpers = || {
                    let wanted = chunks.lock().len();
                    helpers.spawn(threads, wanted, || work(job, state, || chunks.lock().next_back(), None));
                };
                work(job, state, || chunks.lock().next(), Some(&spawn_helpers));
            });
            if job.is_stopped.load(Relaxed) { Err(Stopped) } else { Ok(()) }
        })
    }

    /// Passes targets of `source` to `is_enough`, perhaps repeatedly, until it returns true or the row is finished.
    /// A finished row may have targets that were not passed.
    pub fn probe(
        &mut self,
        source: u32,
        budget: &dyn Budget,
        mut is_enough: impl FnMut(RowView) -> bool,
    ) -> Result<(), Stopped> {
        self.with_job(budget, |job| {
            let mut search = Search::new(job);
            search.stepper.stops_early = true;
            let (mut rows_seen, mut vertices_seen) = (0, 0);
            search.run(Goal::at(Machine::START, source), &mut Frontier::default(), |worklist: &Worklist| {
                let Frontier { rows, vertices } = worklist.peek(job.machine.end());
                let rows = &rows[std::mem::replace(&mut rows_seen, rows.len())..];
                let vertices = &vertices[std::mem::replace(&mut vertices_seen, vertices.len())..];
                let views = rows.iter().map(|&row| job.memo.rows.view(row));
                views.chain(vertices.iter().copied().map(RowView::Single)).any(&mut is_enough)
            })?;
            search.stepper.worker.check(0)
        })
    }

    fn with_job<T>(&mut self, budget: &dyn Budget, run: impl for<'a> FnOnce(&'a Job<'a>) -> T) -> T {
        let machine = self.grammar.machine(self.direction);
        let memo = self.memo.get_or_insert_with(|| Arc::new(Memo::new(machine)));
        let (reserved, is_stopped, large_component) = Default::default();
        let job = Job { machine, graph: &self.graph, memo, budget, reserved, is_stopped, large_component };
        let outcome = run(&job);
        self.reserved += job.reserved.into_inner();
        outcome
    }
}

/// Prepares the index of `state` for many sources, and flags them so that they reuse each other's rows.
fn register_sources(job: &Job, state: StateId, sources: &[u32]) -> Result<(), Stopped> {
    if sources.len() == 1 {
        return Ok(());
    }
    let mut worker = Worker::new(job);
    worker.note_demand(state, sources.len());
    if job.machine.state(state).in_loop {
        sources.iter().for_each(|&source| worker.writer.flag(state, source, Flag::Source));
    }
    worker.check(0)
}

/// One thread's share: the sources that `next` gives it. A failure stops the whole job.
///
/// Only the first thread has `spawn_helpers`. The helpers work from the far end of each list.
fn work<'s>(job: &Job, state: StateId, next: impl FnMut() -> Option<&'s [u32]>, spawn_helpers: Option<&dyn Fn()>) {
    let (mut search, mut frontier) = (Search::new(job), Frontier::default());
    (search.stepper.worker.spawn_helpers, search.stepper.worker.goes_backward) =
        (spawn_helpers, spawn_helpers.is_none());
    let outcome = std::iter::from_fn(next).try_for_each(|sources| {
        batch::solve_small_rows(&mut search.stepper.worker, state, sources, || 0)?;
        let mut unfinished = sources.iter().filter(|&&source| job.memo.index(state).id(source).is_none());
        unfinished.try_for_each(|&source| search.run(Goal::at(state, source), &mut frontier, |_| false))
    });
    search.stepper.worker.spawn_helpers = None;
    if outcome.and_then(|()| search.stepper.worker.check(0)).is_err() {
        job.is_stopped.store(true, Relaxed);
    }
}
