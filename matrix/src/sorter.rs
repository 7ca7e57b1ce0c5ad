//! An external merge sort: tuples are sorted a buffer at a time, kept compressed in scratch files, and merged.
//!
//! The buffer has a list for each value of the leading fields, so that what is sorted is single machine words.
//! Where those values are very many, the tuples of the later ones are kept whole.

use confed_segment::{DiskFault, Space};
use hashbrown::HashMap;
use itertools::{Either, Itertools};
use rayon::prelude::*;

use crate::layers::Run;
use crate::packed::Packed;

/// The memory of a tuple, with the room that its list has left to grow, and that of one that is kept whole.
const TUPLE_BYTES: usize = 12;
const WHOLE_BYTES: usize = 24;

const MAX_LISTS: usize = 512;

/// Takes tuples of up to four fields.
pub struct Sorter<const N: usize> {
    space: Space,
    /// The last two fields of the tuples, by the fields before them.
    lists: HashMap<u64, Vec<u64>>,
    whole: Vec<u128>,
    bytes: usize,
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
        Self { space: space.clone(), lists: HashMap::new(), whole: Vec::new(), bytes: 0, runs: Vec::new() }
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
        let (high, low, has_room) = ((number >> 64) as u64, number as u64, self.lists.len() < MAX_LISTS);
        self.bytes += TUPLE_BYTES;
        if let Some(list) = self.lists.get_mut(&high) {
            list.push(low);
        } else if has_room {
            self.lists.insert(high, vec![low]);
        } else {
            self.whole.push(number);
            self.bytes += WHOLE_BYTES - TUPLE_BYTES;
        }
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        self.bytes > self.space.memory() / 8
    }

    pub fn spill(&mut self) -> Result<(), DiskFault> {
        let run = Packed::build(self.drain(), &self.space)?;
        self.runs.push(run);
        Ok(())
    }

    fn drain(&mut self) -> impl Iterator<Item = [u32; N]> + use<N> {
        let mut lists = Vec::from_iter(std::mem::take(&mut self.lists));
        lists.sort_unstable_by_key(|list| list.0);
        let threads = if std::mem::take(&mut self.bytes) > 1 << 18 { rayon::current_num_threads() } else { 1 };
        match threads {
            1 => lists.iter_mut().for_each(|(_, list)| sort(list, 1)),
            _ => lists.par_iter_mut().for_each(|(_, list)| sort(list, threads)),
        }
        let mut whole = std::mem::take(&mut self.whole);
        sort(&mut whole, threads);
        whole.dedup();
        let listed = lists.into_iter().flat_map(|(high, mut list)| {
            list.dedup();
            list.into_iter().map(move |low| u128::from(high) << 64 | u128::from(low))
        });
        if whole.is_empty() { Either::Left(listed.map(split)) } else { Either::Right(listed.merge(whole).map(split)) }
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
fn sort<T: Ord + Send>(list: &mut [T], threads: usize) {
    if threads < 4 || list.len() < 1 << 16 {
        return list.sort_unstable();
    }
    let (low, _, high) = list.select_nth_unstable(list.len() / 2);
    rayon::join(|| sort(low, threads / 2), || sort(high, threads / 2));
}
