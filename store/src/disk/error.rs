//! Why a data folder cannot be used.

use std::io;
use std::path::PathBuf;

use super::version::FORMAT_VERSION;

#[derive(Debug, thiserror::Error)]
#[error("the data folder {} {fault}", folder.display())]
pub struct DiskError {
    pub folder: PathBuf,
    pub fault: DiskFault,
}

#[derive(Debug, thiserror::Error)]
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
    Io(io::Error),
    #[error("may hold a write that was reported as failed; restart confed to go on writing")]
    Diverged,
}

impl From<io::Error> for DiskFault {
    fn from(error: io::Error) -> Self {
        use io::ErrorKind::{FileTooLarge, InvalidData, QuotaExceeded, StorageFull, UnexpectedEof};
        match error.kind() {
            StorageFull | QuotaExceeded | FileTooLarge => Self::Full,
            InvalidData | UnexpectedEof => Self::Damaged(error.to_string()),
            _ => Self::Io(error),
        }
    }
}

impl From<redb::Error> for DiskFault {
    fn from(error: redb::Error) -> Self {
        match error {
            redb::Error::Io(error) => error.into(),
            other => Self::Damaged(other.to_string()),
        }
    }
}
