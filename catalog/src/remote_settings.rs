//! Gives a remote member its settings. If they name the same source as before, it keeps its index and its copy.

use confed_client::{Endpoint, Settings};
use confed_segment::Space;
use confed_store::StoreOptions;

use crate::member::MemberKind;
use crate::{CatalogError, RemoteStore, Transaction};

pub(crate) fn endpoint(name: &str, settings: &Settings) -> Result<Endpoint, CatalogError> {
    Endpoint::new(settings.clone())
        .map_err(|cause| CatalogError::BadSettings { place: format!("store {name:?}"), cause })
}

/// Those of the federation, with the store's own `max_size`.
pub(crate) fn index_settings(settings: &Settings, defaults: confed_index::Settings) -> confed_index::Settings {
    confed_index::Settings { max_size: settings.max_size.unwrap_or(defaults.max_size), ..defaults }
}

impl Transaction<'_> {
    /// Adds the member if there is none of this name. Makes no request.
    pub(crate) fn configure_remote(
        &mut self,
        name: &str,
        settings: &Settings,
        index: confed_index::Settings,
    ) -> Result<(), CatalogError> {
        let (endpoint, old) = (endpoint(name, settings)?, self.after.member(name).ok().cloned());
        let (old, source) = match old.as_ref().map(|old| (old, old.source())) {
            Some((_, None)) => return Err(CatalogError::StoreExists(name.to_owned())),
            Some((_, Some(source))) if source.endpoint.settings() == settings => return Ok(()),
            Some((old, Some(source))) if source.endpoint.settings().has_same_source(settings) => (old, source),
            _ => return self.put(name, MemberKind::Remote(RemoteStore::new(endpoint))),
        };
        let mut source = source.reconfigured(endpoint);
        let kind = match old.local() {
            Some(copy) if settings.mirror => {
                let index = index_settings(settings, index);
                let (options, dictionary) = (StoreOptions::default(), &mut self.after.dictionary);
                MemberKind::Mirror(
                    copy.reconfigured(&settings.rewrite, options, index, dictionary, &Space::default())?,
                    source,
                )
            }
            Some(copy) if copy.original.is_none() => {
                // Without these facts it is only routed less well until its probe.
                source.set_facts(&self.after.summary_of(old).facts(true)).ok();
                MemberKind::Remote(source)
            }
            _ => MemberKind::Remote(source),
        };
        self.put(name, kind)?;
        self.edit(name)?.updated = old.updated;
        Ok(())
    }
}
