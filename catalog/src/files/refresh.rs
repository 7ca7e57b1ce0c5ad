//! Reads a store's files again, and applies only the difference.

use std::path::PathBuf;
use std::sync::Arc;

use confed_limits::LimitError;
use confed_store::bulk::Progress;
use confed_store::{Change, Reload};
use serde::Serialize;

use super::FileStores;
use super::origins::stamps;
use super::partial_write::PartialWrite;
use crate::bulk_change::{BulkChange, is_large};
use crate::member::{FileStamp, LocalStore};
use crate::rebuild::Rebuild;
use crate::{CatalogError, Importer, Snapshot, Staged, Transaction};

/// What set off a refresh, which decides how much it may remove.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Trigger {
    Watch,
    Request,
    Force,
}

/// How many quads a refresh changed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Refreshed {
    pub added: usize,
    pub removed: usize,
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
            let refresh = Refresh { store, paths: &origin.paths, files: before, staged, trigger };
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
            self.origins.report(store, outcome.as_ref().err().map(CatalogError::to_string));
        }
        outcome
    }
}

/// A store's files, which have been read.
struct Refresh<'a> {
    store: &'a str,
    paths: &'a [PathBuf],
    /// As they were before that.
    files: Vec<FileStamp>,
    staged: Staged,
    trigger: Trigger,
}

impl Refresh<'_> {
    fn in_transaction(&self, transaction: &mut Transaction<'_>) -> Result<Refreshed, CatalogError> {
        let quads = transaction.adopt(&self.staged)?;
        let old = transaction.before.local(self.store)?;
        let change = old.written().change_to(quads, &transaction.after.dictionary);
        let refreshed = Refreshed { added: change.added.len(), removed: change.removed.len() };
        self.check(old, refreshed, change.is_empty())?;
        if change.is_empty() {
            // Reading the files again has numbered new blank nodes, which no triple uses if nothing changed.
            transaction.after.dictionary = transaction.before.dictionary.clone();
        }
        transaction.change_written(self.store, &change)?;
        self.conclude(transaction).map(|()| refreshed)
    }

    fn in_bulk(mut self, rebuild: Rebuild<'_>) -> Result<Refreshed, CatalogError> {
        let (parsed, loaded) = (std::mem::take(&mut self.staged.parsed), &self.staged.loaded);
        let (space, progress) = (&rebuild.space, &Progress::default());
        let (old, mut result) = (rebuild.base.local(self.store)?, Snapshot::clone(&rebuild.base));
        let fresh = parsed.numbered(&mut result.dictionary, space, progress)?.dataset(loaded, space, progress)?;
        let memory = if space.has_folder() { space.memory() } else { usize::MAX };
        let reload = Reload::new(old.written(), &fresh, &result.dictionary, memory);
        let (added, removed) = rayon::join(|| reload.added().count(), || reload.removed().count());
        let graphs = Change { dropped: reload.dropped().collect(), ..Change::default() };
        let is_empty = added + removed + graphs.len() == 0;
        self.check(old, Refreshed { added, removed }, is_empty)?;
        if is_empty {
            result.dictionary = rebuild.base.dictionary.clone();
        } else if Snapshot::is_quicker_anew(added + removed, fresh.len()) {
            result.refill(self.store, fresh.clone(), space, progress)?;
        } else {
            let change = BulkChange { removed: Box::new(reload.removed()), added: Box::new(reload.added()), graphs };
            result = result.change_in_bulk(self.store, change, space)?;
        }
        let mut transaction = Transaction::new(&result);
        self.conclude(&mut transaction)?;
        rebuild.install_changed(transaction.into_snapshot(), &[self.store], &|store, _| match self.trigger {
            Trigger::Force => Ok(Change::default()),
            _ => Err(CatalogError::WouldUndoUpdates(store.to_owned())),
        })?;
        Ok(Refreshed { added, removed })
    }

    /// Whether a change of this size may be made.
    fn check(&self, old: &LocalStore, refreshed: Refreshed, is_empty: bool) -> Result<(), CatalogError> {
        let is_guarded = self.trigger == Trigger::Watch && refreshed.removed > 0;
        if stamps(self.paths)? != self.files {
            Err(PartialWrite::Changing.into_error(self.store))
        } else if let Some(partial_write) = PartialWrite::detect(&self.staged.loaded, old).filter(|_| is_guarded) {
            Err(partial_write.into_error(self.store))
        } else if !is_empty && old.is_edited && self.trigger != Trigger::Force {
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
        (member.files, member.is_edited) = (Arc::new(self.files.clone()), false);
        Ok(())
    }
}
