//! The data folder. `docs/storage.md` gives its format.
//!
//! A [`Journal`] keeps named streams of records in one redb file and changes them all or nothing.
//! `encoding` turns dictionaries, datasets and changes into such records, and back.
//!
//! Invariant: until everything in a folder has been read and found whole, not a byte of it is changed.

mod archive;
mod deferred;
mod encoding;
mod error;
mod folder;
mod journal;
mod records;
mod version;

pub use archive::{ArchiveError, ArchiveWriter, read_archive};
pub use error::{DiskError, DiskFault};
pub use journal::Journal;
pub use records::{Edit, Streams};
pub use version::FORMAT_VERSION;
