//! An open data folder, and atomic, durable commits to its streams.

use std::collections::BTreeMap;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use redb::backends::FileBackend;
use redb::{Database, StorageBackend};

use super::deferred::DeferredFile;
use super::error::{DiskError, DiskFault};
use super::folder;
use super::records::{Edit, HEAD, RECORDS, StreamInfo, Streams, apply, read_whole};

/// Increments may grow to this, or to an eighth of their image, before a new image is the cheaper thing to keep.
const MIN_INCREMENTS: usize = 256 << 10;

#[derive(Debug)]
pub struct Journal {
    /// `None` after a failed commit: redb takes no more writes until it is opened again.
    database: Option<Database>,
    file: Arc<dyn StorageBackend>,
    infos: BTreeMap<String, StreamInfo>,
    checksum: u64,
    folder: PathBuf,
    _lock: Option<File>,
}

impl Journal {
    /// Opens or makes a data folder. If `decode` fails, naming what it cannot read, the folder counts as damaged.
    pub fn open<T>(folder: &Path, decode: impl FnOnce(Streams) -> Result<T, String>) -> Result<(Self, T), DiskError> {
        let opened = folder::open(folder).and_then(|(lock, data)| {
            let (journal, content) = Self::on(Arc::new(FileBackend::new(data)), decode)?;
            Ok((Self { folder: folder.to_owned(), _lock: Some(lock), ..journal }, content))
        });
        opened.map_err(|fault| DiskError { folder: folder.to_owned(), fault })
    }

    fn on<T>(
        file: Arc<dyn StorageBackend>,
        decode: impl FnOnce(Streams) -> Result<T, String>,
    ) -> Result<(Self, T), DiskFault> {
        let deferred = DeferredFile::new(file.clone());
        let (database, streams, infos, checksum) = read_whole(&deferred)?;
        let content = decode(streams).map_err(|what| DiskFault::Damaged(format!("{what} cannot be read")))?;
        deferred.release().map_err(|error| redb::Error::from(redb::StorageError::from(error)))?;
        Ok((Self { database: Some(database), file, infos, checksum, folder: PathBuf::new(), _lock: None }, content))
    }

    /// Whether a stream would be better off with a new image than with an increment of this size.
    pub fn wants_image(&self, stream: &str, bytes: usize) -> bool {
        let is_outgrown = |info: &StreamInfo| info.increment_bytes + bytes > MIN_INCREMENTS.max(info.image_bytes / 8);
        self.infos.get(stream).is_none_or(is_outgrown)
    }

    /// Makes all the edits, or none. They are on the disk when this returns.
    pub fn commit(&mut self, edits: &[(String, Edit)]) -> Result<(), DiskError> {
        self.try_commit(edits).map_err(|fault| DiskError { folder: self.folder.clone(), fault })
    }

    fn try_commit(&mut self, edits: &[(String, Edit)]) -> Result<(), DiskFault> {
        let database = self.database.take().map_or_else(|| self.reopen(), Ok)?;
        let write = || -> Result<_, redb::Error> {
            let transaction = database.begin_write()?;
            let mut table = transaction.open_table(RECORDS)?;
            let (mut infos, mut checksum) = (BTreeMap::new(), self.checksum);
            for (name, edit) in edits {
                let info = infos.entry(name).or_insert_with(|| self.infos.get(name).copied().unwrap_or_default());
                checksum = checksum.wrapping_sub(info.checksum);
                *info = apply(&mut table, name, *info, edit)?;
                checksum = checksum.wrapping_add(info.checksum);
            }
            table.insert(HEAD, checksum.to_le_bytes().as_slice())?;
            drop(table);
            transaction.commit()?;
            seal(&database)?;
            Ok((infos, checksum))
        };
        let (infos, checksum) = write()?;
        for (name, info) in infos {
            match info.records {
                0 => self.infos.remove(name),
                _ => self.infos.insert(name.clone(), info),
            };
        }
        (self.database, self.checksum) = (Some(database), checksum);
        Ok(())
    }

    fn reopen(&self) -> Result<Database, DiskFault> {
        let (mut again, ()) = Self::on(self.file.clone(), |_| Ok(()))?;
        again.database.take().filter(|_| again.checksum == self.checksum).ok_or(DiskFault::Diverged)
    }
}

/// redb takes a damaged last commit for one that a crash cut short, and silently falls back to the one before.
/// After an empty commit, that one holds the same entries, so damage to them leaves nothing to fall back to.
fn seal(database: &Database) -> Result<(), redb::Error> {
    Ok(database.begin_write()?.commit()?)
}

#[cfg(test)]
mod tests;
