//! A compressed bitset: only the words that have a bit are kept.

/// A set of columns. Column `c` is bit `c % 64` of the word at position `c / 64`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Words<'a> {
    Single(u32),
    /// The words from the position `first` on. Those at the ends are not zero.
    Dense {
        first: u32,
        words: &'a [u64],
    },
    /// No word is zero, and their positions ascend.
    Sparse {
        positions: &'a [u32],
        words: &'a [u64],
    },
}

impl Words<'_> {
    pub const EMPTY: Self = Self::Sparse { positions: &[], words: &[] };

    /// The number of words that it keeps.
    #[inline]
    pub fn size(self) -> usize {
        match self {
            Self::Single(_) => 1,
            Self::Dense { words, .. } | Self::Sparse { words, .. } => words.len(),
        }
    }

    #[inline]
    pub fn contains(self, column: u32) -> bool {
        self.word_at(column / 64) >> (column % 64) & 1 == 1
    }

    #[inline]
    pub(super) fn word_at(self, position: u32) -> u64 {
        match self {
            Self::Single(only) => u64::from(only / 64 == position) << (only % 64),
            Self::Dense { first, words } => words.get(position.wrapping_sub(first) as usize).copied().unwrap_or(0),
            Self::Sparse { positions, words } => positions.binary_search(&position).map_or(0, |at| words[at]),
        }
    }

    /// Visits each word with its position, ascending.
    #[inline]
    pub(super) fn for_each_word(self, mut visit: impl FnMut(u32, u64)) {
        match self {
            Self::Single(only) => visit(only / 64, 1 << (only % 64)),
            Self::Dense { first, words } => (first..).zip(words).for_each(|(position, &word)| visit(position, word)),
            Self::Sparse { positions, words } => positions.iter().zip(words).for_each(|(&at, &word)| visit(at, word)),
        }
    }

    /// Visits the words of the intersection, ascending. It walks the smaller set, and looks into the larger.
    #[inline]
    pub(super) fn for_each_common_word(self, other: Self, mut visit: impl FnMut(u32, u64)) {
        let (small, large) = if self.size() <= other.size() { (self, other) } else { (other, self) };
        let mut rest = large;
        small.for_each_word(|position, word| visit(position, word & rest.skip_to(position)));
    }

    /// As [`Self::word_at`], for positions that ascend. It may forget the words before.
    #[inline(always)]
    fn skip_to(&mut self, position: u32) -> u64 {
        let Self::Sparse { positions, words } = self else { return self.word_at(position) };
        let mut skipped = positions.iter().take(4).take_while(|&&at| at < position).count();
        if skipped == 4 {
            skipped = positions.partition_point(|&at| at < position);
        }
        (*positions, *words) = (&positions[skipped..], &words[skipped..]);
        if positions.first() == Some(&position) { words[0] } else { 0 }
    }

    pub fn meets(self, other: Self) -> bool {
        let mut common = 0;
        self.for_each_common_word(other, |_, word| common |= word);
        common != 0
    }

    /// Visits the columns that `other` lacks, ascending.
    #[inline]
    pub fn for_each_outside(self, mut other: Self, mut visit: impl FnMut(u32)) {
        self.for_each_word(|position, word| {
            let mut word = word & !other.skip_to(position);
            while word != 0 {
                visit(position * 64 + word.trailing_zeros());
                word &= word - 1;
            }
        });
    }

    /// Visits the columns, ascending.
    #[inline]
    pub fn for_each(self, visit: impl FnMut(u32)) {
        self.for_each_outside(Self::Dense { first: 0, words: &[] }, visit);
    }
}

/// A set of columns that are added in ascending order.
#[derive(Debug, Default)]
pub struct AscendingSet {
    positions: Vec<u32>,
    words: Vec<u64>,
}

impl AscendingSet {
    /// Takes a column that is no less than any before it.
    #[inline]
    pub fn push(&mut self, column: u32) {
        match self.words.last_mut() {
            Some(word) if self.positions.last() == Some(&(column / 64)) => *word |= 1 << (column % 64),
            _ => {
                self.positions.push(column / 64);
                self.words.push(1 << (column % 64));
            }
        }
    }

    #[inline]
    pub fn words(&self) -> Words<'_> {
        Words::Sparse { positions: &self.positions, words: &self.words }
    }
}
