//! An immutable file of arrays, followed by a checksum for each block of them.
//!
//! Invariant: a segment that no manifest lists goes with its last reader, so failed work leaves nothing behind.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use memmap2::Mmap;

use crate::files::{FileId, Files, WritableFile};
use crate::{Damage, DiskFault, mapping};

pub(crate) const EXTENSION: &str = "segment";

pub(crate) const BLOCK: usize = 16 << 10;

/// Every array starts at a multiple of this.
const ALIGNMENT: usize = 8;

const WRITE_BYTES: usize = 64 * BLOCK;

/// The log's syncs wait for what else the disk has to write, so a segment never leaves it more than this.
const SYNC_BYTES: u64 = 16 << 20;

#[derive(Debug)]
pub(crate) struct Segment {
    pub id: FileId,
    /// The bytes before the checksums.
    pub len: usize,
    pub mapping: Arc<Mmap>,
    /// A bit for each block.
    verified: Box<[AtomicU64]>,
    pub is_listed: AtomicBool,
    files: Files,
}

impl Segment {
    pub fn open(files: &Files, id: FileId, len: usize) -> Result<Self, DiskFault> {
        let (name, blocks) = (id.name(EXTENSION), len.div_ceil(BLOCK));
        let mapping = mapping::map(&files.read(&name)?)?;
        if len.checked_add(4 * blocks) != Some(mapping.len()) {
            return Err(DiskFault::Damaged(format!("its {name} file has the wrong size")));
        }
        let verified = std::iter::repeat_with(AtomicU64::default).take(blocks.div_ceil(64)).collect();
        Ok(Self { id, len, mapping, verified, is_listed: AtomicBool::new(true), files: files.clone() })
    }

    /// The first block with some of these bytes that is damaged.
    #[inline]
    pub fn damaged_block(&self, bytes: Range<usize>) -> Option<usize> {
        let is_known = |block: usize| self.verified[block / 64].load(Relaxed) >> (block % 64) & 1 == 1;
        (bytes.start / BLOCK..bytes.end.div_ceil(BLOCK)).find(|&block| !is_known(block) && !self.is_whole(block))
    }

    fn is_whole(&self, block: usize) -> bool {
        let bytes = &self.mapping[block * BLOCK..self.len.min((block + 1) * BLOCK)];
        let checksum = self.id.checksum((block * BLOCK) as u64, bytes).to_le_bytes();
        let is_whole = self.mapping[self.len + 4 * block..][..4] == checksum;
        self.verified[block / 64].fetch_or(u64::from(is_whole) << (block % 64), Relaxed);
        is_whole
    }

    /// Unwinds with a [`Damage`] unless these bytes are whole.
    #[inline]
    pub fn verify(&self, bytes: Range<usize>) {
        if let Some(block) = self.damaged_block(bytes) {
            self.fail(block * BLOCK);
        }
    }

    #[cold]
    pub fn fail(&self, offset: usize) -> ! {
        Damage::raise(&self.files.folder, self.describe_damage(offset))
    }

    pub fn describe_damage(&self, offset: usize) -> String {
        format!("in {}, the block at byte {offset} is not as it was written", self.id.name(EXTENSION))
    }
}

impl Drop for Segment {
    fn drop(&mut self) {
        if !*self.is_listed.get_mut() {
            self.files.discard(&self.id.name(EXTENSION));
        }
    }
}

pub(crate) struct SegmentWriter {
    pub id: FileId,
    file: WritableFile,
    /// A multiple of [`BLOCK`].
    written: u64,
    buffer: Vec<u8>,
    checksums: Vec<u8>,
    is_finished: bool,
}

impl SegmentWriter {
    pub fn new(files: &Files) -> Result<Self, DiskFault> {
        let id = FileId::random();
        let file = files.write(&id.name(EXTENSION))?;
        Ok(Self { id, file, written: 0, buffer: Vec::new(), checksums: Vec::new(), is_finished: false })
    }

    /// The offset at which the next array starts.
    pub fn start_array(&mut self) -> u64 {
        self.buffer.resize(self.buffer.len().next_multiple_of(ALIGNMENT), 0);
        self.written + self.buffer.len() as u64
    }

    pub fn write(&mut self, mut bytes: &[u8]) -> Result<(), DiskFault> {
        while let Some(fitting) = bytes.split_off(..WRITE_BYTES - self.buffer.len()) {
            self.buffer.extend_from_slice(fitting);
            self.flush()?;
            if self.written.is_multiple_of(SYNC_BYTES) {
                self.file.sync()?;
            }
        }
        self.buffer.extend_from_slice(bytes);
        Ok(())
    }

    fn flush(&mut self) -> Result<(), DiskFault> {
        self.file.write_at(self.written, &self.buffer)?;
        for block in self.buffer.chunks(BLOCK) {
            self.checksums.extend(self.id.checksum(self.written, block).to_le_bytes());
            self.written += block.len() as u64;
        }
        self.buffer.clear();
        Ok(())
    }

    /// The segment, whose content is durable. No manifest lists it yet.
    pub fn finish(mut self) -> Result<Segment, DiskFault> {
        self.flush()?;
        self.file.write_at(self.written, &self.checksums)?;
        self.file.sync()?;
        let segment = Segment::open(&self.file.files, self.id, self.written as usize)?;
        segment.is_listed.store(false, Relaxed);
        self.is_finished = true;
        Ok(segment)
    }
}

impl Drop for SegmentWriter {
    fn drop(&mut self) {
        if !self.is_finished {
            self.file.files.discard(&self.file.name);
        }
    }
}
