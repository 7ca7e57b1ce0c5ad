//! The present snapshot, and the one way of replacing it.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Arc, Weak};

use confed_client::AllowList;
use confed_limits::{Budget, LimitError, Limits};
use confed_segment::{Access, Folder, Space, Tap, catch_damage};
use confed_sparql::StoredRules;
use confed_store::bulk::Progress;
use confed_store::grammar::is_plain_iri;
use confed_store::{Dataset, StoreOptions, is_prefix};

use crate::bulk_change::is_large;
use crate::bulk_load::BulkLoad;
use crate::commits::Commits;
use crate::maintenance::Maintenance;
use crate::rebuild::Rebuild;
use crate::{CatalogError, GraphSelection, Snapshot, Transaction, disk};

/// What a catalog may do to its data folder. What it does not write there stays in memory.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum FolderUse {
    /// It is the folder's one writer, and migrates it from an older format.
    #[default]
    Write,
    /// As `Write`, but it only reads a folder of an older format.
    WriteIfCurrent,
    /// It reads the folder as of one moment, also beside its writer.
    Read,
}

#[derive(Clone, Debug, Default)]
pub struct Settings {
    /// The folder that keeps the stores. Without one they live in memory only.
    pub data: Option<PathBuf>,
    pub folder_use: FolderUse,
    /// Sees each change to the folder, for tests.
    pub tap: Option<Tap>,
    pub limits: Limits,
    /// For the stores that have none of their own.
    pub index: confed_index::Settings,
    /// `HOST` or `HOST:PORT`: what `SERVICE`, `LOAD` and JSON-LD contexts may reach, beside the members.
    pub allow_services: Vec<String>,
    /// Those that need no declaration, and that win over those of the stores' files.
    pub prefixes: BTreeMap<String, String>,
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

struct Shared {
    settings: Settings,
    maintenance: Arc<Maintenance>,
    /// False for a reader of a folder, where a compaction would only copy all of it into memory.
    is_maintained: bool,
    allowed: Arc<AllowList>,
}

/// The folder is free for others once the last handle is gone.
impl Drop for Shared {
    fn drop(&mut self) {
        self.maintenance.stop();
    }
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
        if let Some((prefix, _)) =
            settings.prefixes.iter().find(|(prefix, iri)| !is_prefix(prefix) || !is_plain_iri(iri))
        {
            return Err(CatalogError::InvalidPrefix(prefix.clone()));
        }
        let (snapshot, disk) = match &settings.data {
            Some(path) => {
                let open = |access| Folder::open(path, access, settings.tap.clone()).map(|folder| (folder, access));
                let (folder, access) = match settings.folder_use {
                    FolderUse::Write => open(Access::Write)?,
                    FolderUse::WriteIfCurrent if !open(Access::Read)?.0.has_format_1() => open(Access::Write)?,
                    _ => open(Access::Read)?,
                };
                let opened = catch_damage(|| disk::open(folder, access, settings.limits.load_memory))?;
                opened.map_err(|error| error.in_folder(path))?
            }
            None => Default::default(),
        };
        let space = disk.as_ref().map_or_else(Space::default, |disk| disk.folder.space());
        let is_maintained = disk.is_some() || settings.data.is_none();
        let maintenance =
            Arc::new(Maintenance::new(Commits::new(snapshot, disk), space.with_memory(settings.limits.load_memory)));
        let shared = Shared { settings, maintenance, is_maintained, allowed: Arc::new(allowed) };
        let catalog = Self { shared: Arc::new(shared), budget: None };
        catalog.maintain_if_due();
        Ok(catalog)
    }

    fn commits(&self) -> &Commits {
        &self.shared.maintenance.commits
    }

    fn maintain_if_due(&self) {
        if self.shared.is_maintained {
            self.shared.maintenance.start_if_due();
        }
    }

    /// Has the next manifest written in the background.
    pub(crate) fn merge_soon(&self) {
        self.shared.maintenance.merge_soon();
        self.maintain_if_due();
    }

    pub(crate) fn downgrade(&self) -> WeakCatalog {
        WeakCatalog(Arc::downgrade(&self.shared))
    }

    /// Has `observer` called with the present snapshot after each write. It is dropped with the catalog.
    pub fn observe(&self, observer: impl Fn(&Snapshot) + Send + Sync + 'static) {
        self.commits().observers.write().push(Box::new(observer));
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
        self.commits().current()
    }

