//! A snapshot in a data folder, and back. `docs/formats.md` gives the format.
//!
//! The manifest describes an `image`, and the log has a `record` for each commit since. Both are made from snapshots
//! alone, so a transaction need not note what it does.

mod check;
mod format_1;
mod image;
mod open;
mod record;

pub use check::{CheckReport, check_folder};
pub(crate) use format_1::from_format_1;
pub(crate) use image::{Header, Image, sealed};
pub(crate) use open::{Disk, open};
pub(crate) use record::{Delta, Record};
