//! An external merge sort: tuples are sorted a buffer at a time, kept compressed in scratch files, and merged.
//!
//! The buffer has a list for each value of the leading fields, so that what is sorted is single machine words.

use confed_segment::{DiskFault, Space};
use hashbrown::HashMap;
use itertools::{Either, Itertools};
use rayon::prelude::*;

use crate::layers::Run;
use crate::packed::Packed;

/// The memory of a tuple, with the room that its list has left to grow, and that of a list.
const TUPLE_BYTES: usize = 12;
const LIST_BYTES: usize = 128;

/// Takes tuples of up to four fields.
pub struct Sorter<const N: usize> {
    space: Space,
    /// The last two fields of the tuples, by the fields before them.
    lists: HashMap<u64, Vec<u64>>,
    len: usize,
    runs: Vec<Packed<N>>,
}

#[inline(always)]
fn joined<const N: usize>(tuple: [u32; N]) -> u128 {
    const { assert!(N <= 4) };
    tuple.iter().fold(0, |number, &field| number << 32 | u128::from(field))
}

#[inline(always)]
fn split<const N: usize>(number: u128) -> [u32; N] {
    std::array::from_fn(|field| (number >> (32 * (N - 1 - field))) as u32)
}

impl<const N: usize> Sorter<N> {
    /// Its buffer takes up to an eighth of the space's memory.
    pub fn new(space: &Space) -> Self {
        Self { space: space.clone(), lists: HashMap::new(), len: 0, runs: Vec::new() }
    }

    #[inline]
    pub fn push(&mut self, tuple: [u32; N]) -> Result<(), DiskFault> {
        self.push_to_buffer(tuple);
        if self.is_full() { self.spill() } else { Ok(()) }
    }

    /// For a caller that has several sorters [`Self::spill`] side by side.
    #[inline]
    pub fn push_to_buffer(&mut self, tuple: [u32; N]) {
        let number = joined(tuple);
        self.lists.entry((number >> 64) as u64).or_default().push(number as u64);
        self.len += 1;
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        TUPLE_BYTES * self.len + LIST_BYTES * self.lists.len() > self.space.memory() / 8
    }

    pub fn spill(&mut self) -> Result<(), DiskFault> {
        let run = Packed::build(self.drain(), &self.space)?;
        self.runs.push(run);
        Ok(())
    }

    fn drain(&mut self) -> impl Iterator<Item = [u32; N]> + use<N> {
        let mut lists = Vec::from_iter(std::mem::take(&mut self.lists));
        lists.sort_unstable_by_key(|list| list.0);
        let threads = if std::mem::take(&mut self.len) > 1 << 14 { rayon::current_num_threads() } else { 1 };
        match threads {
            1 => lists.iter_mut().for_each(|(_, list)| sort(list, 1)),
            _ => lists.par_iter_mut().for_each(|(_, list)| sort(list, threads)),
        }
        lists.into_iter().flat_map(|(high, mut list)| {
            list.dedup();
            list.into_iter().map(move |low| split(u128::from(high) << 64 | u128::from(low)))
        })
    }

    /// The tuples, ascending and each once.
    pub fn sorted(&mut self) -> Result<impl Iterator<Item = [u32; N]> + '_, DiskFault> {
        if self.runs.is_empty() {
            return Ok(Either::Left(self.drain()));
        }
        self.spill()?;
        Ok(Either::Right(self.runs.iter().map(|run| run.cursor(0).map(joined)).kmerge().dedup().map(split)))
    }
}

/// The standard sort is twice as quick as rayon's, so a long list is only cut into a part for each thread.
fn sort(list: &mut [u64], threads: usize) {
    if threads < 4 || list.len() < 1 << 16 {
        return list.sort_unstable();
    }
    let (low, _, high) = list.select_nth_unstable(list.len() / 2);
    rayon::join(|| sort(low, threads / 2), || sort(high, threads / 2));
}
