//! Threads that help with one query. All queries together run no more of them than there are further cores.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::{Builder, Scope};

/// The number of helper threads that are running, in the whole process.
static RUNNING: AtomicUsize = AtomicUsize::new(0);

/// Runs `help` on up to `wanted` new threads. `threads` includes the caller's, and is `None` for as many as rayon has.
pub(crate) fn spawn<'scope>(
    scope: &'scope Scope<'scope, '_>,
    threads: Option<usize>,
    wanted: usize,
    help: impl Fn() + Copy + Send + 'scope,
) {
    let limit = threads.unwrap_or_else(rayon::current_num_threads).saturating_sub(1);
    for permit in std::iter::from_fn(|| Permit::take(limit)).take(wanted.min(limit)) {
        // If the system has no thread to give, those that run do the work.
        _ = Builder::new().spawn_scoped(scope, move || (help(), drop(permit)));
    }
}

/// A permit to run one helper thread.
struct Permit;

impl Permit {
    fn take(limit: usize) -> Option<Self> {
        // A permit that is refused is dropped here, which undoes the increment.
        let (taken, permit) = (RUNNING.fetch_add(1, Relaxed), Self);
        (taken < limit).then_some(permit)
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        RUNNING.fetch_sub(1, Relaxed);
    }
}
