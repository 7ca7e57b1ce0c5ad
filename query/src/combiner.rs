//! Has one of several threads do the work of all (flat combining).

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use confed_limits::{Budget, LimitError};
use parking_lot::{Condvar, Mutex};

const BETWEEN_CHECKS: Duration = Duration::from_millis(50);

pub(crate) struct Combiner<T>(Mutex<State<T>>);

struct State<T> {
    /// The items of the open batch, which no leader has taken yet.
    waiting: Vec<Arc<T>>,
    open: Arc<Batch>,
    has_leader: bool,
}

#[derive(Default)]
struct Batch {
    has_succeeded: OnceLock<bool>,
    /// Wakes its threads when it has ended, and one of them when it needs a leader.
    wake: Condvar,
}

/// The thread that does the work of a batch. Dropping it lets the others go on, also when it unwinds.
pub(crate) struct Leader<'a, T> {
    combiner: &'a Combiner<T>,
    own: Arc<T>,
    batch: Arc<Batch>,
    pub has_succeeded: bool,
}

pub(crate) enum Role<'a, T> {
    Leader(Leader<'a, T>),
    Follower { has_succeeded: bool },
}

impl<T> Default for Combiner<T> {
    fn default() -> Self {
        Self(Mutex::new(State { waiting: Vec::new(), open: Arc::default(), has_leader: false }))
    }
}

impl<T> Combiner<T> {
    /// Waits until another thread has dealt with `item`, or this one has to lead. On an error nobody has seen the item.
    pub fn join(&self, item: Arc<T>, budget: &Budget) -> Result<Role<'_, T>, LimitError> {
        let mut state = self.0.lock();
        let batch = state.open.clone();
        state.waiting.push(item.clone());
        loop {
            if let Some(&has_succeeded) = batch.has_succeeded.get() {
                return Ok(Role::Follower { has_succeeded });
            } else if !state.has_leader {
                state.has_leader = true;
                return Ok(Role::Leader(Leader { combiner: self, own: item, batch, has_succeeded: false }));
            } else if Arc::ptr_eq(&batch, &state.open) {
                budget.check().inspect_err(|_| withdraw(&mut state, &item))?;
            }
            batch.wake.wait_for(&mut state, BETWEEN_CHECKS);
        }
    }
}

fn withdraw<T>(state: &mut State<T>, item: &Arc<T>) {
    state.waiting.retain(|other| !Arc::ptr_eq(other, item));
}

impl<T> Leader<'_, T> {
    /// Closes the batch, and gives its items. Until then, threads can join it and leave it. Call it only once.
    pub fn take(&self) -> Vec<Arc<T>> {
        let mut state = self.combiner.0.lock();
        state.open = Arc::default();
        std::mem::take(&mut state.waiting)
    }
}

impl<T> Drop for Leader<'_, T> {
    fn drop(&mut self) {
        let mut state = self.combiner.0.lock();
        if Arc::ptr_eq(&self.batch, &state.open) {
            withdraw(&mut state, &self.own);
        } else {
            self.batch.has_succeeded.get_or_init(|| self.has_succeeded);
            self.batch.wake.notify_all();
        }
        state.has_leader = false;
        state.open.wake.notify_one();
    }
}

#[cfg(test)]
mod tests {
    use std::thread;

    use confed_limits::{Cancel, Limits, MemoryPool};

    use super::*;

    fn budget(cancel: &Cancel) -> Budget {
        let limits = Limits::default();
        Budget::new(&limits, None, cancel.clone(), MemoryPool::new(&limits))
    }

    /// The items that it has led, or else whether its leader has succeeded.
    fn work(combiner: &Combiner<u8>, item: u8, cancel: &Cancel) -> Option<Result<Vec<u8>, bool>> {
        Some(match combiner.join(item.into(), &budget(cancel)).ok()? {
            Role::Leader(leader) => Ok(leader.take().iter().map(|item| **item).collect()),
            Role::Follower { has_succeeded } => Err(has_succeeded),
        })
    }

    #[test]
    fn a_follower_learns_the_outcome_or_leaves_unseen_or_takes_over() {
        for has_succeeded in [Some(true), Some(false), None] {
            let (combiner, cancels) = (&Combiner::default(), [(); 3].map(|()| Cancel::default()));
            let Ok(Role::Leader(mut leader)) = combiner.join(0.into(), &budget(&cancels[0])) else { panic!() };
            thread::scope(|scope| {
                let [staying, leaving] = [(1, &cancels[1]), (2, &cancels[2])]
                    .map(|(item, own)| scope.spawn(move || work(combiner, item, own)));
                while combiner.0.lock().waiting.len() < 3 {
                    thread::yield_now();
                }
                cancels[2].cancel();
                assert_eq!(leaving.join().unwrap(), None);
                if let Some(has_succeeded) = has_succeeded {
                    assert_eq!(leader.take(), [0.into(), 1.into()]);
                    leader.has_succeeded = has_succeeded;
                }
                drop(leader);
                assert_eq!(staying.join().unwrap(), Some(has_succeeded.map_or(Ok(vec![1]), Err)));
            });
        }
    }
}
