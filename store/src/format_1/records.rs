//! Named streams of records. A stream's first record is an image, and the rest are increments.

use std::collections::BTreeMap;
use std::fs::File;
use std::panic::{AssertUnwindSafe, catch_unwind};

use confed_segment::DiskFault;
use redb::{Database, ReadableDatabase, ReadableTable, TableDefinition};

use super::encoding::sized;
use super::read_only::ReadOnlyFile;

/// A stream's name, a record's number in it, and a chunk's number in the record.
type Key<'a> = (&'a str, u64, u32);

const RECORDS: TableDefinition<Key, &[u8]> = TableDefinition::new("records");

/// Its entry holds the sum of the checksums of all other entries.
const HEAD: Key = ("", 0, 0);

/// Everything is read once, so the cache serves only the upper levels of the tree.
const CACHE: usize = 4 << 20;

/// The records of each stream, in order.
pub type Streams = BTreeMap<String, Vec<Vec<u8>>>;

/// Takes the folder's redb file, and does not change it.
pub fn read_folder(file: File) -> Result<Streams, DiskFault> {
    let read = || -> Result<_, redb::Error> {
        let mut builder = Database::builder();
        builder.set_cache_size(CACHE).set_check_integrity_on_open(true);
        let database = builder.create_with_backend(ReadOnlyFile::new(file))?;
        let (mut streams, mut sum, mut head) = (Streams::new(), 0u64, None);
        for entry in database.begin_read()?.open_table(RECORDS)?.iter()? {
            let (key, bytes) = entry?;
            let (key @ (name, record, chunk), bytes) = (key.value(), bytes.value());
            if key == HEAD {
                head = bytes.try_into().ok().map(u64::from_le_bytes);
                continue;
            }
            let mut hasher = crc32fast::Hasher::new();
            [name.as_bytes(), &record.to_le_bytes(), &chunk.to_le_bytes(), bytes].iter().for_each(|b| hasher.update(b));
            sum = sum.wrapping_add(hasher.finalize().into());
            let records = streams.entry(name.to_owned()).or_default();
            match records.last_mut() {
                Some(record) if chunk > 0 => record.extend_from_slice(bytes),
                _ => records.push(bytes.to_vec()),
            }
        }
        Ok((head == Some(sum)).then_some(streams))
    };
    let damaged = |what: &str| DiskFault::Damaged(what.into());
    match catch_unwind(AssertUnwindSafe(read)).map_err(|_| damaged("its structure is broken"))? {
        Ok(streams) => streams.ok_or_else(|| damaged("a checksum is wrong")),
        Err(redb::Error::Io(error)) => Err(error.into()),
        Err(other) => Err(damaged(&other.to_string())),
    }
}

/// After its heading, a backup has the name and the image of each stream, and then the CRC-32 of all before.
pub(crate) fn read_backup(bytes: &[u8], heading: usize) -> Option<Streams> {
    let (body, checksum) = bytes.split_last_chunk()?;
    let mut rest = body.get(heading..).filter(|_| crc32fast::hash(body) == u32::from_le_bytes(*checksum))?;
    let mut streams = Streams::new();
    while !rest.is_empty() {
        streams.insert(str::from_utf8(sized(&mut rest)?).ok()?.to_owned(), vec![sized(&mut rest)?.to_vec()]);
    }
    Some(streams)
}
