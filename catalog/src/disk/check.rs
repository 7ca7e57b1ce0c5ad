//! Verifies all of a data folder, without changing it.

use std::path::Path;

use confed_segment::{Access, FORMAT_VERSION, Folder, Space, catch_damage};
use confed_store::bulk::Progress;
use confed_store::format_1::read_folder;

use super::format_1::from_format_1;
use super::open::{into_snapshot, snapshot_of};
use crate::{CatalogError, Snapshot};

pub struct CheckReport {
    pub format: u32,
    /// Where each damaged block is.
    pub damaged: Vec<String>,
    /// What the folder holds. Reading its stores is safe only if nothing is damaged.
    pub snapshot: Snapshot,
}

/// Fails if the folder cannot even be opened. `on_block` is told the bytes that have been read, and how many there are.
pub fn check_folder(path: &Path, on_block: impl Fn(u64, u64)) -> Result<CheckReport, CatalogError> {
    let (folder, space) = (Folder::open(path, Access::Read, None)?, Space::default());
    let check = || {
        if let Some(file) = folder.format_1_file()? {
            let snapshot = into_snapshot(from_format_1(read_folder(file)?, &space, &Progress::default())?)?;
            return Ok(CheckReport { format: 1, damaged: Vec::new(), snapshot });
        }
        let contents = folder.read()?;
        let damaged = contents.damaged_blocks(on_block);
        let snapshot = match catch_damage(|| snapshot_of(&contents, &space)) {
            Ok(snapshot) => snapshot?,
            // Replaying the log has read one of the blocks that are reported.
            Err(_) if !damaged.is_empty() => Snapshot::default(),
            Err(error) => return Err(error.into()),
        };
        if damaged.is_empty() {
            catch_damage(|| snapshot.members.iter().for_each(|member| _ = member.index()))?;
        }
        Ok(CheckReport { format: FORMAT_VERSION, damaged, snapshot })
    };
    check().map_err(|error: CatalogError| error.in_folder(path))
}
