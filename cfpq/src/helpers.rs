//! Threads that help with one query. All queries together run no more of them than there are further cores.

use std::cell::RefCell;
use std::panic::resume_unwind;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::{self, Builder, Scope, ScopedJoinHandle};

/// The number of helper threads that are running, in the whole process.
static RUNNING: AtomicUsize = AtomicUsize::new(0);

/// Starts helpers that end with a [`scope`].
pub(crate) struct Helpers<'scope, 'env> {
    scope: &'scope Scope<'scope, 'env>,
    started: RefCell<Vec<ScopedJoinHandle<'scope, ()>>>,
}

/// As [`thread::scope`], but if a helper unwinds, the caller unwinds for the same reason.
pub(crate) fn scope<'env>(work: impl for<'scope> FnOnce(&Helpers<'scope, 'env>)) {
    thread::scope(|scope| {
        let helpers = Helpers { scope, started: RefCell::default() };
        work(&helpers);
        for helper in helpers.started.into_inner() {
            helper.join().unwrap_or_else(|reason| resume_unwind(reason));
        }
    });
}

impl<'scope> Helpers<'scope, '_> {
    /// Runs `help` on up to `wanted` new threads. `threads` includes the caller's, and is `None` for as many as rayon has.
    pub fn spawn(&self, threads: Option<usize>, wanted: usize, help: impl Fn() + Copy + Send + 'scope) {
        let limit = threads.unwrap_or_else(rayon::current_num_threads).saturating_sub(1);
        for permit in std::iter::from_fn(|| Permit::take(limit)).take(wanted.min(limit)) {
            // If the system has no thread to give, those that run do the work.
            let helper = Builder::new().spawn_scoped(self.scope, move || {
                help();
                drop(permit);
            });
            self.started.borrow_mut().extend(helper);
        }
    }
}

/// A permit to run one helper thread.
pub struct Permit(());

impl Permit {
    /// `None` while all further cores have a helper.
    pub fn for_spare_core() -> Option<Self> {
        Self::take(rayon::current_num_threads() - 1)
    }

    fn take(limit: usize) -> Option<Self> {
        // A permit that is refused is dropped here, which undoes the increment.
        let (taken, permit) = (RUNNING.fetch_add(1, Relaxed), Self(()));
        (taken < limit).then_some(permit)
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        RUNNING.fetch_sub(1, Relaxed);
    }
}
