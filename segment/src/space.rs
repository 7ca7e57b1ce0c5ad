//! Where large work keeps what it builds, how much memory it may take, and when it has to stop.

use std::fmt;
use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use crate::DiskFault;
use crate::files::Files;

const DEFAULT_MEMORY: usize = 512 << 20;

/// The default has no folder: it keeps everything in memory, and writes nothing to disk.
#[derive(Clone)]
pub struct Space {
    pub(crate) files: Option<Files>,
    memory: usize,
    is_stopped: Option<Arc<dyn Fn() -> bool + Send + Sync>>,
}

impl Default for Space {
    fn default() -> Self {
        Self { files: None, memory: DEFAULT_MEMORY, is_stopped: None }
    }
}

impl fmt::Debug for Space {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Space").field("files", &self.files).field("memory", &self.memory).finish_non_exhaustive()
    }
}

impl Space {
    pub(crate) fn in_folder(files: Files) -> Self {
        Self { files: Some(files), ..Self::default() }
    }

    pub fn with_memory(self, bytes: usize) -> Self {
        Self { memory: bytes, ..self }
    }

    /// Work in it fails with [`DiskFault::Stopped`] once `is_stopped` holds.
    pub fn until(self, is_stopped: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        Self { is_stopped: Some(Arc::new(is_stopped)), ..self }
    }

    /// The bytes that all buffers of one piece of work should keep to.
    pub fn memory(&self) -> usize {
        self.memory
    }

    pub fn has_folder(&self) -> bool {
        self.files.is_some()
    }

    pub fn check(&self) -> Result<(), DiskFault> {
        if self.is_stopped.as_ref().is_some_and(|is_stopped| is_stopped()) { Err(DiskFault::Stopped) } else { Ok(()) }
    }

    /// Empty if there is none.
    pub fn folder(&self) -> &Path {
        self.files.as_ref().map_or(Path::new(""), |files| &files.folder)
    }

    pub(crate) fn spool_bytes(&self) -> usize {
        (self.memory / 256).clamp(64, 1 << 20)
    }

    /// `None` without a folder.
    pub(crate) fn scratch_file(&self) -> Result<Option<File>, DiskFault> {
        Ok(self.files.as_ref().map(|files| tempfile::tempfile_in(&files.folder)).transpose()?)
    }
}
