//! Documents are read before a write takes its turn, so that a slow file or server holds up no other writer.
//!
//! Their new terms are numbered in a copy of the dictionary. If no other write has added a term meanwhile, that copy
//! becomes the dictionary. Otherwise the quads are translated.

use std::sync::Arc;

use confed_store::load::Loaded;
use confed_store::{Dictionary, Quads, TermId};

use crate::Snapshot;
use crate::snapshot::Numbering;

/// Documents that have been parsed, for [`Transaction::adopt`](crate::Transaction::adopt).
pub struct Staged {
    pub loaded: Loaded,
    pub(crate) dictionary: Dictionary,
    /// With `first_new`, this identifies the dictionary that it was copied from.
    pub(crate) numbering: Arc<Numbering>,
    pub(crate) first_new: TermId,
}

pub(crate) fn log_warnings(loaded: &Loaded) {
    for warning in &loaded.warnings {
        tracing::warn!("{}", warning.replace(char::is_control, " "));
    }
}

impl Staged {
    /// Whether its dictionary is that of the snapshot with terms added, so that no id has to be translated.
    pub(crate) fn extends(&self, snapshot: &Snapshot) -> bool {
        Arc::ptr_eq(&snapshot.numbering, &self.numbering) && snapshot.dictionary.next_id() == self.first_new
    }

    pub fn take_quads(&mut self) -> Quads {
        std::mem::take(&mut self.loaded.quads)
    }
}
