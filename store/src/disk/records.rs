//! Named streams of records in one redb table. A stream's first record is an image, and the rest are increments.
//!
//! Invariant: the entry at [`HEAD`] holds the sum of the checksums of all other entries. So an entry that is
//! damaged, lost or out of place is noticed, at the cost of one small entry to each commit.

use std::collections::BTreeMap;
use std::fs::File;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use redb::backends::FileBackend;
use redb::{Database, ReadableDatabase, ReadableTable, StorageBackend, Table, TableDefinition};

use super::deferred::DeferredFile;
use super::error::DiskFault;

/// A stream's name, a record's number in it, and a chunk's number in the record.
pub(super) type Key<'a> = (&'a str, u64, u32);

pub(super) const RECORDS: TableDefinition<Key, &[u8]> = TableDefinition::new("records");
pub(super) const HEAD: Key = ("", 0, 0);

/// redb rounds a large entry up to a power of two, so a chunk and its key together stay just below one.
pub(super) const CHUNK_BYTES: usize = (256 << 10) - 1024;

/// Everything is read once and then lives in memory, so the cache serves only the upper levels of the tree.
const CACHE: usize = 4 << 20;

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
pub(super) struct StreamInfo {
    pub records: u64,
    pub image_bytes: usize,
    pub increment_bytes: usize,
    pub checksum: u64,
}

impl StreamInfo {
    fn count(&mut self, (name, record, chunk): Key<'_>, bytes: &[u8]) {
        let mut hasher = crc32fast::Hasher::new();
        [name.as_bytes(), &record.to_le_bytes(), &chunk.to_le_bytes(), bytes].iter().for_each(|b| hasher.update(b));
        self.checksum = self.checksum.wrapping_add(hasher.finalize().into());
        self.records = record.saturating_add(1);
        *if record == 0 { &mut self.image_bytes } else { &mut self.increment_bytes } += bytes.len();
    }
}

pub(super) fn apply(
    table: &mut Table<Key, &[u8]>,
    name: &str,
    old: StreamInfo,
    edit: &Edit,
) -> Result<StreamInfo, redb::Error> {
    let mut info = if matches!(edit, Edit::Append(_)) { old } else { StreamInfo::default() };
    if info.records < old.records {
        table.retain_in((name, 0, 0)..=(name, u64::MAX, u32::MAX), |_, _| false)?;
    }
    if let Edit::Append(bytes) | Edit::Replace(bytes) = edit {
        let record = info.records;
        for (chunk, bytes) in (0..).zip(bytes.chunks(CHUNK_BYTES).chain(bytes.is_empty().then_some(&[][..]))) {
            table.insert((name, record, chunk), bytes)?;
            info.count((name, record, chunk), bytes);
        }
    }
    Ok(info)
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
pub(super) fn is_empty(file: File) -> bool {
    read_whole(&DeferredFile::new(Arc::new(FileBackend::new(file)))).is_ok_and(|(_, streams, ..)| streams.is_empty())
}

pub(super) fn read_whole(
    file: &DeferredFile,
) -> Result<(Database, Streams, BTreeMap<String, StreamInfo>, u64), DiskFault> {
    let read = || -> Result<_, redb::Error> {
        let mut builder = Database::builder();
        let database =
            builder.set_cache_size(CACHE).set_check_integrity_on_open(true).create_with_backend(file.clone())?;
        let (mut streams, mut infos, mut head) = (Streams::new(), BTreeMap::<String, StreamInfo>::new(), None);
        for entry in database.begin_read()?.open_table(RECORDS)?.iter()? {
            let (key, bytes) = entry?;
            let (key @ (name, _, chunk), bytes) = (key.value(), bytes.value());
            if key == HEAD {
                head = bytes.try_into().ok().map(u64::from_le_bytes);
                continue;
            }
            infos.entry(name.to_owned()).or_default().count(key, bytes);
            let records = streams.entry(name.to_owned()).or_default();
            match records.last_mut() {
                Some(record) if chunk > 0 => record.extend_from_slice(bytes),
                _ => records.push(bytes.to_vec()),
            }
        }
        Ok((database, streams, infos, head))
    };
    let damaged = |what: &str| DiskFault::Damaged(what.into());
    let (database, streams, infos, head) =
        catch_unwind(AssertUnwindSafe(read)).map_err(|_| damaged("its structure is broken"))??;
    let checksum = infos.values().fold(0, |sum: u64, info| sum.wrapping_add(info.checksum));
    if head == Some(checksum) { Ok((database, streams, infos, checksum)) } else { Err(damaged("a checksum is wrong")) }
}
