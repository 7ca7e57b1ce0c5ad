//! What has been read of some documents. Their quads are with the loader.

use std::collections::BTreeSet;
use std::path::PathBuf;

use super::error::Skipped;
use crate::DeclaredPrefixes;

#[derive(Debug, Default)]
pub struct Loaded {
    pub(super) documents: Vec<u32>,
    /// A quad that was read twice counts twice.
    pub quad_count: usize,
    /// One report for each document that had statements to skip.
    pub skipped: Vec<Skipped>,
    /// For each document, one for its invalid terms, one for its repairs, and one for each guess about a table.
    pub warnings: Vec<String>,
    /// The files that gave no quad.
    pub empty_files: Vec<PathBuf>,
    pub prefixes: DeclaredPrefixes,
    /// The names of the columns of its tables.
    pub(super) columns: BTreeSet<String>,
}

impl Loaded {
    pub fn append(&mut self, other: Self) {
        self.documents.extend(other.documents);
        self.quad_count += other.quad_count;
        self.skipped.extend(other.skipped);
        self.warnings.extend(other.warnings);
        self.empty_files.extend(other.empty_files);
        self.prefixes.extend(&other.prefixes);
        self.columns.extend(other.columns);
    }
}
