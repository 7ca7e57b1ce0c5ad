//! Documents are read before a write takes its turn, so that a slow file or server holds up no other writer.
//!
//! Their new terms are numbered in a copy of the dictionary. If no other write has added a term meanwhile, that copy
//! becomes the dictionary. Otherwise the quads are translated.

use std::sync::Arc;

use confed_store::load::{LoadOptions, Loaded, Loader};
use confed_store::{Dictionary, Quads, TermId};

use super::sweep::Numbering;
use super::{Federation, Transaction};
use crate::Error;

pub(crate) struct Staged {
    pub loaded: Loaded,
    dictionary: Dictionary,
    /// The two tell which dictionary it grew from.
    numbering: Arc<Numbering>,
    first_new: TermId,
}

impl Federation {
    /// `read` gets the options with this handle's budget in them.
    pub(crate) fn stage(
        &self,
        options: &LoadOptions,
        read: impl FnOnce(&Loader, &LoadOptions) -> Result<Loaded, Error>,
    ) -> Result<Staged, Error> {
        let (snapshot, mut options) = (self.snapshot(), options.clone());
        let (numbering, first_new) = (snapshot.numbering.clone(), snapshot.dictionary.next_id());
        let loader = Loader::new(&snapshot.dictionary);
        drop(snapshot);
        if let Some(budget) = &self.budget {
            options.budget = budget.clone();
            options.contexts = options.contexts.and(Some(self.context_fetcher()));
        }
        let loaded = read(&loader, &options).map_err(|error| self.check_budget().err().unwrap_or(error))?;
        log_warnings(&loaded);
        Ok(Staged { loaded, dictionary: loader.finish(), numbering, first_new })
    }
}

pub(super) fn log_warnings(loaded: &Loaded) {
    for warning in &loaded.warnings {
        tracing::warn!("{}", warning.replace(char::is_control, " "));
    }
}

impl Transaction<'_> {
    /// Takes quads of `staged`, and gives them in this transaction's numbers.
    pub fn adopt(&mut self, quads: Quads, staged: &Staged) -> Result<Quads, Error> {
        let present = &mut self.after;
        if Arc::ptr_eq(&present.numbering, &staged.numbering) && present.dictionary.next_id() == staged.first_new {
            present.dictionary = staged.dictionary.clone();
            return Ok(quads);
        }
        self.with_dictionary(|dictionary| Ok(quads.translated(&staged.dictionary, dictionary)?))
    }
}

impl Staged {
    pub fn take_quads(&mut self) -> Quads {
        std::mem::take(&mut self.loaded.quads)
    }
}
