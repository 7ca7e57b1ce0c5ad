//! The stores, and every way of changing them.
//!
//! Invariant: readers take a [`Snapshot`] and never wait. One writer at a time builds the next snapshot in a
//! [`Transaction`], makes it durable, and only then swaps it in.

mod backup;
mod files;
mod indexing;
mod member;
mod persistence;
mod refresh;
mod remote;
mod snapshot;
mod summaries;
mod sweep;
mod transaction;
mod upload;

use std::path::PathBuf;
use std::sync::Arc;

use confed_remote::AllowList;
use confed_store::StoreOptions;
pub use files::FileStore;
use indexing::Indexer;
pub use member::Member;
use parking_lot::{Mutex, MutexGuard, RwLock};
use persistence::Persistence;
use refresh::Origins;
pub use refresh::Refreshed;
pub(crate) use remote::Remote;
pub use snapshot::{Part, Snapshot};
use summaries::Summaries;
pub(crate) use transaction::Transaction;
pub use upload::Upload;

use crate::budget::{Budget, MemoryPool};
use crate::{Error, Limits, Request, StoredRules};

#[derive(Clone, Debug, Default)]
pub struct Settings {
    /// The folder that keeps the stores. Without one they live in memory only.
    pub data: Option<PathBuf>,
    pub limits: Limits,
    /// For the stores that have none of their own.
    pub index: confed_index::Settings,
    /// `HOST` or `HOST:PORT`: what `SERVICE`, `LOAD` and JSON-LD contexts may reach, beside the members.
    pub allow_services: Vec<String>,
}

/// A handle: its clones share the stores.
#[derive(Clone)]
pub struct Federation(Arc<Shared>);

struct Shared {
    settings: Settings,
    /// Locked only for as long as it takes to copy or swap a pointer.
    current: RwLock<Arc<Snapshot>>,
    /// Held for the whole of a write.
    writer: Mutex<Persistence>,
    memory: MemoryPool,
    indexer: Indexer,
    origins: Origins,
    summaries: Summaries,
    allowed: Arc<AllowList>,
}

impl Federation {
    pub fn open(settings: Settings) -> Result<Self, Error> {
        let allowed = AllowList::new(&settings.allow_services)
            .map_err(|cause| Error::BadSettings(format!("allowed services: {cause}")))?;
        let (persistence, snapshot) = Persistence::open(settings.data.as_deref())?;
        let (current, writer) = (RwLock::new(Arc::new(snapshot)), Mutex::new(persistence));
        Ok(Self(Arc::new(Shared {
            memory: MemoryPool::new(&settings.limits),
            settings,
            current,
            writer,
            indexer: Indexer::default(),
            origins: Origins::default(),
            summaries: Summaries::default(),
            allowed: Arc::new(allowed),
        })))
    }

    pub fn settings(&self) -> &Settings {
        &self.0.settings
    }

    pub fn limits(&self) -> &Limits {
        &self.0.settings.limits
    }

    pub(crate) fn allowed(&self) -> &Arc<AllowList> {
        &self.0.allowed
    }

    /// The bytes that running queries and caches hold.
    pub fn memory_in_use(&self) -> usize {
        self.0.memory.bytes()
    }

    pub(crate) fn path_cache(&self) -> &Arc<confed_cfpq::Cache> {
        &self.0.memory.path_cache
    }

    pub fn snapshot(&self) -> Arc<Snapshot> {
        self.0.current.read().clone()
    }

    pub(crate) fn budget(&self, request: &Request) -> Arc<Budget> {
        Arc::new(Budget::new(self.limits(), request.timeout, request.cancel.clone(), self.0.memory.clone()))
    }

    /// All that `work` does is committed if it succeeds, and none of it otherwise.
    pub(crate) fn write<T>(&self, work: impl FnOnce(&mut Transaction<'_>) -> Result<T, Error>) -> Result<T, Error> {
        self.write_with(self.0.writer.lock(), work)
    }

    /// As [`Self::write`], but waits for other writers no longer than the budget allows.
    pub(crate) fn write_within<T>(
        &self,
        budget: &Budget,
        work: impl FnOnce(&mut Transaction<'_>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.write_with(self.0.writer.try_lock_for(budget.time_left()).ok_or_else(|| budget.expired())?, work)
    }

    /// From now on writes change the stores in memory only, and the data folder is free for others.
    pub fn leave_data_folder(&self) {
        self.0.writer.lock().close();
    }

    fn write_with<T>(
        &self,
        mut persistence: MutexGuard<'_, Persistence>,
        work: impl FnOnce(&mut Transaction<'_>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let outcome = self.commit(&mut persistence, work)?;
        self.sweep_if_due(&mut persistence);
        drop(persistence);
        self.path_cache().trim();
        self.wake_indexer();
        Ok(outcome)
    }

    fn commit<T>(
        &self,
        persistence: &mut Persistence,
        work: impl FnOnce(&mut Transaction<'_>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let before = self.snapshot();
        let mut transaction = Transaction::new(&before);
        let outcome = work(&mut transaction)?;
        let after = Arc::new(persistence.commit(transaction)?);
        *self.0.current.write() = after;
        Ok(outcome)
    }

    /// Adds an empty local store.
    pub fn create_store(&self, name: &str) -> Result<(), Error> {
        self.write(|transaction| transaction.create(name, StoreOptions::default(), self.settings().index))
    }

    pub fn delete_store(&self, name: &str) -> Result<(), Error> {
        self.write(|transaction| transaction.remove(name).map(|()| transaction.after.litter.call_for_a_look()))?;
        self.0.origins.forget(name);
        Ok(())
    }

    /// Replaces the stored rules.
    pub fn set_rules(&self, text: &str) -> Result<(), Error> {
        self.check_size(text)?;
        let rules = Arc::new(StoredRules::parse(text, self.limits())?);
        self.write(|transaction| {
            transaction.after.rules = rules;
            Ok(())
        })
    }

    /// Takes the text of the configured rule files. Rules that were set since these last changed stay.
    pub fn configure_rules(&self, text: &str) -> Result<(), Error> {
        let rules = Arc::new(StoredRules::parse(text, self.limits())?);
        self.write(|transaction| {
            if *transaction.after.configured_rules != *text {
                (transaction.after.rules, transaction.after.configured_rules) = (rules, text.into());
            }
            Ok(())
        })
    }
}