    pub(crate) fn budget(&self) -> Option<&Arc<Budget>> {
        self.budget.as_ref()
    }

    pub(crate) fn check_budget(&self) -> Result<(), LimitError> {
        self.budget.as_ref().map_or(Ok(()), |budget| budget.check())
    }

    /// Where large work through this handle keeps what it builds.
    pub fn space(&self) -> Space {
        self.shared.maintenance.space_within(self.budget())
    }

    /// Gives the error of the budget for work that it has stopped, and names the folder in that folder's faults.
    pub(crate) fn explain(&self, error: CatalogError) -> CatalogError {
        self.check_budget().err().map_or_else(|| error.in_folder(self.shared.maintenance.space.folder()), Into::into)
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
        let turn = self.commits().turn(self.budget.as_deref()).map_err(CatalogError::from)?;
        let mut transaction = Transaction::new(&turn.head);
        let outcome = work(&mut transaction)?;
        self.check_budget().map_err(CatalogError::from)?;
        let after = transaction.into_snapshot();
        let removed = after.garbage.removed_quads.saturating_sub(turn.head.garbage.removed_quads);
        turn.commit(after)?;
        if is_large(removed as usize, &self.shared.maintenance.space) {
            self.shared.maintenance.merge_soon();
        }
        self.maintain_if_due();
        Ok(outcome)
    }

    /// An optimistic write: `work` holds no lock. If another write commits first, it changes nothing and gives `None`.
    pub fn write_if_first<T, E: From<CatalogError>>(
        &self,
        work: impl FnOnce(&mut Transaction<'_>) -> Result<T, E>,
    ) -> Result<Option<T>, E> {
        let before = self.commits().head();
        let mut tentative = Transaction::new(&before);
        let outcome = work(&mut tentative)?;
        self.try_write(|transaction| {
            Ok(std::ptr::eq(transaction.before, tentative.before).then(|| {
                transaction.after = tentative.after;
                outcome
            }))
        })
    }

    /// Runs large work beside the writers, once no other is running. It has to install its result.
    pub(crate) fn rebuild<T>(
        &self,
        work: impl FnOnce(Rebuild<'_>) -> Result<T, CatalogError>,
    ) -> Result<T, CatalogError> {
        let outcome = work(self.shared.maintenance.rebuild(self.budget())?).map_err(|error| self.explain(error));
        self.maintain_if_due();
        outcome
    }

    /// Moves what the log has into segments, so that the next start has nothing to replay.
    pub fn merge(&self) -> Result<(), CatalogError> {
        self.finish_maintenance();
        if self.commits().log_bytes() > 0 { self.shared.maintenance.merge() } else { Ok(()) }
    }

    /// Drops the unused terms, and numbers the others in order.
    pub fn compact(&self, progress: &Progress) -> Result<(), CatalogError> {
        self.shared.maintenance.compact(true, self.budget(), progress).map_err(|error| self.explain(error))
    }

    /// Returns once the merges and compactions that are due have ended.
    pub fn finish_maintenance(&self) {
        self.shared.maintenance.wait();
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
        if is_large(self.snapshot().quad_count(store, selection)?, &self.shared.maintenance.space) {
            let load =
                BulkLoad { store, creates: None, replaces: Some(selection), staged: None, on_read: &|_, _, _| () };
            return self.rebuild(|rebuild| load.run(rebuild, &Progress::default()).map(drop));
        }
        self.write(|transaction| transaction.clear(store, selection, false))
    }

    /// Replaces the stored rules.
    pub fn set_rules(&self, text: &str) -> Result<(), CatalogError> {
        self.set_rules_if(text, |_| true).map(drop)
    }

    /// The same if `expects` takes the text of the present ones. Gives whether it did.
    pub fn set_rules_if(&self, text: &str, expects: impl FnOnce(&str) -> bool) -> Result<bool, CatalogError> {
        self.limits().check_size(text)?;
        let rules = Arc::new(StoredRules::parse::<CatalogError>(text, self.limits())?);
        self.write(|transaction| {
            let is_expected = expects(transaction.after.rules.text());
            if is_expected {
                transaction.after.rules = rules;
            }
            Ok(is_expected)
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
