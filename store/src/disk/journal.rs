//! Named streams of records in one redb table. A stream's first record is an image, and the rest are increments.
//!
//! Invariant: the table's head holds the sum of the checksums of all other entries. So an entry that is
//! damaged, lost or out of place is noticed, at the cost of one small entry to each commit.

use std::collections::BTreeMap;
use std::fs::File;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use redb::backends::FileBackend;
use redb::{Database, ReadableDatabase, ReadableTable, StorageBackend, Table, TableDefinition};

use super::held::Held;
use super::{DiskError, DiskFault, folder};

/// A stream's name, a record's number in it, and a part's number in that.
type Key<'a> = (&'a str, u64, u32);

const RECORDS: TableDefinition<Key, &[u8]> = TableDefinition::new("records");
const HEAD: Key = ("", 0, 0);

/// redb rounds a large entry up to a power of two, so a part leaves room for its key below one.
const PART: usize = (256 << 10) - 1024;

/// Everything is read once and then lives in memory, so the cache serves only the upper levels of the tree.
const CACHE: usize = 4 << 20;

/// Increments may grow to this, or to an eighth of their image, before a new image is the cheaper thing to keep.
const MIN_INCREMENTS: usize = 256 << 10;

/// The records of each stream, in order.
pub type Streams = BTreeMap<String, Vec<Vec<u8>>>;

#[derive(Clone, Debug)]
pub enum Edit {
    Append(Vec<u8>),
    /// Leaves this one record in the stream, which need not exist.
    Replace(Vec<u8>),
    Remove,
}

#[derive(Clone, Copy, Debug, Default)]
struct Extent {
    records: u64,
    image_bytes: usize,
    increment_bytes: usize,
    checksum: u64,
}

impl Extent {
    fn count(&mut self, (name, record, part): Key<'_>, bytes: &[u8]) {
        let mut hasher = crc32fast::Hasher::new();
        [name.as_bytes(), &record.to_le_bytes(), &part.to_le_bytes(), bytes].iter().for_each(|b| hasher.update(b));
        self.checksum = self.checksum.wrapping_add(hasher.finalize().into());
        self.records = record.saturating_add(1);
        *if record == 0 { &mut self.image_bytes } else { &mut self.increment_bytes } += bytes.len();
    }
}

#[derive(Debug)]
pub struct Journal {
    /// `None` after a failed commit: redb takes no more writes until it is opened again.
    database: Option<Database>,
    file: Arc<dyn StorageBackend>,
    extents: BTreeMap<String, Extent>,
    checksum: u64,
    folder: PathBuf,
    _lock: Option<File>,
}

impl Journal {
    /// Opens or makes a data folder. If `decode` names something that it cannot make sense of, the folder is damaged.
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
        let held = Held::new(file.clone());
        let (database, streams, extents, checksum) = read_whole(&held)?;
        let content = decode(streams).map_err(|what| DiskFault::Damaged(format!("{what} cannot be read")))?;
        held.release().map_err(|error| redb::Error::from(redb::StorageError::from(error)))?;
        Ok((Self { database: Some(database), file, extents, checksum, folder: PathBuf::new(), _lock: None }, content))
    }

    /// Whether a stream would be better off with a new image than with an increment of this size.
    pub fn wants_image(&self, stream: &str, bytes: usize) -> bool {
        let is_outgrown = |extent: &Extent| extent.increment_bytes + bytes > MIN_INCREMENTS.max(extent.image_bytes / 8);
        self.extents.get(stream).is_none_or(is_outgrown)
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
            let (mut extents, mut checksum) = (BTreeMap::new(), self.checksum);
            for (name, edit) in edits {
                let extent = extents.entry(name).or_insert_with(|| self.extents.get(name).copied().unwrap_or_default());
                checksum = checksum.wrapping_sub(extent.checksum);
                *extent = apply(&mut table, name, *extent, edit)?;
                checksum = checksum.wrapping_add(extent.checksum);
            }
            table.insert(HEAD, checksum.to_le_bytes().as_slice())?;
            drop(table);
            transaction.commit()?;
            seal(&database)?;
            Ok((extents, checksum))
        };
        let (extents, checksum) = write()?;
        for (name, extent) in extents {
            match extent.records {
                0 => self.extents.remove(name),
                _ => self.extents.insert(name.clone(), extent),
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

/// redb takes a damaged last commit for one that a crash cut short, and falls back to the one before without a word.
/// After an empty commit, that one holds the same entries, so damage to them leaves nothing to fall back to.
fn seal(database: &Database) -> Result<(), redb::Error> {
    Ok(database.begin_write()?.commit()?)
}

fn apply(table: &mut Table<Key, &[u8]>, name: &str, old: Extent, edit: &Edit) -> Result<Extent, redb::Error> {
    let mut extent = if matches!(edit, Edit::Append(_)) { old } else { Extent::default() };
    if extent.records < old.records {
        table.retain_in((name, 0, 0)..=(name, u64::MAX, u32::MAX), |_, _| false)?;
    }
    if let Edit::Append(bytes) | Edit::Replace(bytes) = edit {
        let record = extent.records;
        for (part, bytes) in (0..).zip(bytes.chunks(PART).chain(bytes.is_empty().then_some(&[][..]))) {
            table.insert((name, record, part), bytes)?;
            extent.count((name, record, part), bytes);
        }
    }
    Ok(extent)
}

/// Makes an empty journal in an empty file.
pub(super) fn initialize(file: impl StorageBackend) -> Result<(), redb::Error> {
    let database = Database::builder().create_with_backend(file)?;
    let transaction = database.begin_write()?;
    transaction.open_table(RECORDS)?.insert(HEAD, 0u64.to_le_bytes().as_slice())?;
    transaction.commit()?;
    Ok(database.close()?)
}

/// Whether the file is a journal with no stream.
pub(super) fn is_blank(file: File) -> bool {
    read_whole(&Held::new(Arc::new(FileBackend::new(file)))).is_ok_and(|(_, streams, ..)| streams.is_empty())
}

fn read_whole(file: &Held) -> Result<(Database, Streams, BTreeMap<String, Extent>, u64), DiskFault> {
    let read = || -> Result<_, redb::Error> {
        let mut builder = Database::builder();
        let database =
            builder.set_cache_size(CACHE).set_check_integrity_on_open(true).create_with_backend(file.clone())?;
        let (mut streams, mut extents, mut head) = (Streams::new(), BTreeMap::<String, Extent>::new(), None);
        for entry in database.begin_read()?.open_table(RECORDS)?.iter()? {
            let (key, bytes) = entry?;
            let (key @ (name, _, part), bytes) = (key.value(), bytes.value());
            if key == HEAD {
                head = bytes.try_into().ok().map(u64::from_le_bytes);
                continue;
            }
            extents.entry(name.to_owned()).or_default().count(key, bytes);
            let records = streams.entry(name.to_owned()).or_default();
            match records.last_mut() {
                Some(record) if part > 0 => record.extend_from_slice(bytes),
                _ => records.push(bytes.to_vec()),
            }
        }
        Ok((database, streams, extents, head))
    };
    let damaged = |what: &str| DiskFault::Damaged(what.into());
    let (database, streams, extents, head) =
        catch_unwind(AssertUnwindSafe(read)).map_err(|_| damaged("its structure is broken"))??;
    let checksum = extents.values().fold(0, |sum: u64, extent| sum.wrapping_add(extent.checksum));
    if head == Some(checksum) {
        Ok((database, streams, extents, checksum))
    } else {
        Err(damaged("a checksum is wrong"))
    }
}

#[cfg(test)]
mod tests;
