//! Reads a store's files again, and applies only the difference.

use std::sync::Arc;

use confed_limits::LimitError;
use serde::Serialize;

use super::FileStores;
use super::origins::stamps;
use super::partial_write::PartialWrite;
use crate::member::FileStamp;
use crate::{CatalogError, Importer, Staged, Transaction};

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
            self.catalog.write(|transaction| match stamps(&origin.paths)? == before {
                true => transaction.refresh(store, staged, before, trigger),
                false => Err(PartialWrite::Changing.into_error(store)),
            })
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

impl Transaction<'_> {
    fn refresh(
        &mut self,
        store: &str,
        mut staged: Staged,
        files: Vec<FileStamp>,
        trigger: Trigger,
    ) -> Result<Refreshed, CatalogError> {
        let (partial_write, dictionary) =
            (PartialWrite::detect(&staged.loaded, self.after.local(store)?), self.after.dictionary.clone());
        let quads = self.adopt(staged.take_quads(), &staged)?;
        let change = self.after.local(store)?.written().change_to(quads, &self.after.dictionary);
        if let Some(partial_write) = partial_write.filter(|_| trigger == Trigger::Watch && !change.removed.is_empty()) {
            return Err(partial_write.into_error(store));
        }
        if change.is_empty() {
            // Reading the files again has numbered new blank nodes, which no triple uses if nothing changed.
            self.after.dictionary = dictionary;
        } else if self.after.local(store)?.is_edited && trigger != Trigger::Force {
            return Err(CatalogError::WouldUndoUpdates(store.to_owned()));
        }
        self.change_written(store, &change)?;
        for skipped in staged.loaded.skipped {
            tracing::warn!(store, count = skipped.count, "broken statements were skipped");
        }
        let (member, _) = self.edit_local(store)?;
        (member.files, member.is_edited) = (Arc::new(files), false);
        Ok(Refreshed { added: change.added.len(), removed: change.removed.len() })
    }
}
