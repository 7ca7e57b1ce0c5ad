//! One store of the federation, local or remote, with its index.

use std::sync::Arc;
use std::time::SystemTime;

use confed_index::{Index, Settings, StoredIndex};
use confed_segment::{DiskFault, Space};
use confed_store::bulk::BuildError;
use confed_store::{Dataset, Dictionary, IriRewrite, Original, Store, StoreOptions};

use crate::RemoteStore;
use crate::provenance::Provenance;

#[derive(Clone, Debug)]
pub struct Member {
    pub(crate) name: String,
    /// When the store or its index last changed.
    pub(crate) updated: SystemTime,
    pub(crate) kind: MemberKind,
}

#[derive(Clone, Debug)]
#[expect(clippy::large_enum_variant, reason = "members are few, and each is behind an `Arc`")]
pub(crate) enum MemberKind {
    Local(LocalStore),
    Remote(RemoteStore),
    /// A copy of a remote store. Until the first copy is whole, the member is `Remote`.
    Mirror(LocalStore, RemoteStore),
}

#[derive(Clone, Debug)]
pub(crate) struct LocalStore {
    pub store: Store,
    pub index: StoredIndex,
    /// If it has a `rewrite`. `store` then holds the quads as they are seen.
    pub original: Option<Original>,
    pub provenance: Arc<Provenance>,
    /// Whether it holds writes that its files do not.
    pub is_edited: bool,
}

/// The part of a local store that lies in segments.
pub(crate) struct StoreData {
    /// The asserted quads, their closure under entailment, and the quads as they were written before a `rewrite`.
    pub datasets: [Option<Dataset>; 3],
    pub index: StoredIndex,
}

impl StoreData {
    pub fn of(store: &Store, original: Option<&Original>, index: StoredIndex) -> Self {
        Self { datasets: datasets(store, original).map(Option::<&_>::cloned), index }
    }

    pub fn into_store(
        self,
        options: StoreOptions,
        rewrite: &IriRewrite,
        provenance: Arc<Provenance>,
        is_edited: bool,
    ) -> LocalStore {
        let Self { datasets: [asserted, closure, written], index } = self;
        let original = written.map(|dataset| Original { dataset, rewrite: rewrite.clone() });
        LocalStore {
            store: Store::new_unchecked(asserted.unwrap_or_default(), closure, options),
            index,
            original,
            provenance,
            is_edited,
        }
    }
}

fn datasets<'a>(store: &'a Store, original: Option<&'a Original>) -> [Option<&'a Dataset>; 3] {
    [Some(store.asserted()), store.closure(), original.map(|original| &original.dataset)]
}

impl LocalStore {
    /// Infers what the options ask for, and builds the first level of its index.
    pub fn new(
        (seen, original): (Dataset, Option<Original>),
        options: StoreOptions,
        index: Settings,
        dictionary: &Dictionary,
        space: &Space,
    ) -> Result<Self, DiskFault> {
        let store = Store::new(seen, options, dictionary, space)?;
        let index = Index::new_in(store.visible().union(), dictionary, index, space)?.into();
        Ok(Self { store, index, original, provenance: Arc::default(), is_edited: false })
    }

    /// As [`Self::new`], from quads as they were written. Adds the terms that they are seen as to the dictionary.
    pub fn of_written(
        written: Dataset,
        rewrite: &IriRewrite,
        options: StoreOptions,
        index: Settings,
        dictionary: &mut Dictionary,
        space: &Space,
    ) -> Result<Self, BuildError> {
        Ok(Self::new(seen_and_original(written, rewrite, dictionary, space)?, options, index, dictionary, space)?)
    }

    pub fn has_settings(&self, rewrite: &IriRewrite, options: StoreOptions, index: Settings) -> bool {
        self.store.options() == options && self.rewrite() == rewrite && self.index.settings() == index
    }

    /// The same quads and files under other settings.
    pub fn reconfigured(
        &self,
        rewrite: &IriRewrite,
        options: StoreOptions,
        index: Settings,
        dictionary: &mut Dictionary,
        space: &Space,
    ) -> Result<Self, BuildError> {
        if self.has_settings(rewrite, options, index) {
            return Ok(self.clone());
        }
        let new = Self::of_written(self.written().clone(), rewrite, options, index, dictionary, space)?;
        Ok(Self { provenance: self.provenance.clone(), is_edited: self.is_edited, ..new })
    }

