//! Reads a store's files again, and applies only the difference.

use std::sync::Arc;

use confed_limits::LimitError;
use confed_store::bulk::Progress;
use confed_store::{Change, Reload};

use super::FileStores;
use super::origins::{Origin, stamps};
use super::partial_write::PartialWrite;
use crate::bulk_change::is_large;
use crate::member::LocalStore;
use crate::provenance::{FileStamp, Provenance};
use crate::rebuild::Rebuild;
use crate::{CatalogError, Importer, Refreshed, Staged, Transaction};

/// What set off a refresh, which decides how much it may remove.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Trigger {
    Watch,
    Request,
    Force,
}

impl FileStores {
    /// Makes a local store equal to its files. Unless `force` is set, it refuses to undo the store's own updates.
    pub fn refresh(&self, store: &str, force: bool) -> Result<Refreshed, CatalogError> {
        self.refresh_by(store, if force { Trigger::Force } else { Trigger::Request })
    }

    pub(super) fn refresh_by(&self, store: &str, trigger: Trigger) -> Result<Refreshed, CatalogError> {
        self.catalog.snapshot().local(store)?;
        let origin = self.origins.0.lock().get(store).cloned();
        let origin = origin.ok_or_else(|| CatalogError::NoFiles(store.to_owned()))?;
        let outcome = stamps(&origin.paths).and_then(|before| {
            let staged = Importer(self.catalog.clone())
                .stage(&origin.options, |loader, options| Ok(loader.files(&origin.paths, options)?))?;
            let refresh = Refresh { store, origin: &origin, files: before, staged, trigger };
            let quads = refresh.staged.loaded.quad_count + self.catalog.snapshot().local(store)?.written().len();
            match is_large(quads, &self.catalog.space()) {
                true => self.catalog.rebuild(|rebuild| refresh.in_bulk(rebuild)),
                false => self.catalog.write(|transaction| refresh.in_transaction(transaction)),
            }
        });
        // These two errors are about the request, and say nothing about the files.
        if trigger == Trigger::Watch
            || !matches!(outcome, Err(CatalogError::WouldUndoUpdates(_) | CatalogError::Limit(LimitError::Cancelled)))
        {
            self.origins.report(store, outcome.as_ref().err());
        }
        outcome
    }
}

/// A store's files, which have been read.
struct Refresh<'a> {
    store: &'a str,
    origin: &'a Origin,
    /// As they were before that.
    files: Vec<FileStamp>,
    staged: Staged,
    trigger: Trigger,
}

impl Refresh<'_> {
    fn in_transaction(&self, transaction: &mut Transaction<'_>) -> Result<Refreshed, CatalogError> {
        let quads = transaction.adopt(&self.staged)?;
        let old = transaction.before.local(self.store)?;
        let refreshed = Refreshed::of(Reload::of_quads(old.written(), quads, &transaction.after.dictionary));
        self.check(old, &refreshed)?;
        transaction.refresh(self.store, &refreshed)?;
        self.conclude(transaction).map(|()| refreshed)
    }

    fn in_bulk(mut self, rebuild: Rebuild<'_>) -> Result<Refreshed, CatalogError> {
        let (parsed, progress) = (std::mem::take(&mut self.staged.parsed), &Progress::default());
        let refreshed = rebuild.base.compared(self.store, parsed, &self.staged.loaded, &rebuild.space, progress)?;
        self.check(rebuild.base.local(self.store)?, &refreshed)?;
        let result = rebuild.base.refreshed(self.store, &refreshed, &rebuild.space, progress)?;
        let mut transaction = Transaction::new(&result);
        self.conclude(&mut transaction)?;
        rebuild.install_changed(transaction.into_snapshot(), &[self.store], &|store, _| match self.trigger {
            Trigger::Force => Ok(Change::default()),
            _ => Err(CatalogError::WouldUndoUpdates(store.to_owned())),
        })?;
        Ok(refreshed)
    }

    /// Whether a change of this size may be made.
    fn check(&self, old: &LocalStore, refreshed: &Refreshed) -> Result<(), CatalogError> {
        let is_guarded = self.trigger == Trigger::Watch && refreshed.removed > 0;
        if stamps(&self.origin.paths)? != self.files {
            Err(PartialWrite::Changing.into_error(self.store))
        } else if let Some(partial_write) = PartialWrite::detect(&self.staged.loaded, old).filter(|_| is_guarded) {
            Err(partial_write.into_error(self.store))
        } else if !refreshed.is_empty() && old.is_edited && self.trigger != Trigger::Force {
            Err(CatalogError::WouldUndoUpdates(self.store.to_owned()))
        } else {
            Ok(())
        }
    }

    fn conclude(&self, transaction: &mut Transaction<'_>) -> Result<(), CatalogError> {
        for skipped in &self.staged.loaded.skipped {
            tracing::warn!(store = self.store, count = skipped.count, "broken statements were skipped");
        }
        let member = transaction.edit_local(self.store)?;
        let (files, prefixes) = (self.files.clone(), self.staged.loaded.prefixes.clone());
        member.provenance = Arc::new(Provenance { files, table: self.origin.options.table.clone(), prefixes });
        member.is_edited = false;
        Ok(())
    }
}
