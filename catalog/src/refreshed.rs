//! Makes a store hold a fresh load of its source, by applying the difference: for files, mirrors and replacing loads.

use confed_segment::Space;
use confed_store::bulk::Progress;
use confed_store::load::{Loaded, Parsed};
use confed_store::{Change, Reload};

use crate::bulk_change::BulkChange;
use crate::{CatalogError, Snapshot, Transaction};

/// How many quads a refresh changes, and which.
#[derive(Debug)]
pub struct Refreshed {
    pub added: usize,
    pub removed: usize,
    pub reload: Reload,
}

impl Refreshed {
    pub(crate) fn of(reload: Reload) -> Self {
        let (added, removed) = rayon::join(|| reload.added().count(), || reload.removed().count());
        Self { added, removed, reload }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.added + self.removed == 0 && self.reload.dropped().next().is_none()
    }
}

impl Transaction<'_> {
    pub(crate) fn refresh(&mut self, store: &str, refreshed: &Refreshed) -> Result<(), CatalogError> {
        if refreshed.is_empty() {
            // The fresh load has numbered new blank nodes, which no triple uses.
            self.after.dictionary = self.before.dictionary.clone();
            return Ok(());
        }
        self.change_written(store, &refreshed.reload.change())
    }
}

impl Snapshot {
    /// What a store differs by from these documents, in bounded memory.
    pub(crate) fn compared(
        &self,
        store: &str,
        parsed: Parsed,
        loaded: &Loaded,
        space: &Space,
        progress: &Progress,
    ) -> Result<Refreshed, CatalogError> {
        let mut dictionary = self.dictionary.clone();
        let fresh = parsed.numbered(&mut dictionary, space, progress)?.dataset(loaded, space, progress)?;
        let memory = if space.has_folder() { space.memory() } else { usize::MAX };
        Ok(Refreshed::of(Reload::new(self.local(store)?.written(), &fresh, &dictionary, memory)))
    }

    /// This snapshot after what [`Self::compared`] has found.
    pub(crate) fn refreshed(
        &self,
        store: &str,
        refreshed: &Refreshed,
        space: &Space,
        progress: &Progress,
    ) -> Result<Self, CatalogError> {
        let Refreshed { added, removed, reload } = refreshed;
        let mut result = Self { dictionary: reload.dictionary.clone(), ..self.clone() };
        if refreshed.is_empty() {
            Ok(self.clone())
        } else if Self::is_quicker_anew(added + removed, reload.fresh.len()) {
            result.refill(store, reload.fresh.clone(), space, progress).map(|()| result)
        } else {
            let graphs = Change { dropped: reload.dropped().collect(), ..Change::default() };
            let change = BulkChange { removed: Box::new(reload.removed()), added: Box::new(reload.added()), graphs };
            result.change_in_bulk(store, change, space)
        }
    }
}
