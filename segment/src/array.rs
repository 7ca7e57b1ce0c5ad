//! An immutable list of numbers, wherever it lies.
//!
//! Invariant: no item of a segment is given out before its block has been verified. If the block is damaged, the read
//! unwinds with a [`Damage`](crate::Damage).

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use bytemuck::Pod;

use crate::mapping::OwnedSlice;
use crate::segment::{BLOCK, Segment};

/// After this many reads, one more block is verified ahead. So an array that is much in use soon needs no checks, at a
/// cost like that of the reads, and no one read waits for all of it.
const READS_PER_BLOCK: usize = 16;

#[derive(Debug)]
pub struct Array<T> {
    items: OwnedSlice<T>,
    is_verified: AtomicBool,
    /// `None` on the heap and in a scratch file.
    pub(crate) extent: Option<Box<Extent>>,
}

#[derive(Debug)]
pub(crate) struct Extent {
    pub segment: Arc<Segment>,
    pub offset: usize,
    reads: AtomicUsize,
}

impl<T: Pod> From<Vec<T>> for Array<T> {
    fn from(mut items: Vec<T>) -> Self {
        items.shrink_to_fit();
        Self::unsealed(OwnedSlice::of_vector(items))
    }
}

impl<T: Pod> Array<T> {
    pub(crate) fn unsealed(items: OwnedSlice<T>) -> Self {
        Self { items, is_verified: AtomicBool::new(true), extent: None }
    }

    /// `None` unless the segment has such an array.
    pub(crate) fn in_segment(segment: Arc<Segment>, offset: usize, len: usize) -> Option<Self> {
        let end = offset.checked_add(len.checked_mul(size_of::<T>())?).filter(|&end| end <= segment.len)?;
        let items = OwnedSlice::of_mapping(segment.mapping.clone(), offset..end)?;
        let extent = Some(Box::new(Extent { segment, offset, reads: AtomicUsize::new(0) }));
        Some(Self { items, is_verified: AtomicBool::new(false), extent })
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.items.len()
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.items.is_empty()
    }

    /// Whether it lies in a segment.
    pub fn is_sealed(&self) -> bool {
        self.extent.is_some()
    }

    #[inline(always)]
    pub fn at(&self, position: usize) -> T {
        self.get(position..position + 1)[0]
    }

    #[inline(always)]
    pub fn get(&self, range: Range<usize>) -> &[T] {
        if !self.is_verified.load(Relaxed) {
            self.verify(range.clone());
        }
        &self.items[range]
    }

    /// All of it, for work that reads most of it.
    #[inline]
    pub fn all(&self) -> &[T] {
        self.get(0..self.len())
    }

    /// All of it, unless that has to be verified first.
    #[inline(always)]
    pub fn if_verified(&self) -> Option<&[T]> {
        self.is_verified.load(Relaxed).then_some(&self.items)
    }

    /// For items that pass their checksum and yet make no sense.
    pub fn fail(&self) -> ! {
        let extent = self.extent.as_ref().expect("what this process has made in memory is well formed");
        extent.segment.fail(extent.offset)
    }

    #[inline(never)]
    fn verify(&self, range: Range<usize>) {
        let Some(Extent { segment, offset, reads }) = self.extent.as_deref() else { return };
        let [start, end, last] = [range.start, range.end, self.len()].map(|at| offset + at * size_of::<T>());
        segment.verify(start..end);
        let reads = reads.fetch_add(1, Relaxed);
        let ahead = offset + reads / READS_PER_BLOCK * BLOCK;
        // Damage ahead is no error until it is read. It only keeps the checks in place.
        if range.len() == self.len() || (last..last + BLOCK).contains(&ahead) {
            self.is_verified.store(segment.damaged_block(*offset..last).is_none(), Relaxed);
        } else if ahead < last && reads.is_multiple_of(READS_PER_BLOCK) {
            segment.damaged_block(ahead..ahead + 1);
        }
    }
}
