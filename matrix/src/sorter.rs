//! An external merge sort: tuples are sorted a buffer at a time, kept compressed in scratch files, and merged.

use confed_segment::{DiskFault, Space};
use itertools::{Either, Itertools};
use rayon::prelude::*;

use crate::layers::Run;
use crate::packed::Packed;

/// Takes tuples of up to four fields.
pub struct Sorter<const N: usize> {
    space: Space,
    /// As one number each, which compares quicker.
    buffer: Vec<u128>,
    capacity: usize,
    runs: Vec<Packed<N>>,
}

#[inline]
fn joined<const N: usize>(tuple: [u32; N]) -> u128 {
    const { assert!(N <= 4) };
    tuple.iter().fold(0, |number, &field| number << 32 | u128::from(field))
}

#[inline]
fn split<const N: usize>(number: u128) -> [u32; N] {
    std::array::from_fn(|field| (number >> (32 * (N - 1 - field))) as u32)
}

impl<const N: usize> Sorter<N> {
    /// Its buffer takes up to an eighth of the space's memory.
    pub fn new(space: &Space) -> Self {
        let capacity = (space.memory() / 8 / size_of::<u128>()).max(16);
        Self { space: space.clone(), buffer: Vec::new(), capacity, runs: Vec::new() }
    }

    #[inline]
    pub fn push(&mut self, tuple: [u32; N]) -> Result<(), DiskFault> {
        self.buffer.push(joined(tuple));
        if self.buffer.len() < self.capacity { Ok(()) } else { self.spill() }
    }

    fn spill(&mut self) -> Result<(), DiskFault> {
        self.buffer.par_sort_unstable();
        self.runs.push(Packed::build(self.buffer.drain(..).dedup().map(split), &self.space)?);
        Ok(())
    }

    /// The tuples, ascending and each once.
    pub fn sorted(&mut self) -> Result<impl Iterator<Item = [u32; N]> + '_, DiskFault> {
        if self.runs.is_empty() {
            self.buffer.par_sort_unstable();
            return Ok(Either::Left(self.buffer.iter().copied().dedup().map(split)));
        }
        self.spill()?;
        self.buffer = Vec::new();
        Ok(Either::Right(self.runs.iter().map(|run| run.cursor(0).map(joined)).kmerge().dedup().map(split)))
    }
}
