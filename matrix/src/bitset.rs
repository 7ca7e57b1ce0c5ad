//! A bitset over a window of the columns, so that its size does not depend on where the window lies.

use std::ops::Range;

use crate::Kernel;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Bitset {
    /// Column `c` is bit `c % 64` of `words[c / 64 - first]`.
    first: usize,
    words: Box<[u64]>,
}

/// The words that hold these columns.
#[inline]
pub(crate) fn window_of(columns: impl IntoIterator<Item = u32>) -> Range<usize> {
    let (low, high) =
        columns.into_iter().fold((u32::MAX, 0), |(low, high), column| (low.min(column), high.max(column)));
    low as usize / 64..high as usize / 64 + 1
}

/// The smallest window that covers both.
#[inline]
pub(crate) fn covering_window(one: Range<usize>, other: Range<usize>) -> Range<usize> {
    match (one.is_empty(), other.is_empty()) {
        (true, _) => other,
        (_, true) => one,
        _ => one.start.min(other.start)..one.end.max(other.end),
    }
}

impl Bitset {
    pub fn empty(window: Range<usize>) -> Self {
        Self { first: window.start, words: vec![0; window.len()].into() }
    }

    #[inline]
    pub fn window(&self) -> Range<usize> {
        self.first..self.first + self.words.len()
    }

    /// The position of its first word, and all words.
    pub fn words(&self) -> (usize, &[u64]) {
        (self.first, &self.words)
    }

    pub fn count(&self) -> usize {
        Kernel::detect().count(&self.words)
    }

    #[inline]
    pub fn contains(&self, column: u32) -> bool {
        self.words
            .get((column as usize / 64).wrapping_sub(self.first))
            .is_some_and(|word| word >> (column % 64) & 1 == 1)
    }

    /// Whether the column is new, or `None` if it is outside the window.
    #[inline]
    pub fn insert(&mut self, column: u32) -> Option<bool> {
        let word = self.words.get_mut((column as usize / 64).wrapping_sub(self.first))?;
        let before = *word;
        *word |= 1 << (column % 64);
        Some(*word != before)
    }

    /// Takes columns inside the window.
    pub fn insert_all(&mut self, columns: &[u32]) {
        for &column in columns {
            self.words[column as usize / 64 - self.first] |= 1 << (column % 64);
        }
    }

    /// Takes bits whose window is inside this one.
    pub fn unite(&mut self, other: &Self) {
        if !other.words.is_empty() {
            Kernel::detect().unite(&mut self.words[other.first - self.first..], &other.words);
        }
    }

    /// As [`Self::unite`], and appends the columns that are new.
    pub fn absorb(&mut self, other: &Self, new: &mut Vec<u32>) {
        let words = &mut self.words[other.first - self.first..];
        if Kernel::detect().covers(words, &other.words) {
            return;
        }
        for ((word, more), position) in words.iter_mut().zip(&other.words).zip(other.first..) {
            append_word(more & !*word, position, new);
            *word |= more;
        }
    }

    /// Appends the columns, ascending.
    pub fn append_to(&self, columns: &mut Vec<u32>) {
        if self.words.len() > 32 {
            return Kernel::detect().list(&self.words, self.first as u32 * 64, columns);
        }
        self.words.iter().zip(self.first..).for_each(|(&word, position)| append_word(word, position, columns));
    }
}

#[inline]
fn append_word(mut word: u64, position: usize, columns: &mut Vec<u32>) {
    while word != 0 {
        columns.push(position as u32 * 64 + word.trailing_zeros());
        word &= word - 1;
    }
}
