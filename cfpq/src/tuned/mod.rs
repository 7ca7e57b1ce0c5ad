//! The multi-source algorithm (Terekhov and others, 2021) on a recursive state machine.
//!
//! The row of a state and a vertex holds the vertices at which a match can end that goes on from there.
//! Only the rows that the sources need are found.
//!
//! - [`search`] takes them in dependency order, and [`step`] moves whole sets over a transition.
//! - [`batch`] finds many small rows side by side.
//! - [`knot`] iterates the rows that rest on each other.
//! - [`account`] chooses between walking a loop for each source and sharing it.
//! - [`worker`] and [`agenda`] are one thread's budget and waiting vertices.
//! - [`memo`], [`table`] and [`rows`] keep finished rows. They are all that threads share: each runs its own search.

mod account;
mod agenda;
mod batch;
mod goal;
mod knot;
mod memo;
mod radix;
mod rows;
mod search;
mod step;
mod table;
mod worker;

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;

use parking_lot::Mutex;

use self::agenda::{Agenda, Bag};
use self::goal::Goal;
pub(crate) use self::memo::Memo;
pub(crate) use self::rows::View;
use self::search::Search;
use self::step::Manner;
use self::table::Flag;
use self::worker::{Job, Worker};
use crate::machine::{Machine, StateId};
use crate::{Budget, Direction, Grammar, Graph, Stopped};

/// The threads that are helping some search, in the whole process.
static HELPERS: AtomicUsize = AtomicUsize::new(0);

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

    /// Empty unless it is finished.
    #[inline]
    pub fn row(&self, state: StateId, vertex: u32) -> View<'_> {
        self.memo.as_ref().and_then(|memo| memo.row(state, vertex)).unwrap_or(View::EMPTY)
    }

    pub fn is_finished(&self, state: StateId, vertex: u32) -> bool {
        self.memo.as_ref().is_some_and(|memo| memo.row(state, vertex).is_some())
    }

    /// Finishes the rows of `sources` at `state`. Other threads join in once that takes long.
    pub fn solve(&mut self, state: StateId, sources: &[u32], budget: &dyn Budget) -> Result<(), Stopped> {
        let Some(first) = sources.iter().position(|&source| !self.is_finished(state, source)) else { return Ok(()) };
        let (sources, threads) = (&sources[first..], self.threads);
        self.with_job(budget, |job| {
            announce(job, state, sources)?;
            let chunks = Mutex::new(sources.chunks((sources.len() / 8).clamp(1, 1024)));
            thread::scope(|scope| {
                let recruit = || {
                    let most = threads.unwrap_or_else(rayon::current_num_threads).saturating_sub(1);
                    let wanted = most.min(chunks.lock().len());
                    for seat in std::iter::from_fn(|| Seat::take(most)).take(wanted) {
                        let help = || work(job, state, || chunks.lock().next_back(), None);
                        // If the system has no thread to give, those that run do the work.
                        _ = thread::Builder::new().spawn_scoped(scope, move || (help(), drop(seat)));
                    }
                };
                work(job, state, || chunks.lock().next(), Some(&recruit));
            });
            if job.is_stopped.load(Relaxed) { Err(Stopped) } else { Ok(()) }
        })
    }

    /// Shows targets of `source` to `is_enough`, perhaps repeatedly, until it says so or the row is finished.
    /// A finished row may have targets that were not shown.
    pub fn probe(
        &mut self,
        source: u32,
        budget: &dyn Budget,
        mut is_enough: impl FnMut(View) -> bool,
    ) -> Result<(), Stopped> {
        if self.is_finished(Machine::START, source) {
            return Ok(());
        }
        self.with_job(budget, |job| {
            let mut search = Search::new(job);
            search.stepper.manner = Manner::Alone;
            let (mut rows_seen, mut vertices_seen) = (0, 0);
            search.run(Goal::at(Machine::START, source), &mut Bag::default(), |agenda: &Agenda| {
                let Bag { rows, vertices } = agenda.peek(job.machine.end());
                let rows = &rows[std::mem::replace(&mut rows_seen, rows.len())..];
                let vertices = &vertices[std::mem::replace(&mut vertices_seen, vertices.len())..];
                let views = rows.iter().map(|&row| job.memo.rows.view(row));
                views.chain(vertices.iter().copied().map(View::Single)).any(&mut is_enough)
            })?;
            search.stepper.worker.check(0)
        })
    }

    fn with_job<T>(&mut self, budget: &dyn Budget, run: impl for<'a> FnOnce(&'a Job<'a>) -> T) -> T {
        let machine = self.grammar.machine(self.direction);
        let memo = self.memo.get_or_insert_with(|| Arc::new(Memo::new(machine)));
        let (reserved, is_stopped, large_knot) = Default::default();
        let job = Job { machine, graph: &self.graph, memo, budget, reserved, is_stopped, large_knot };
        let outcome = run(&job);
        self.reserved += job.reserved.into_inner();
        outcome
    }
}

/// Prepares the table of `state` for many sources.
fn announce(job: &Job, state: StateId, sources: &[u32]) -> Result<(), Stopped> {
    if sources.len() == 1 {
        return Ok(());
    }
    let mut worker = Worker::new(job);
    worker.anticipate(state, sources.len());
    if job.machine.state(state).in_loop {
        sources.iter().for_each(|&source| worker.writer.flag(state, source, Flag::Wanted));
    }
    worker.check(0)
}

/// One thread's part: the sources that `next` gives it. A failure stops the whole job.
///
/// Only the first thread can `recruit`. The others work from the far end of each list.
fn work<'s>(job: &Job, state: StateId, next: impl FnMut() -> Option<&'s [u32]>, recruit: Option<&dyn Fn()>) {
    let (mut search, mut bag, mut account) = (Search::new(job), Bag::default(), *job.memo.account.lock());
    (search.stepper.worker.recruit, search.stepper.worker.goes_backward) = (recruit, recruit.is_none());
    let outcome = std::iter::from_fn(next).try_for_each(|sources| {
        batch::head_start(&mut search.stepper.worker, state, sources, || 0)?;
        let mut unfinished = sources.iter().filter(|&&source| job.memo.table(state).id(source).is_none());
        unfinished.try_for_each(|&source| search.solve(Goal::at(state, source), &mut account, &mut bag))
    });
    *job.memo.account.lock() = account;
    search.stepper.worker.recruit = None;
    if outcome.and_then(|()| search.stepper.worker.check(0)).is_err() {
        job.is_stopped.store(true, Relaxed);
    }
}

/// The right to run one helping thread.
struct Seat;

impl Seat {
    fn take(most: usize) -> Option<Self> {
        // A seat that is refused is dropped here, which takes the count back.
        let (taken, seat) = (HELPERS.fetch_add(1, Relaxed), Self);
        (taken < most).then_some(seat)
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        HELPERS.fetch_sub(1, Relaxed);
    }
}
