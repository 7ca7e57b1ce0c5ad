//! What a local store remembers of the documents that it was filled from.

use std::path::Path;
use std::sync::Arc;
use std::time::SystemTime;

use confed_store::DeclaredPrefixes;
use confed_store::load::TableSettings;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Provenance {
    /// The files that it was read from, as they were then. Empty for a store that was filled otherwise.
    pub files: Vec<FileStamp>,
    /// How it reads tables, uploaded ones too.
    #[serde(default, skip_serializing_if = "TableSettings::is_default")]
    pub table: Arc<TableSettings>,
    #[serde(default, skip_serializing_if = "DeclaredPrefixes::is_empty")]
    pub prefixes: DeclaredPrefixes,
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
