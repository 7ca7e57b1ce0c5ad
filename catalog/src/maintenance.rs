//! Merges the log into segments, and compacts the dictionary, on a thread of its own.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::mpsc::{self, Sender};

use confed_limits::{Budget, spawn};
use confed_segment::{Space, catch_damage};
use confed_store::Renumbering;
use confed_store::bulk::Progress;
use parking_lot::{Condvar, Mutex};

use crate::commits::{Commits, lock};
use crate::rebuild::Rebuild;
use crate::snapshot::Garbage;
use crate::{CatalogError, Snapshot, compaction};

/// A start replays the log, and what it has is in memory until it is merged. So it is kept to this, or less where
/// memory is short.
const LOG_BYTES: usize = 4 << 20;

pub(crate) struct Maintenance {
    pub commits: Commits,
    /// For all large work. It has the folder, if this process writes to one.
    pub space: Space,
    /// Held for the whole of a [`Rebuild`].
    rebuilding: Mutex<()>,
    /// The size of the log at which the next merge is due.
    merge_at: AtomicU64,
    is_stopping: Arc<AtomicBool>,
    is_running: Arc<(Mutex<bool>, Condvar)>,
    /// It stays between jobs: the allocator keeps what a thread has freed, so each new thread would add to the memory.
    thread: Mutex<Option<Sender<Arc<Self>>>>,
}

impl Maintenance {
    pub fn new(commits: Commits, space: Space) -> Self {
        let (rebuilding, merge_at, is_stopping, is_running, thread) = Default::default();
        let maintenance = Self { commits, space, rebuilding, merge_at, is_stopping, is_running, thread };
        maintenance.schedule_merge(0);
        maintenance
    }

    /// Waits for the one before it. It ends early if the budget runs out.
    pub fn rebuild<'a>(&'a self, budget: Option<&'a Arc<Budget>>) -> Result<Rebuild<'a>, CatalogError> {
        let alone = lock(&self.rebuilding, budget.map(|budget| &**budget))?;
        Ok(Rebuild::new(&self.commits, alone, self.space_within(budget), budget.map(|budget| &**budget)))
    }

    pub fn space_within(&self, budget: Option<&Arc<Budget>>) -> Space {
        let (budget, is_stopping) = (budget.cloned(), self.is_stopping.clone());
        self.space
            .clone()
            .until(move || is_stopping.load(Relaxed) || budget.as_ref().is_some_and(|own| own.check().is_err()))
    }

    /// A merge writes the manifest anew, so it also waits until the log is as large as that.
    fn schedule_merge(&self, from: u64) {
        let manifest = self.commits.disk.as_ref().map_or(0, |disk| disk.lock().manifest_bytes);
        self.merge_at.store(from + LOG_BYTES.min(self.space.memory() / 64).max(manifest) as u64, Relaxed);
    }

    /// For work that changes which segments are in use, and leaves little in the log.
    pub fn merge_soon(&self) {
        self.merge_at.store(0, Relaxed);
    }

    fn is_merge_due(&self) -> bool {
        self.space.has_folder() && self.commits.log_bytes() >= self.merge_at.load(Relaxed)
    }

    fn is_due(&self) -> bool {
        !self.is_stopping.load(Relaxed) && (self.is_merge_due() || compaction::is_check_due(&self.commits.current()))
    }

    pub fn start_if_due(self: &Arc<Self>) {
        let mut is_running = self.is_running.0.lock();
        if *is_running || !self.is_due() {
            return;
        }
        let mut thread = self.thread.lock();
        if thread.is_none() {
            let (sender, jobs) = mpsc::channel();
            // Without a thread, the next write tries again.
            *thread = spawn(move || jobs.into_iter().for_each(Self::run_while_due)).ok().map(|_| sender);
        }
        *is_running = thread.as_ref().is_some_and(|thread| thread.send(self.clone()).is_ok());
    }

    fn run_while_due(self: Arc<Self>) {
        let running = self.is_running.clone();
        let mut is_running = loop {
            let has_worked = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| self.work())).unwrap_or(false);
            let is_running = running.0.lock();
            if !has_worked || !self.is_due() {
                break is_running;
            }
        };
        // Whoever waits may open the folder again at once, so this thread lets go of it first.
        drop(self);
        *is_running = false;
        running.1.notify_all();
    }

    /// Whether it has succeeded.
    fn work(&self) -> bool {
        let outcome = |what: &str, work: &dyn Fn() -> Result<(), CatalogError>| {
            let outcome = catch_damage(work).unwrap_or_else(|damage| Err(damage.into()));
            let failure = outcome.as_ref().err().filter(|_| !self.is_stopping.load(Relaxed));
            failure.inspect(|error| tracing::warn!(%error, "{what}"));
            outcome.is_ok()
        };
        let mut is_whole = true;
        if compaction::is_check_due(&self.commits.current()) {
            is_whole = outcome("unused terms are kept for now", &|| self.compact(false, None, &Progress::default()));
            // Or else each write would try again.
            if !is_whole && !self.is_stopping.load(Relaxed) {
                self.postpone_compaction(&self.commits.current()).ok();
            }
        }
        if self.is_merge_due() {
            is_whole &= outcome("the log is not merged for now", &|| self.merge());
        }
        is_whole
    }

    /// Moves what the log has into segments, and leaves an empty one.
    pub fn merge(&self) -> Result<(), CatalogError> {
        let rebuild = self.rebuild(None)?;
        let (result, ids) = (Snapshot::clone(&rebuild.base), Renumbering::keeping(&rebuild.base.dictionary));
        self.merge_at.store(u64::MAX, Relaxed);
        let outcome = rebuild.install_equal(result, ids).map_err(|error| error.in_folder(self.space.folder()));
        if self.merge_at.load(Relaxed) > 0 {
            self.schedule_merge(if outcome.is_ok() { 0 } else { self.commits.log_bytes() });
        }
        outcome
    }

    pub fn compact(
        &self,
        is_forced: bool,
        budget: Option<&Arc<Budget>>,
        progress: &Progress,
    ) -> Result<(), CatalogError> {
        let rebuild = self.rebuild(budget)?;
        let used = compaction::used_terms(&rebuild.base);
        let outcome = match is_forced || compaction::is_worthwhile(&rebuild.base, &used) {
            true => compaction::compact(rebuild, &used, progress),
            false => self.postpone_compaction(&rebuild.base),
        };
        outcome.map_err(|error| error.in_folder(self.space.folder()))
    }

    /// Counts garbage anew, from the snapshot that was checked.
    fn postpone_compaction(&self, checked: &Snapshot) -> Result<(), CatalogError> {
        let (turn, mut garbage) = (self.commits.turn(None)?, Garbage::none(&checked.dictionary));
        garbage.follow(checked.garbage, turn.head.garbage);
        let after = Snapshot { garbage, ..Snapshot::clone(&turn.head) };
        turn.commit(after)
    }

    /// Returns once the thread is idle.
    pub fn wait(&self) {
        let (is_running, ended) = &*self.is_running;
        ended.wait_while(&mut is_running.lock(), |is_running| *is_running);
    }

    pub fn stop(&self) {
        self.is_stopping.store(true, Relaxed);
        self.wait();
    }
}
