//! The result of a load.

use std::path::PathBuf;

use super::error::Skipped;
use crate::Quads;

#[derive(Debug, Default)]
pub struct Loaded {
    pub quads: Quads,
    /// One report for each document that had statements to skip.
    pub skipped: Vec<Skipped>,
    /// For each document, one for its invalid terms and one for its repairs.
    pub warnings: Vec<String>,
    /// The files that gave no quad.
    pub empty_files: Vec<PathBuf>,
}

impl Loaded {
    pub fn append(&mut self, other: Self) {
        self.quads.append(other.quads);
        self.skipped.extend(other.skipped);
        self.warnings.extend(other.warnings);
        self.empty_files.extend(other.empty_files);
    }
}
