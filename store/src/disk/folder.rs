//! The files of a data folder: `FORMAT`, which gives the version and carries the lock, and the redb file.

use std::fs::{self, File, TryLockError};
use std::io::{Read, Write};
use std::path::Path;

use super::error::DiskFault;
use super::records;
use super::version::FORMAT_VERSION;

const FORMAT_FILE: &str = "FORMAT";
const FORMAT_PREFIX: &str = "confed data format ";
const DATA_FILE: &str = "stores.redb";

/// The file that holds the lock for as long as it is open, and the redb file. A new folder is made first.
pub(super) fn open(folder: &Path) -> Result<(File, File), DiskFault> {
    let data = folder.join(DATA_FILE);
    fs::create_dir_all(folder)?;
    if data.try_exists()? && !folder.join(FORMAT_FILE).try_exists()? {
        return Err(DiskFault::Damaged(format!("its {FORMAT_FILE} file is missing")));
    }
    let mut format = File::options().read(true).append(true).create(true).open(folder.join(FORMAT_FILE))?;
    format.try_lock().map_err(|error| match error {
        TryLockError::WouldBlock => DiskFault::InUse,
        TryLockError::Error(error) => error.into(),
    })?;
    let mut text = String::new();
    format.read_to_string(&mut text)?;
    // The version is written last, so a folder without one was never finished and has never held a store.
    if text.is_empty() && !data.try_exists()? {
        create(folder)?;
    }
    if text.is_empty() && records::is_empty(File::open(&data)?) {
        text = format!("{FORMAT_PREFIX}{FORMAT_VERSION}\n");
        format.write_all(text.as_bytes())?;
        format.sync_all()?;
    }
    match text.trim().strip_prefix(FORMAT_PREFIX).and_then(|version| version.parse().ok()) {
        Some(1..=FORMAT_VERSION) if data.try_exists()? => {
            Ok((format, File::options().read(true).write(true).open(data)?))
        }
        Some(1..=FORMAT_VERSION) => Err(DiskFault::Damaged(format!("its {DATA_FILE} file is missing"))),
        Some(newer @ 1..) => Err(DiskFault::Newer(newer)),
        _ => Err(DiskFault::Damaged(format!("its {FORMAT_FILE} file gives no version"))),
    }
}

fn create(folder: &Path) -> Result<(), DiskFault> {
    let unfinished = folder.join(format!("{DATA_FILE}.new"));
    let file = File::options().read(true).write(true).create(true).truncate(true).open(&unfinished)?;
    records::initialize(redb::backends::FileBackend::new(file))?;
    fs::rename(unfinished, folder.join(DATA_FILE))?;
    if cfg!(unix) {
        File::open(folder)?.sync_all()?;
    }
    Ok(())
}
