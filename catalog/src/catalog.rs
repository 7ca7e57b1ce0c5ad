//! The present snapshot, and the one way of replacing it.

use std::path::PathBuf;
use std::sync::{Arc, Weak};

use confed_client::AllowList;
use confed_limits::{Budget, LimitError, Limits};
use confed_sparql::StoredRules;
use confed_store::{Dataset, StoreOptions};
use parking_lot::{Mutex, RwLock};

use crate::persistence::Persistence;
use crate::{CatalogError, GraphSelection, Snapshot, Transaction, compaction};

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
pub struct Catalog {
    shared: Arc<Shared>,
    /// What the work through this handle keeps to.
    budget: Option<Arc<Budget>>,
}

/// A handle that does not keep the stores alive, for background threads.
pub(crate) struct WeakCatalog(Weak<Shared>);

type Observer = Box<dyn Fn(&Snapshot) + Send + Sync>;

struct Shared {
    settings: Settings,
    /// Locked only for as long as it takes to copy or swap a pointer.
    current: RwLock<Arc<Snapshot>>,
    /// Held for the whole of a write.
    writer: Mutex<Persistence>,
    observers: RwLock<Vec<Observer>>,
    allowed: Arc<AllowList>,
}

impl WeakCatalog {
    pub fn upgrade(&self) -> Option<Catalog> {
        self.0.upgrade().map(|shared| Catalog { shared, budget: None })
    }
}

impl Catalog {
    pub fn open(settings: Settings) -> Result<Self, CatalogError> {
        let allowed = AllowList::new(&settings.allow_services)
            .map_err(|cause| CatalogError::BadSettings { place: "allowed services".into(), cause })?;
        let (persistence, snapshot) = Persistence::open(settings.data.as_deref())?;
        let (current, writer) = (RwLock::new(Arc::new(snapshot)), Mutex::new(persistence));
        let shared = Shared { settings, current, writer, observers: RwLock::default(), allowed: Arc::new(allowed) };
        Ok(Self { shared: Arc::new(shared), budget: None })
    }

    pub(crate) fn downgrade(&self) -> WeakCatalog {
        WeakCatalog(Arc::downgrade(&self.shared))
    }

    /// Has `observer` called with the present snapshot after each write. It is dropped with the catalog.
    pub fn observe(&self, observer: impl Fn(&Snapshot) + Send + Sync + 'static) {
        self.shared.observers.write().push(Box::new(observer));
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

    /// The hosts beside the members that may be reached.
    pub fn allowed(&self) -> &Arc<AllowList> {
        &self.shared.allowed
    }

    pub fn snapshot(&self) -> Arc<Snapshot> {
        self.shared.current.read().clone()
    }

    pub(crate) fn budget(&self) -> Option<&Arc<Budget>> {
        self.budget.as_ref()
    }

    pub(crate) fn check_budget(&self) -> Result<(), LimitError> {
        self.budget.as_ref().map_or(Ok(()), |budget| budget.check())
    }

    /// All that `work` does is committed if it succeeds within the budget, and none of it otherwise.
    pub fn write<T>(
        &self,
        work: impl FnOnce(&mut Transaction<'_>) -> Result<T, CatalogError>,
    ) -> Result<T, CatalogError> {
        self.try_write(work)
    }

    /// As [`Self::write`], for work that has errors of its own.
    pub fn try_write<T, E: From<CatalogError>>(
        &self,
        work: impl FnOnce(&mut Transaction<'_>) -> Result<T, E>,
    ) -> Result<T, E> {
        let writer = &self.shared.writer;
        let locked = self.budget.as_ref().map_or_else(|| Ok(writer.lock()), |budget| budget.lock(writer));
        let (mut persistence, before) = (locked.map_err(CatalogError::from)?, self.snapshot());
        let mut transaction = Transaction::new(&before);
        let outcome = work(&mut transaction)?;
        self.check_budget().map_err(CatalogError::from)?;
        self.commit(&mut persistence, transaction)?;
        drop(before);
        self.compact_if_due(&mut persistence);
        drop(persistence);
        let present = self.snapshot();
        self.shared.observers.read().iter().for_each(|observer| observer(&present));
        Ok(outcome)
    }

    /// An optimistic write: `work` holds no lock. If another write commits first, it changes nothing and gives `None`.
    pub fn write_if_first<T, E: From<CatalogError>>(
        &self,
        work: impl FnOnce(&mut Transaction<'_>) -> Result<T, E>,
    ) -> Result<Option<T>, E> {
        let before = self.snapshot();
        let mut tentative = Transaction::new(&before);
        let outcome = work(&mut tentative)?;
        self.try_write(|transaction| {
            Ok(std::ptr::eq(transaction.before, tentative.before).then(|| {
                (transaction.after, transaction.pending) = (tentative.after, tentative.pending);
                outcome
            }))
        })
    }

    /// From now on writes change the stores in memory only, and the data folder is free for others.
    pub fn leave_data_folder(&self) {
        self.shared.writer.lock().close();
    }

    fn commit(&self, persistence: &mut Persistence, transaction: Transaction<'_>) -> Result<(), CatalogError> {
        let after = Arc::new(persistence.commit(transaction)?);
        *self.shared.current.write() = after;
        Ok(())
    }

    /// It is a transaction of its own, so that a write which fits on the disk never fails for a compaction that does not.
    fn compact_if_due(&self, persistence: &mut Persistence) {
        let before = self.snapshot();
        let mut commit = |work: fn(&mut Transaction<'_>)| {
            let mut transaction = Transaction::new(&before);
            work(&mut transaction);
            self.commit(persistence, transaction)
        };
        if compaction::is_due(&before)
            && let Err(error) = commit(compaction::compact)
        {
            tracing::warn!(%error, "unused terms are kept for now");
            // Or else each write would try again.
            commit(compaction::postpone).ok();
        }
    }

    /// Adds an empty local store.
    pub fn create_store(&self, name: &str) -> Result<(), CatalogError> {
        self.write(|transaction| {
            transaction.create(name, Dataset::default(), StoreOptions::default(), self.settings().index)
        })
    }

    pub fn delete_store(&self, name: &str) -> Result<(), CatalogError> {
        self.write(|transaction| {
            // Has the dictionary checked for unused terms right away.
            transaction.after.garbage.bytes_when_checked = 0;
            transaction.remove(name)
        })
    }

    /// Removes a named graph, or empties the default graph or the whole store.
    pub fn drop_graphs(&self, store: &str, selection: &GraphSelection) -> Result<(), CatalogError> {
        self.write(|transaction| transaction.change(store, &transaction.snapshot().dropping(store, selection)?))
    }

    /// Replaces the stored rules.
    pub fn set_rules(&self, text: &str) -> Result<(), CatalogError> {
        self.limits().check_size(text)?;
        let rules = Arc::new(StoredRules::parse::<CatalogError>(text, self.limits())?);
        self.write(|transaction| {
            transaction.after.rules = rules;
            Ok(())
        })
    }

    /// Applies the text of the configured rule files if it has changed. Otherwise rules that were set later stay.
    pub fn configure_rules(&self, text: &str) -> Result<(), CatalogError> {
        let rules = Arc::new(StoredRules::parse::<CatalogError>(text, self.limits())?);
        self.write(|transaction| {
            if *transaction.after.configured_rules != *text {
                (transaction.after.rules, transaction.after.configured_rules) = (rules, text.into());
            }
            Ok(())
        })
    }
}
