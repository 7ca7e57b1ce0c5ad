//! The records that were committed since the manifest was written.
//!
//! Invariant: the header says where the committed records end, and is written only once they are durable. So what a
//! crash has cut short lies beyond that end, and whatever is wrong before it is damage. That takes two syncs for each
//! commit. With one, a damaged last record could not be told from a torn one, and would be dropped in silence.

use std::io::Read;

use crate::DiskFault;
use crate::files::{FileId, Files, WritableFile};

pub(crate) const EXTENSION: &str = "log";

/// The header has a sector to itself.
const FIRST_RECORD: u64 = 512;

#[derive(Debug)]
pub struct Log {
    pub(crate) id: FileId,
    file: WritableFile,
    end: u64,
    /// A failed commit could not be taken back.
    pub(crate) has_diverged: bool,
    /// The file of a log that no manifest names goes with it.
    pub(crate) is_listed: bool,
}

/// Twice the same: the end as a `u64`, and its checksum. If one copy is torn or damaged, the other serves.
fn header(id: FileId, end: u64) -> Vec<u8> {
    [&end.to_le_bytes()[..], &id.checksum(0, &end.to_le_bytes()).to_le_bytes()].concat().repeat(2)
}

/// The committed records, and where they end.
pub(crate) fn read(files: &Files, id: FileId) -> Result<(Vec<Vec<u8>>, u64), DiskFault> {
    let (name, mut bytes) = (id.name(EXTENSION), Vec::new());
    let damaged = |what: &str| DiskFault::Damaged(format!("in {name}, {what}"));
    let mut file = files.read(&name)?;
    // The header is read first: a server may be appending meanwhile.
    file.by_ref().take(FIRST_RECORD).read_to_end(&mut bytes)?;
    let copies = bytes.as_chunks::<12>().0.iter().take(2);
    let ends = copies.filter_map(|copy| {
        Some(u64::from_le_bytes(*copy.first_chunk()?)).filter(|&end| header(id, end).starts_with(copy))
    });
    let end = ends.max().ok_or_else(|| damaged("the header is not as it was written"))?;
    file.take(end.saturating_sub(FIRST_RECORD)).read_to_end(&mut bytes)?;

    let (mut records, mut offset) = (Vec::new(), FIRST_RECORD);
    while offset < end {
        let record = || {
            let (len, rest) = bytes.get(offset as usize..)?.split_first_chunk()?;
            let (checksum, rest) = rest.split_first_chunk()?;
            let record = rest.get(..u64::from_le_bytes(*len).try_into().ok()?)?;
            (id.checksum(offset, record) == u32::from_le_bytes(*checksum)).then_some(record)
        };
        let record =
            record().ok_or_else(|| damaged(&format!("the record at byte {offset} is not as it was written")))?;
        offset += 12 + record.len() as u64;
        records.push(record.to_vec());
    }
    Ok((records, end))
}

impl Log {
    /// An empty log, whose content is durable.
    pub(crate) fn create(files: &Files) -> Result<Self, DiskFault> {
        let id = FileId::random();
        let file = files.write(&id.name(EXTENSION))?;
        let mut log = Self { id, file, end: FIRST_RECORD, has_diverged: false, is_listed: false };
        log.set_end(FIRST_RECORD)?;
        Ok(log)
    }

    /// Takes what [`read`] gave.
    pub(crate) fn reopen(files: &Files, id: FileId, end: u64) -> Result<Self, DiskFault> {
        let mut log = Self { id, file: files.write(&id.name(EXTENSION))?, end, has_diverged: false, is_listed: true };
        // The last process may have been killed between writing the header and syncing it.
        log.set_end(end)?;
        Ok(log)
    }

    /// The size of its records.
    pub fn bytes(&self) -> u64 {
        self.end - FIRST_RECORD
    }

    /// The record is durable when this succeeds, and is not there if it fails.
    pub fn commit(&mut self, record: &[u8]) -> Result<(), DiskFault> {
        if self.has_diverged {
            return Err(DiskFault::Diverged);
        }
        let (len, checksum) = (record.len() as u64, self.id.checksum(self.end, record));
        let framed = [&len.to_le_bytes()[..], &checksum.to_le_bytes(), record].concat();
        if let Err(error) = self.file.write_at(self.end, &framed).and_then(|()| self.file.sync()) {
            // Gives back the room that a part of it has taken.
            self.file.resize(self.end).ok();
            return Err(error.into());
        }
        if let Err(error) = self.set_end(self.end + framed.len() as u64) {
            self.has_diverged = self.set_end(self.end).is_err();
            return Err(if self.has_diverged { DiskFault::Diverged } else { error });
        }
        self.end += framed.len() as u64;
        Ok(())
    }

    fn set_end(&mut self, end: u64) -> Result<(), DiskFault> {
        self.file.write_at(0, &header(self.id, end))?;
        Ok(self.file.sync()?)
    }
}

impl Drop for Log {
    fn drop(&mut self) {
        if !self.is_listed {
            self.file.files.discard(&self.file.name);
        }
    }
}
