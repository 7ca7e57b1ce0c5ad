//! One store of the federation, local or remote, with its index.

use std::path::Path;
use std::sync::Arc;
use std::time::SystemTime;

use confed_index::{Index, Settings};
use confed_store::{Dataset, Dictionary, Renumbering, Store, StoreOptions};
use serde::{Deserialize, Serialize};

use crate::RemoteStore;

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
}

#[derive(Clone, Debug)]
pub(crate) struct LocalStore {
    pub store: Store,
    pub index: Index,
    /// The files that it was read from, as they were then. Empty for a store that was filled otherwise.
    pub files: Arc<Vec<FileStamp>>,
    /// Whether it holds writes that its files do not.
    pub is_edited: bool,
}

/// Enough of a file to tell that it has not changed, without reading it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct FileStamp {
    pub path: String,
    pub bytes: u64,
    modified: Option<SystemTime>,
    /// Detects a replacement by rename that keeps the size and the time.
    inode: Option<u64>,
}

impl FileStamp {
    pub fn of(path: &Path) -> Self {
        let metadata = path.metadata().ok();
        Self {
            path: std::path::absolute(path).as_deref().unwrap_or(path).display().to_string(),
            bytes: metadata.as_ref().map_or(0, |metadata| metadata.len()),
            #[cfg(unix)]
            inode: metadata.as_ref().map(std::os::unix::fs::MetadataExt::ino),
            #[cfg(not(unix))]
            inode: None,
            modified: metadata
                .and_then(|metadata| metadata.modified().ok())
                .filter(|time| *time >= SystemTime::UNIX_EPOCH),
        }
    }
}

impl LocalStore {
    /// Builds the first level of its index.
    pub fn new(dataset: Dataset, options: StoreOptions, index: Settings, dictionary: &Dictionary) -> Self {
        let store = Store::new(dataset, options, dictionary);
        let index = Index::new(store.visible().union(), dictionary, index);
        Self { store, index, files: Arc::default(), is_edited: false }
    }

    pub fn renumbered(&self, renumbering: &Renumbering) -> Self {
        Self { store: self.store.renumbered(renumbering), index: self.index.renumbered(renumbering), ..self.clone() }
    }
}

impl Member {
    pub fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn local(&self) -> Option<&LocalStore> {
        if let MemberKind::Local(local) = &self.kind { Some(local) } else { None }
    }

    pub fn remote(&self) -> Option<&RemoteStore> {
        if let MemberKind::Remote(remote) = &self.kind { Some(remote) } else { None }
    }

    /// The triples, if the store is local.
    pub fn store(&self) -> Option<&Store> {
        self.local().map(|local| &local.store)
    }

    /// The index, if the store is local. A remote one has only a summary.
    pub fn index(&self) -> Option<&Index> {
        self.local().map(|local| &local.index)
    }

    /// What `/stores` says of it.
    pub fn status(&self) -> serde_json::Value {
        let updated = humantime::format_rfc3339_seconds(self.updated).to_string();
        let LocalStore { store, index, .. } = match &self.kind {
            MemberKind::Local(local) => local,
            MemberKind::Remote(remote) => return remote.status(&self.name, &updated),
        };
        serde_json::json!({
            "name": self.name,
            "kind": "local",
            "triples": store.visible().len(),
            "graphs": store.visible().named_graphs().len(),
            "index": {
                "state": if index.is_building() { "building" } else { "ready" },
                "patterns": index.pattern_count(),
                "concise": index.concise_count(),
                "complete_to": index.complete_to(),
                "at_budget": index.is_at_budget(),
                "updated": updated,
            },
        })
    }
}
