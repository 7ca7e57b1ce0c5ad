//! Makes a mirror hold a new copy of its source.

use std::time::SystemTime;

use confed_client::Dump;
use confed_index::Settings;
use confed_segment::Space;
use confed_store::{Change, Dataset, StoreOptions};

use crate::member::{LocalStore, MemberKind};
use crate::remote::IndexState;
use crate::{CatalogError, Refreshed, RemoteStore, Transaction};

impl Transaction<'_> {
    /// After the first time, only the difference is applied.
    pub(crate) fn mirror(
        &mut self,
        name: &str,
        source: &RemoteStore,
        dump: Dump,
        index: Settings,
    ) -> Result<Refreshed, CatalogError> {
        let (before, rewrite) = (self.after.dictionary.clone(), &source.endpoint.settings().rewrite);
        let quads = self.with_dictionary(|dictionary| dump.quads.translated(&dump.dictionary, dictionary))?;
        drop(dump);
        let mut source = source.clone();
        (source.state, source.copied) = (IndexState::Ready, Some(SystemTime::now()));
        let Ok(old) = self.after.local(name) else {
            let dataset = Dataset::default().changed(&Change::adding(quads));
            let added = dataset.len();
            let local = LocalStore::of_written(
                dataset,
                rewrite,
                StoreOptions::default(),
                index,
                &mut self.after.dictionary,
                &Space::default(),
            )?;
            return self.put(name, MemberKind::Mirror(local, source)).map(|()| Refreshed { added, removed: 0 });
        };
        let change = old.written().change_to(quads, &self.after.dictionary);
        if change.is_empty() {
            // The copy has numbered new blank nodes, which no triple uses if nothing changed.
            self.after.dictionary = before;
        }
        self.change_written(name, &change)?;
        self.edit(name)?.kind.source_mut().into_iter().for_each(|own| *own = source.clone());
        Ok(Refreshed { added: change.added.len(), removed: change.removed.len() })
    }
}
