//! Why something large could not be built.

use confed_segment::DiskFault;

use crate::DictionaryFull;

#[derive(Debug, thiserror::Error)]
pub enum BuildError {
    #[error("the data folder {0}")]
    Disk(#[from] DiskFault),
    #[error(transparent)]
    DictionaryFull(#[from] DictionaryFull),
}
