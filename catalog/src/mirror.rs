//! Makes a mirror hold a new copy of its source.

use std::time::SystemTime;

use confed_client::Dump;
use confed_index::Settings;
use confed_segment::Space;
use confed_store::{Change, Dataset, Reload, StoreOptions};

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
        let rewrite = &source.endpoint.settings().rewrite;
        let quads = self.with_dictionary(|dictionary| dump.quads.translated(&dump.dictionary, dictionary))?;
        drop(dump);
        let mut source = source.clone();
        (source.state, source.copied) = (IndexState::Ready, Some(SystemTime::now()));
        let Ok(old) = self.after.local(name) else {
            let dataset = Dataset::default().changed(&Change::adding(quads));
            let refreshed = Refreshed::of(Reload::new(&Dataset::default(), &dataset, &self.after.dictionary, 0));
            let local = LocalStore::of_written(
                dataset,
                rewrite,
                StoreOptions::default(),
                index,
                &mut self.after.dictionary,
                &Space::default(),
            )?;
            return self.put(name, MemberKind::Mirror(local, source)).map(|()| refreshed);
        };
        let refreshed = Refreshed::of(Reload::of_quads(old.written(), quads, &self.after.dictionary));
        self.refresh(name, &refreshed)?;
        self.edit(name)?.kind.source_mut().into_iter().for_each(|own| *own = source.clone());
        Ok(refreshed)
    }
}
