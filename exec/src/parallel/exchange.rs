//! The queue of morsels between the two halves of a pipeline, and the threads that work it off.

use std::any::Any;
use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::time::Duration;

use confed_cfpq::Permit;
use parking_lot::{Condvar, Mutex, MutexGuard};

use crate::context::{Context, Scope};
use crate::error::Result;
use crate::pipeline::Pipeline;
use crate::view::View;
use crate::{Batch, ExecError};

/// For each thread: how many morsels the first steps are ahead, and how many results may wait for their turn.
const MORSELS: usize = 8;
const RESULTS: usize = 16;
/// A helper that has had no morsel for this long leaves its core to other queries.
const IDLE: Duration = Duration::from_millis(2);

/// What becomes of each batch at the end of a pipeline, on whichever thread has made it.
pub(super) type Finish<'q, T> = Arc<dyn Fn(&Context<'q>, Batch) -> Result<T> + Send + Sync + 'q>;

/// The end that the query's own thread holds.
pub(super) struct Exchange<'q, T> {
    worker: Worker<'q, T>,
    closer: Closer<'q, T>,
    /// Whether the first steps have given their last morsel.
    is_exhausted: bool,
}

/// Sends the helpers home when it is dropped.
struct Closer<'q, T>(Arc<Queue<'q, T>>);

struct Queue<'q, T> {
    state: Mutex<State<T>>,
    /// For the helpers, and for the query's own thread.
    has_work: Condvar,
    has_result: Condvar,
    finish: Finish<'q, T>,
    threads: usize,
}

struct State<T> {
    /// Morsels are numbered from 0, and these are the ones from `first` on. Those before `untaken` have a worker.
    morsels: VecDeque<Morsel<T>>,
    first: usize,
    untaken: usize,
    /// The results in all of them.
    results: usize,
    is_closed: bool,
    /// What a helper has unwound with, such as a damaged block.
    panic: Option<Box<dyn Any + Send>>,
}

struct Morsel<T> {
    input: Batch,
    results: VecDeque<Result<T, ExecError>>,
    is_done: bool,
}

/// One thread's operators for the later steps.
struct Worker<'q, T> {
    queue: Arc<Queue<'q, T>>,
    pipeline: Pipeline<'q>,
    /// The number of the morsel that they are open on.
    morsel: Option<usize>,
}

impl<T> Morsel<T> {
    fn of(input: Batch) -> Self {
        Self { input, results: VecDeque::new(), is_done: false }
    }
}

impl<T> Drop for Closer<'_, T> {
    fn drop(&mut self) {
        self.0.state.lock().is_closed = true;
        self.0.has_work.notify_all();
    }
}

