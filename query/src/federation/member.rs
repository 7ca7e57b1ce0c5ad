//! One store of the federation, with its index.

use std::path::Path;
use std::sync::Arc;
use std::time::SystemTime;

use confed_index::Index;
use confed_store::Store;
use serde::{Deserialize, Serialize};

use super::Remote;

#[derive(Clone, Debug)]
pub struct Member {
    pub(crate) name: String,
    pub(crate) store: Store,
    pub(crate) index: Index,
    /// When the store or its index last changed.
    pub(crate) updated: SystemTime,
    /// The files that it was read from, as they were then. Empty for a store that was filled otherwise.
    pub(crate) files: Arc<Vec<FileStamp>>,
    /// Whether it holds writes that its files do not.
    pub(crate) is_edited: bool,
    /// If it has this, its own `store` and `index` are empty.
    pub(crate) remote: Option<Remote>,
}

/// Enough of a file to tell that it has not changed, without reading it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct FileStamp {
    pub path: String,
    pub bytes: u64,
    modified: Option<SystemTime>,
    /// Tells of a replacement by rename that keeps the size and the time.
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

impl Member {
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The triples, if the store is local.
    pub fn store(&self) -> Option<&Store> {
        self.remote.is_none().then_some(&self.store)
    }

    pub fn index(&self) -> &Index {
        &self.index
    }

    /// What `/stores` says of it.
    pub fn status(&self) -> serde_json::Value {
        if let Some(remote) = &self.remote {
            return remote.status(self);
        }
        serde_json::json!({
            "name": self.name,
            "kind": "local",
            "triples": self.store.visible().len(),
            "graphs": self.store.visible().named_graphs().len(),
            "index": {
                "state": if self.index.is_building() { "building" } else { "ready" },
                "patterns": self.index.pattern_count(),
                "concise": self.index.concise_count(),
                "complete_to": self.index.complete_to(),
                "at_budget": self.index.is_at_budget(),
                "updated": humantime::format_rfc3339_seconds(self.updated).to_string(),
            },
        })
    }
}
