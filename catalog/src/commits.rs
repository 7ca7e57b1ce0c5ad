//! Makes snapshots durable and then visible, many in one sync (group commit).
//!
//! A writer builds on the *head*: the latest snapshot, durable or not. It then lets the next writer in, and waits.
//! One of those who wait writes what differs between the *current* snapshot and the head as one record, for all of them.
//!
//! Invariant: readers see only what is durable. If a record fails, so does every write that was built on it.

use std::sync::{Arc, OnceLock};

use confed_limits::{Budget, LimitError};
use confed_segment::{DiskError, DiskFault, catch_damage};
use parking_lot::{Condvar, Mutex, MutexGuard, RwLock};

use crate::disk::{Disk, Record};
use crate::{CatalogError, Snapshot};

pub(crate) type Observer = Box<dyn Fn(&Snapshot) + Send + Sync>;

pub(crate) struct Commits {
    /// Locked only for as long as it takes to copy or swap a pointer.
    current: RwLock<Arc<Snapshot>>,
    /// Held while a snapshot is built.
    writer: Mutex<()>,
    queue: Mutex<Queue>,
    /// Held while a record is written.
    pub disk: Option<Mutex<Disk>>,
    pub observers: RwLock<Vec<Observer>>,
}

struct Queue {
    head: Arc<Snapshot>,
    /// The writes that the next record will have.
    batch: Arc<Batch>,
    is_syncing: bool,
    last_failure: Option<DiskError>,
    /// The size of the log, as of the last record.
    log_bytes: u64,
}

#[derive(Default)]
struct Batch {
    outcome: OnceLock<Result<(), DiskError>>,
    /// Wakes its writers when it has an outcome, and one of them when it is its turn.
    wake: Condvar,
}

/// The right to build the next snapshot.
pub(crate) struct Turn<'a> {
    commits: &'a Commits,
    guard: MutexGuard<'a, ()>,
    pub head: Arc<Snapshot>,
}

pub(crate) fn lock<'a, T>(mutex: &'a Mutex<T>, budget: Option<&Budget>) -> Result<MutexGuard<'a, T>, LimitError> {
    budget.map_or_else(|| Ok(mutex.lock()), |budget| budget.lock(mutex))
}

impl Commits {
    pub fn new(snapshot: Snapshot, disk: Option<Disk>) -> Self {
        let (head, log_bytes) = (Arc::new(snapshot), disk.as_ref().map_or(0, |disk| disk.generation.log.bytes()));
        let queue =
            Queue { head: head.clone(), batch: Arc::default(), is_syncing: false, last_failure: None, log_bytes };
        let (current, queue, disk) = (RwLock::new(head), Mutex::new(queue), disk.map(Mutex::new));
        Self { current, writer: Mutex::default(), queue, disk, observers: RwLock::default() }
    }

    pub fn current(&self) -> Arc<Snapshot> {
        self.current.read().clone()
    }

    pub fn head(&self) -> Arc<Snapshot> {
        self.queue.lock().head.clone()
    }

    pub fn log_bytes(&self) -> u64 {
        self.queue.lock().log_bytes
    }

    pub fn turn(&self, budget: Option<&Budget>) -> Result<Turn<'_>, LimitError> {
        let guard = lock(&self.writer, budget)?;
        Ok(Turn { commits: self, guard, head: self.head() })
    }

    /// Returns once the open batch is durable, and writes it unless another thread does.
    fn wait(&self, mut queue: MutexGuard<'_, Queue>, disk: &Mutex<Disk>) -> Result<(), DiskError> {
        let batch = queue.batch.clone();
        while queue.is_syncing && batch.outcome.get().is_none() {
            batch.wake.wait(&mut queue);
        }
        if let Some(outcome) = batch.outcome.get() {
            return outcome.clone();
        }
        let (before, after) = (self.current(), queue.head.clone());
        (queue.batch, queue.is_syncing) = (Arc::default(), true);
        let outcome = MutexGuard::unlocked(&mut queue, || append(&mut disk.lock(), &before, &after));
        match &outcome {
            Ok(log_bytes) => (*self.current.write(), queue.log_bytes) = (after, *log_bytes),
            Err(error) => {
                (queue.head, queue.last_failure) = (before.clone(), Some(error.clone()));
                std::mem::take(&mut queue.batch).end(Err(error.clone()));
            }
        }
        queue.is_syncing = false;
        queue.batch.wake.notify_one();
        batch.end(outcome.clone().map(drop));
        drop(queue);
        outcome.map(|_| self.notify())
    }

    pub fn notify(&self) {
        let present = self.current();
        // An observer that meets damage is no reason to fail a write that is durable.
        catch_damage(|| self.observers.read().iter().for_each(|observer| observer(&present))).ok();
    }
}

impl Batch {
    fn end(&self, outcome: Result<(), DiskError>) {
        self.outcome.get_or_init(|| outcome);
        self.wake.notify_all();
    }
}

/// Gives the size of the log.
fn append(Disk { generation, folder, .. }: &mut Disk, before: &Snapshot, after: &Snapshot) -> Result<u64, DiskError> {
    // Others are waiting, so not even a fault of our own may unwind from here.
    let record =
        std::panic::AssertUnwindSafe(|| catch_damage(|| Record::between(before, after).map(|own| own.to_bytes())));
    let crashed = |_| folder.error(std::io::Error::other("confed failed on this write, which is a bug").into());
    let appended = std::panic::catch_unwind(record).map_err(crashed)??.map(|record| generation.log.commit(&record));
    appended.transpose().map(|_| generation.log.bytes()).map_err(|fault: DiskFault| folder.error(fault))
}

impl Turn<'_> {
    /// Returns once `after` is durable and visible. The next writer need not wait for that.
    pub fn commit(self, after: Snapshot) -> Result<(), CatalogError> {
        let Self { commits, guard, head } = self;
        let (mut queue, after) = (commits.queue.lock(), Arc::new(after));
        if let Some(failure) = queue.last_failure.as_ref().filter(|_| !Arc::ptr_eq(&queue.head, &head)) {
            return Err(failure.clone().into());
        }
        queue.head = after.clone();
        let Some(disk) = &commits.disk else {
            *commits.current.write() = after;
            drop((queue, guard));
            commits.notify();
            return Ok(());
        };
        drop((guard, after));
        Ok(commits.wait(queue, disk)?)
    }

    /// Waits until no write is under way, and gives what then is both the head and current.
    pub fn drain(&mut self) -> &Arc<Snapshot> {
        if let Some(disk) = &self.commits.disk {
            // If that fails, it is the failure of those writes.
            self.commits.wait(self.commits.queue.lock(), disk).ok();
        }
        self.head = self.commits.head();
        &self.head
    }

    /// After [`Self::drain`], puts a snapshot in place that has been made durable by other means.
    pub fn replace(self, after: Snapshot, log_bytes: u64) {
        let (mut queue, after) = (self.commits.queue.lock(), Arc::new(after));
        (queue.head, queue.log_bytes, *self.commits.current.write()) = (after.clone(), log_bytes, after);
        drop((queue, self.guard));
        self.commits.notify();
    }
}
