//! The multi-source algorithm (Terekhov and others, 2021) on a recursive state machine.
//!
//! The row of a state and a vertex holds the vertices at which a match can end that goes on from there.
//! Only the rows that the sources need are found.
//!
//! - [`search`] takes them in dependency order, and [`step`] moves whole sets over a transition.
//! - [`knot`] iterates the rows that rest on each other.
//! - [`memo`] keeps finished rows, equal ones once. It is all that threads share: each runs its own search.

mod agenda;
mod knot;
mod memo;
mod radix;
mod search;
mod step;
mod worker;

use std::slice::Chunks;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;

use parking_lot::Mutex;

use self::agenda::{Agenda, Bag};
use self::memo::Goal;
pub(crate) use self::memo::{Memo, View};
use self::search::{Search, Watcher};
use self::worker::Job;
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
        self.memo.as_ref().and_then(|memo| memo.row(state, vertex)).unwrap_or(View::Tiny(None))
    }

    pub fn is_finished(&self, state: StateId, vertex: u32) -> bool {
        self.memo.as_ref().is_some_and(|memo| memo.row(state, vertex).is_some())
    }

    /// Finishes the rows of `sources` at `state`. Other threads join in once that takes long.
    pub fn solve(&mut self, state: StateId, sources: &[u32], budget: &dyn Budget) -> Result<(), Stopped> {
        let Some(first) = sources.iter().position(|&source| !self.is_finished(state, source)) else { return Ok(()) };
        let (sources, threads) = (&sources[first..], self.threads);
        self.with_job(budget, |job| {
            let mut search = Search::new(job);
            if job.machine.state(state).in_loop && sources.len() > 1 {
                sources.iter().for_each(|&source| search.worker.writer.want(state, source));
            }
            let chunks = Mutex::new(sources.chunks((sources.len() / 64).clamp(1, 256)));
            thread::scope(|scope| {
                let recruit = || {
                    let most = threads.unwrap_or_else(rayon::current_num_threads).saturating_sub(1);
                    let wanted = most.min(chunks.lock().len());
                    for seat in std::iter::from_fn(|| Seat::take(most)).take(wanted) {
                        // From the other end, so as not to tread on the first thread's heels.
                        let help = || work(Search::new(job), state, || Chunks::next_back(&mut chunks.lock()), ());
                        // If the system has no thread to give, those that run do the work.
                        _ = thread::Builder::new().spawn_scoped(scope, move || (help(), drop(seat)));
                    }
                };
                work(search, state, || chunks.lock().next(), Recruiter(Some(recruit)));
            });
            if job.is_stopped.load(Relaxed) { Err(Stopped) } else { Ok(()) }
        })
    }

    /// Shows targets of `source` to `is_enough`, perhaps repeatedly, until it says so or the row is finished.
    /// In that case it may not have seen them all.
    pub fn probe(
        &mut self,
        source: u32,
        budget: &dyn Budget,
        is_enough: impl FnMut(View) -> bool,
    ) -> Result<(), Stopped> {
        if self.is_finished(Machine::START, source) {
            return Ok(());
        }
        self.with_job(budget, |job| {
            let mut search = Search::new(job);
            search.delegates = false;
            let mut lookout = Lookout { job, is_enough, rows: 0, vertices: 0 };
            search.run(Goal::at(Machine::START, source), &mut Bag::default(), &mut lookout)?;
            search.worker.check(0)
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

/// One thread's part: the sources that `next` gives it. A failure stops the whole job.
fn work<'s>(mut search: Search, state: StateId, next: impl FnMut() -> Option<&'s [u32]>, mut watcher: impl Watcher) {
    let (job, mut bag) = (search.worker.job, Bag::default());
    let mut unfinished = std::iter::from_fn(next).flatten().filter(|&&source| job.memo.id(state, source).is_none());
    let outcome = unfinished.try_for_each(|&source| search.run(Goal::at(state, source), &mut bag, &mut watcher));
    if outcome.and_then(|()| search.worker.check(0)).is_err() {
        job.is_stopped.store(true, Relaxed);
    }
}

/// The right to run one helping thread.
struct Seat;

impl Seat {
    fn take(most: usize) -> Option<Self> {
        let (taken, seat) = (HELPERS.fetch_add(1, Relaxed), Self);
        (taken < most).then_some(seat)
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        HELPERS.fetch_sub(1, Relaxed);
    }
}

/// Starts the other threads, once.
struct Recruiter<F>(Option<F>);

impl<F: FnOnce()> Watcher for Recruiter<F> {
    fn is_taking_long(&mut self) {
        if let Some(recruit) = self.0.take() {
            recruit();
        }
    }
}

/// Shows what a search has found since the last look.
struct Lookout<'a, F> {
    job: &'a Job<'a>,
    is_enough: F,
    rows: usize,
    vertices: usize,
}

impl<F: FnMut(View) -> bool> Watcher for Lookout<'_, F> {
    fn has_seen_enough(&mut self, agenda: &Agenda) -> bool {
        let Bag { rows, vertices } = agenda.peek(self.job.machine.end());
        let rows = &rows[std::mem::replace(&mut self.rows, rows.len())..];
        let vertices = &vertices[std::mem::replace(&mut self.vertices, vertices.len())..];
        let views = rows.iter().map(|&row| self.job.memo.view(row));
        views.chain(vertices.iter().map(|&vertex| View::Tiny(Some(vertex)))).any(&mut self.is_enough)
    }
}
