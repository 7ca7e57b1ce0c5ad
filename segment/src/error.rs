//! Why a data folder cannot be used.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;

/// The format of data folders and backups that this version writes, and the newest that it reads.
pub const FORMAT_VERSION: u32 = 2;

#[derive(Clone, Debug, thiserror::Error)]
#[error("the data folder {} {fault}", folder.display())]
pub struct DiskError {
    pub folder: PathBuf,
    pub fault: DiskFault,
}

#[derive(Clone, Debug, thiserror::Error)]
pub enum DiskFault {
    #[error("is in use by another confed process; stop that one, or work through its HTTP routes")]
    InUse,
    #[error("has format {0}, and this confed reads formats up to {FORMAT_VERSION}; upgrade confed")]
    Newer(u32),
    #[error("is damaged ({0}) and was left as it is; restore it from a backup")]
    Damaged(String),
    #[error("is on a full disk, or at the limit on a file's size, so nothing was changed; make room and try again")]
    Full,
    #[error("cannot be used: {0}")]
    Io(Arc<io::Error>),
    #[error("may hold a write that was reported as failed; restart confed to go on writing")]
    Diverged,
    /// Whoever gave the [`Space`](crate::Space) its reason to stop knows why.
    #[error("was left as it is, since the work on it was stopped")]
    Stopped,
}

impl From<io::Error> for DiskFault {
    fn from(error: io::Error) -> Self {
        use io::ErrorKind::{FileTooLarge, InvalidData, QuotaExceeded, StorageFull, UnexpectedEof};
        match error.kind() {
            StorageFull | QuotaExceeded | FileTooLarge => Self::Full,
            InvalidData | UnexpectedEof => Self::Damaged(error.to_string()),
            _ => Self::Io(Arc::new(error)),
        }
    }
}
