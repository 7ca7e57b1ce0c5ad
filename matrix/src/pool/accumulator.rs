//! Where a union is built: the sparse accumulator of Gustavson's matrix product, a word at a time.

use std::ops::RangeInclusive;

use super::words::Words;
use crate::Kernel;

/// A set keeps the empty words between its others if at least one in this many is not empty. Vector instructions get
/// through them more quickly than a loop over positions skips them.
const DENSITY: usize = 4;

/// A plain bitset, with two levels that summarize it. So emptying it costs what was put in, however wide it is.
#[derive(Debug)]
pub(super) struct Accumulator {
    words: Vec<u64>,
    /// A bit for each word that may have a column, and a bit for each word of those that is not zero.
    marks: Vec<u64>,
    blocks: Vec<u64>,
    /// The positions of the first and the last word that have a column.
    first: usize,
    last: usize,
    /// At least as many as the words that have a column.
    added: usize,
}

impl Default for Accumulator {
    fn default() -> Self {
        Self { words: Vec::new(), marks: Vec::new(), blocks: Vec::new(), first: usize::MAX, last: 0, added: 0 }
    }
}

impl Accumulator {
    #[inline]
    pub fn add_word(&mut self, position: u32, word: u64) {
        if word != 0 {
            self.cover(position as usize..=position as usize, 1);
            self.put(position as usize, word);
        }
    }

    #[inline]
    pub fn add(&mut self, set: Words) {
        match set {
            Words::Single(only) => self.add_word(only / 64, 1 << (only % 64)),
            Words::Sparse { positions, words } => {
                let (Some(&first), Some(&last)) = (positions.first(), positions.last()) else { return };
                self.cover(first as usize..=last as usize, words.len());
                positions.iter().zip(words).for_each(|(&position, &word)| self.put(position as usize, word));
            }
            Words::Dense { first, words } => {
                let (first, last) = (first as usize, first as usize + words.len() - 1);
                self.cover(first..=last, words.len());
                for block in first / 64..=last / 64 {
                    let (low, high) = (first.saturating_sub(64 * block), (last - 64 * block).min(63));
                    self.marks[block] |= u64::MAX << low & u64::MAX >> (63 - high);
                    self.blocks[block / 64] |= 1 << (block % 64);
                }
                Kernel::detect().unite(&mut self.words[first..], words);
            }
        }
    }

    #[inline]
    fn cover(&mut self, positions: RangeInclusive<usize>, words: usize) {
        (self.first, self.last) = (self.first.min(*positions.start()), self.last.max(*positions.end()));
        self.added += words;
        if self.last >= self.words.len() {
            self.widen();
        }
    }

    #[cold]
    fn widen(&mut self) {
        self.marks.resize(self.last / 64 + 1, 0);
        self.words.resize(64 * self.marks.len(), 0);
        self.blocks.resize(self.marks.len().div_ceil(64), 0);
    }

    #[inline]
    fn put(&mut self, position: usize, word: u64) {
        self.words[position] |= word;
        self.marks[position / 64] |= 1 << (position % 64);
        self.blocks[position / 4096] |= 1 << (position / 64 % 64);
    }

    /// Moves its words to the end of `words`. If they are dense enough, it moves the empty ones between them too, and
    /// gives the first one's position. Otherwise it appends their `positions`.
    #[inline]
    pub fn drain_into(&mut self, words: &mut Vec<u64>, positions: &mut Vec<u32>) -> Option<u32> {
        let (first, last) = (std::mem::replace(&mut self.first, usize::MAX), std::mem::take(&mut self.last));
        let (added, own) = (std::mem::take(&mut self.added), self.words.get_mut(first..=last)?);
        if own.len() <= DENSITY * added && own.len() <= DENSITY * Kernel::detect().count_filled(own) {
            words.extend_from_slice(own);
            own.fill(0);
            self.marks[first / 64..=last / 64].fill(0);
            self.blocks[first / 4096..=last / 4096].fill(0);
            return Some(first as u32);
        }
        for block in (first / 4096..=last / 4096).flat_map(|at| bits(at, std::mem::take(&mut self.blocks[at]))) {
            for position in bits(block, std::mem::take(&mut self.marks[block])) {
                let word = std::mem::take(&mut self.words[position]);
                if word != 0 {
                    positions.push(position as u32);
                    words.push(word);
                }
            }
        }
        None
    }

    pub fn bytes(&self) -> usize {
        8 * (self.words.capacity() + self.marks.capacity())
    }
}

/// The numbers of the bits of the word at this position.
#[inline]
fn bits(position: usize, mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (word != 0).then(|| 64 * position + word.trailing_zeros() as usize);
        word &= word.wrapping_sub(1);
        bit
    })
}
