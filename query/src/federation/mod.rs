//! The stores, and every way of changing them.
//!
//! Invariant: readers take a [`Snapshot`] and never wait. One writer at a time builds the next snapshot in a
//! [`Transaction`], makes it durable, and only then swaps it in. No writer waits for a file or a server meanwhile.

mod backup;
mod files;
mod indexing;
mod member;
mod persistence;
mod refresh;
mod remote;
mod snapshot;
mod staging;
mod summaries;
mod sweep;
mod transaction;
mod upload;

use std::path::PathBuf;
use std::sync::Arc;

use confed_client::AllowList;
use confed_store::StoreOptions;
pub use files::FileStore;
use indexing::Indexer;
pub use member::Member;
use parking_lot::{Mutex, RwLock};
use persistence::Persistence;
use refresh::Origins;
pub use refresh::Refreshed;
pub(crate) use remote::Remote;
pub use snapshot::{Part, Snapshot};
pub(crate) use staging::Staged;
use summaries::Summaries;
pub(crate) use transaction::Transaction;
pub use upload::{Upload, Uploaded};

use crate::budget::{Budget, MemoryPool};
use crate::remote::Replies;
use crate::{Cancel, Error, Limits, Request, StoredRules};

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
pub struct Federation {
    shared: Arc<Shared>,
    /// What the work through this handle keeps to, where it has no [`Request`] of its own.
    budget: Option<Arc<Budget>>,
    /// Stands between this handle's queries and remote stores, during an update.
    pub(crate) replies: Option<Arc<Replies>>,
}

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
        Ok(Self::of(Arc::new(Shared {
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

    fn of(shared: Arc<Shared>) -> Self {
        Self { shared, budget: None, replies: None }
    }

    /// A handle whose writes, backups and probes keep to this budget.
    pub fn within(&self, budget: Arc<Budget>) -> Self {
        Self { budget: Some(budget), ..self.clone() }
    }

    pub fn settings(&self) -> &Settings {
        &self.shared.settings
    }

    pub fn limits(&self) -> &Limits {
        &self.shared.settings.limits
    }

    pub(crate) fn allowed(&self) -> &Arc<AllowList> {
        &self.shared.allowed
    }

    /// The bytes that running queries and caches hold.
    pub fn memory_in_use(&self) -> usize {
        self.shared.memory.bytes()
    }

    pub(crate) fn path_cache(&self) -> &Arc<confed_cfpq::Cache> {
        &self.shared.memory.path_cache
    }

    pub fn snapshot(&self) -> Arc<Snapshot> {
        self.shared.current.read().clone()
    }

    pub fn budget(&self, request: &Request) -> Arc<Budget> {
        Arc::new(Budget::new(self.limits(), request.timeout, request.cancel.clone(), self.shared.memory.clone()))
    }

    /// For an upload, an export, a refresh or a backup.
    pub fn transfer_budget(&self, cancel: Cancel) -> Arc<Budget> {
        Arc::new(Budget::for_transfer(self.limits(), cancel, self.shared.memory.clone()))
    }

    fn check_budget(&self) -> Result<(), Error> {
        self.budget.as_ref().map_or(Ok(()), |budget| budget.check())
    }

    /// All that `work` does is committed if it succeeds within the budget, and none of it otherwise.
    pub(crate) fn write<T>(&self, work: impl FnOnce(&mut Transaction<'_>) -> Result<T, Error>) -> Result<T, Error> {
        let writer = &self.shared.writer;
        let mut persistence = self.budget.as_ref().map_or_else(|| Ok(writer.lock()), |budget| budget.lock(writer))?;
        let checked = |transaction: &mut Transaction<'_>| {
            let outcome = work(transaction)?;
            self.check_budget().map(|()| outcome)
        };
        let outcome = self.commit(&mut persistence, checked)?;
        self.sweep_if_due(&mut persistence);
        drop(persistence);
        self.path_cache().trim();
        self.wake_indexer();
        Ok(outcome)
    }

    /// As [`Self::write`], but `work` holds no lock. If another write comes first, it is for nothing and gives `None`.
    pub(crate) fn write_if_first<T>(
        &self,
        work: impl FnOnce(&mut Transaction<'_>) -> Result<T, Error>,
    ) -> Result<Option<T>, Error> {
        let before = self.snapshot();
        let mut draft = Transaction::new(&before);
        let outcome = work(&mut draft)?;
        self.write(|transaction| {
            Ok(std::ptr::eq(transaction.before, draft.before).then(|| {
                (transaction.after, transaction.pending) = (draft.after, draft.pending);
                outcome
            }))
        })
    }

    /// From now on writes change the stores in memory only, and the data folder is free for others.
    pub fn leave_data_folder(&self) {
        self.shared.writer.lock().close();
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
        *self.shared.current.write() = after;
        Ok(outcome)
    }

    /// Adds an empty local store.
    pub fn create_store(&self, name: &str) -> Result<(), Error> {
        self.write(|transaction| transaction.create(name, StoreOptions::default(), self.settings().index))
    }

    pub fn delete_store(&self, name: &str) -> Result<(), Error> {
        self.write(|transaction| transaction.remove(name).map(|()| transaction.after.litter.call_for_a_look()))?;
        self.shared.origins.forget(name);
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