    /// Its quads before any `rewrite`: what files are compared with, and what a backup keeps.
    pub fn written(&self) -> &Dataset {
        self.original.as_ref().map_or(self.store.asserted(), |original| &original.dataset)
    }

    pub fn rewrite(&self) -> &IriRewrite {
        self.original.as_ref().map_or(IriRewrite::NONE, |original| &original.rewrite)
    }

    /// As in [`StoreData`].
    pub fn datasets(&self) -> [Option<&Dataset>; 3] {
        datasets(&self.store, self.original.as_ref())
    }

    pub fn data(&self) -> StoreData {
        StoreData::of(&self.store, self.original.as_ref(), self.index.clone())
    }

    pub fn with_data(&self, data: StoreData) -> Self {
        data.into_store(self.store.options(), self.rewrite(), self.provenance.clone(), self.is_edited)
    }
}

pub(crate) fn seen_and_original(
    written: Dataset,
    rewrite: &IriRewrite,
    dictionary: &mut Dictionary,
    space: &Space,
) -> Result<(Dataset, Option<Original>), BuildError> {
    if rewrite.is_empty() {
        return Ok((written, None));
    }
    let original = Original { dataset: written, rewrite: rewrite.clone() };
    Ok((original.seen(dictionary, space)?, Some(original)))
}

impl MemberKind {
    pub fn local_mut(&mut self) -> Option<&mut LocalStore> {
        if let Self::Local(local) | Self::Mirror(local, _) = self { Some(local) } else { None }
    }

    pub fn source_mut(&mut self) -> Option<&mut RemoteStore> {
        if let Self::Remote(source) | Self::Mirror(_, source) = self { Some(source) } else { None }
    }
}

impl Member {
    pub fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn local(&self) -> Option<&LocalStore> {
        if let MemberKind::Local(local) | MemberKind::Mirror(local, _) = &self.kind { Some(local) } else { None }
    }

    /// Its endpoint, if it is remote or a mirror.
    pub fn source(&self) -> Option<&RemoteStore> {
        if let MemberKind::Remote(source) | MemberKind::Mirror(_, source) = &self.kind { Some(source) } else { None }
    }

    /// Its endpoint, if queries have to read its triples from there.
    pub fn remote(&self) -> Option<&RemoteStore> {
        if let MemberKind::Remote(remote) = &self.kind { Some(remote) } else { None }
    }

    /// The prefixes under which its IRIs are seen.
    pub fn rewrite(&self) -> &IriRewrite {
        match &self.kind {
            MemberKind::Local(local) | MemberKind::Mirror(local, _) => local.rewrite(),
            MemberKind::Remote(remote) => &remote.endpoint.settings().rewrite,
        }
    }

    /// The triples, if the store is local or a mirror.
    pub fn store(&self) -> Option<&Store> {
        self.local().map(|local| &local.store)
    }

    /// The index, if the store is local or a mirror. A remote one has only a summary.
    pub fn index(&self) -> Option<&Index> {
        self.local().map(|local| &*local.index)
    }

    /// What `/stores` says of it.
    pub fn status(&self) -> serde_json::Value {
        let updated = humantime::format_rfc3339_seconds(self.updated).to_string();
        let mut status = self.source().map_or_else(|| serde_json::json!({ "kind": "local" }), RemoteStore::status);
        status["name"] = self.name.as_str().into();
        status["version"] = humantime::format_rfc3339_nanos(self.updated).to_string().into();
        match &self.kind {
            MemberKind::Remote(remote) => {
                (status["triples"], status["index"]) = (remote.triples().into(), remote.index_status(&updated));
            }
            MemberKind::Local(LocalStore { store, index, .. })
            | MemberKind::Mirror(LocalStore { store, index, .. }, _) => {
                status["triples"] = store.visible().len().into();
                status["graphs"] = store.visible().named_graphs().count().into();
                status["index"] = serde_json::json!({
                    "state": if index.is_building() { "building" } else { "ready" },
                    "patterns": index.pattern_count(),
                    "concise": index.concise_count(),
                    "complete_to": index.complete_to(),
                    "at_budget": index.is_at_budget(),
                    "updated": updated,
                });
            }
        }
        status
    }
}