impl<'q, T: Send + 'q> Exchange<'q, T> {
    /// `later` has the later steps, and `first` is the first morsel.
    pub fn new(
        context: &Context<'q>,
        view: View<'_>,
        later: Pipeline<'q>,
        finish: Finish<'q, T>,
        first: Batch,
    ) -> Self {
        let morsels = VecDeque::from([Morsel::of(first)]);
        let queue = Arc::new(Queue {
            state: Mutex::new(State { morsels, first: 0, untaken: 0, results: 0, is_closed: false, panic: None }),
            has_work: Condvar::new(),
            has_result: Condvar::new(),
            finish,
            threads: rayon::current_num_threads(),
        });
        let worker = Worker { queue: queue.clone(), pipeline: later, morsel: None };
        let exchange = Self { worker, closer: Closer(queue), is_exhausted: false };
        exchange.call_helper(context, view);
        exchange
    }

    /// Gives the later steps back.
    pub fn close(self) -> Pipeline<'q> {
        self.worker.pipeline
    }

    /// The next result. Meanwhile this thread makes morsels with `source`, or works on one.
    pub fn next(&mut self, context: &Context<'q>, scope: Scope<'_>, source: &mut Pipeline<'q>) -> Result<Option<T>> {
        let queue = self.closer.0.clone();
        let mut state = queue.state.lock();
        loop {
            if let Some(panic) = state.panic.take() {
                resume_unwind(panic);
            }
            let untaken = state.first + state.morsels.len() - state.untaken;
            if !self.is_exhausted
                && untaken < MORSELS / 2 * queue.threads
                && state.morsels.len() < 2 * MORSELS * queue.threads
            {
                match MutexGuard::unlocked(&mut state, || source.next(context, scope))? {
                    Some(batch) => state.morsels.push_back(Morsel::of(batch)),
                    None => self.is_exhausted = true,
                }
                if !queue.has_work.notify_one() && untaken > 1 {
                    MutexGuard::unlocked(&mut state, || self.call_helper(context, scope.view));
                }
                continue;
            }
            let Some(front) = state.morsels.front_mut() else { return Ok(None) };
            if let Some(result) = front.results.pop_front() {
                state.results -= 1;
                queue.has_work.notify_all();
                return result.map(Some);
            } else if front.is_done {
                state.morsels.pop_front();
                state.first += 1;
                queue.has_work.notify_all();
            } else if self.worker.has_work(&state) {
                self.worker.advance(context, scope, &mut state);
            } else {
                queue.has_result.wait(&mut state);
            }
        }
    }

    /// Starts one if a core is free.
    fn call_helper(&self, context: &Context<'q>, view: View<'_>) {
        let Some((threads, permit)) = context.threads.zip(Permit::for_spare_core()) else { return };
        let (queue, shared, steps) = (self.closer.0.clone(), context.shared.clone(), self.worker.pipeline.blueprint());
        let (members, active) = (view.members.to_vec(), view.active);
        let dataset = context.environment.dataset.filter(|_| view.dataset.is_some());
        threads.start(Box::new(move || {
            let help = || {
                let mut worker = Worker { queue: queue.clone(), pipeline: steps.build(), morsel: None };
                worker.help(&Context::new(shared, None), Scope::of(View { members: &members, dataset, active }));
            };
            if let Err(panic) = catch_unwind(AssertUnwindSafe(help)) {
                queue.state.lock().panic = Some(panic);
                queue.has_result.notify_one();
            }
            drop(permit);
        }));
    }
}

impl<'q, T> Worker<'q, T> {
    /// The first morsel never waits for room that later ones have taken, since those wait for it.
    fn has_work(&self, state: &State<T>) -> bool {
        let number = self.morsel.unwrap_or(state.untaken);
        state.morsels.get(number - state.first).is_some_and(|morsel| match number == state.first {
            true => morsel.results.len() < RESULTS,
            false => state.results < RESULTS * self.queue.threads,
        })
    }

    /// Makes one result of its morsel, or of the next one. It holds the lock only before and after.
    fn advance(&mut self, context: &Context<'q>, scope: Scope<'_>, state: &mut MutexGuard<'_, State<T>>) {
        let number = *self.morsel.get_or_insert_with(|| {
            let State { morsels, first, untaken, .. } = &mut **state;
            self.pipeline.resume_with(std::mem::take(&mut morsels[*untaken - *first].input));
            *untaken += 1;
            *untaken - 1
        });
        let result = MutexGuard::unlocked(state, || {
            let batch = self.pipeline.next(context, scope).transpose();
            batch.map(|batch| (self.queue.finish)(context, batch?))
        });
        let State { morsels, first, results, .. } = &mut **state;
        let morsel = &mut morsels[number - *first];
        morsel.is_done = !matches!(result, Some(Ok(_)));
        *results += usize::from(result.is_some());
        morsel.results.extend(result);
        self.morsel.take_if(|_| morsel.is_done);
        if number == *first {
            self.queue.has_result.notify_one();
        }
    }

    fn help(&mut self, context: &Context<'q>, scope: Scope<'_>) {
        let queue = self.queue.clone();
        let mut state = queue.state.lock();
        while !state.is_closed {
            if self.has_work(&state) {
                self.advance(context, scope, &mut state);
            } else if queue.has_work.wait_for(&mut state, IDLE).timed_out() && self.morsel.is_none() {
                return;
            }
        }
    }
}
