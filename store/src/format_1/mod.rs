//! Reads data folders and backups of format 1. `docs/formats.md` gives it.
//!
//! Either is a set of named [`Streams`] of records. [`terms`] and [`dataset`] build from those what a bulk load would.

mod encoding;
mod read_only;
mod records;

pub use encoding::{dataset, terms};
pub(crate) use records::read_backup;
pub use records::{Streams, read_folder};
