//! The one version number of data folders and backups.

/// The format that this version writes, and the newest that it reads.
pub const FORMAT_VERSION: u32 = 1;
