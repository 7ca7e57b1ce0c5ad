//! A row that is still being computed: a bitset if its columns lie close together, and a hash set otherwise.

use std::ops::Range;

use hashbrown::HashSet;

use crate::Row;
use crate::bitset::{Bitset, covering_window, window_of};
use crate::row::Form;

/// A window of this many words is cheap however few columns it holds.
const FREE_WORDS: usize = 64;

/// A set of columns that only grows. Its size follows the number of columns, whatever they are.
#[derive(Debug, Default)]
pub struct GrowingRow {
    len: usize,
    /// The columns are all here, unless they are all in `scattered`.
    bits: Bitset,
    scattered: Option<Box<HashSet<u32>>>,
}

impl GrowingRow {
    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    #[inline]
    pub fn contains(&self, column: u32) -> bool {
        self.scattered.as_ref().map_or_else(|| self.bits.contains(column), |columns| columns.contains(&column))
    }

    /// Says whether the column is new.
    #[inline]
    pub fn insert(&mut self, column: u32) -> bool {
        let is_new = self.bits.insert(column).unwrap_or_else(|| self.insert_outside(column));
        self.len += usize::from(is_new);
        is_new
    }

    fn insert_outside(&mut self, column: u32) -> bool {
        if self.make_room(window_of([column]), 1) {
            return self.bits.insert(column) == Some(true);
        }
        let bits = &mut self.bits;
        let columns = self.scattered.get_or_insert_with(|| {
            let mut columns = Vec::new();
            std::mem::take(bits).append_to(&mut columns);
            Box::new(columns.into_iter().collect())
        });
        columns.insert(column)
    }

    /// Inserts the columns of `row`, and appends those that are new.
    pub fn absorb(&mut self, row: &Row, new: &mut Vec<u32>) {
        match &row.0 {
            Form::Sparse(columns) => new.extend(columns.iter().filter(|&&column| self.insert(column))),
            Form::Dense { bits, .. } => self.absorb_bits(bits, row.len(), new),
        }
    }

    /// As [`Self::absorb`].
    pub fn absorb_growing(&mut self, row: &Self, new: &mut Vec<u32>) {
        match &row.scattered {
            Some(columns) => new.extend(columns.iter().filter(|&&column| self.insert(column))),
            None if row.is_empty() => {}
            None => self.absorb_bits(&row.bits, row.len, new),
        }
    }

    fn absorb_bits(&mut self, bits: &Bitset, len: usize, new: &mut Vec<u32>) {
        if self.make_room(bits.window(), len) {
            let before = new.len();
            self.bits.absorb(bits, new);
            self.len += new.len() - before;
        } else {
            let mut columns = Vec::with_capacity(len);
            bits.append_to(&mut columns);
            new.extend(columns.into_iter().filter(|&column| self.insert(column)));
        }
    }

    /// Makes this a bitset that spans `wanted`, unless it would be too sparse even with `more` columns added.
    fn make_room(&mut self, wanted: Range<usize>, more: usize) -> bool {
        let own = match &self.scattered {
            None => self.bits.window(),
            // Finding the window costs as much as a rehash, so do it only when one is due.
            Some(columns) if columns.len() + more > columns.capacity() => window_of(columns.iter().copied()),
            Some(_) => return false,
        };
        let needed = covering_window(own.clone(), wanted);
        if self.scattered.is_none() && needed == own {
            return true;
        }
        if needed.len() > FREE_WORDS + 4 * (self.len + more) {
            return false;
        }
        // Slack on the side that grew amortizes the copying. Rounding the ends makes similar windows equal.
        let slack = |grew: bool| if grew && self.scattered.is_none() { own.len() / 2 } else { 0 };
        let start = needed.start.saturating_sub(slack(needed.start < own.start)) / 8 * 8;
        let mut bits = Bitset::empty(start..(needed.end + slack(needed.end > own.end)).next_multiple_of(8));
        bits.unite(&self.bits);
        for column in self.scattered.take().into_iter().flat_map(|columns| *columns) {
            bits.insert(column);
        }
        self.bits = bits;
        true
    }

    /// Appends the columns, in any order.
    pub fn append_to(&self, columns: &mut Vec<u32>) {
        match &self.scattered {
            Some(own) => columns.extend(own.iter()),
            None => self.bits.append_to(columns),
        }
    }

    /// The bytes that it holds on the heap.
    #[inline]
    pub fn bytes(&self) -> usize {
        self.scattered.as_ref().map_or(8 * self.bits.window().len(), |columns| 64 + 6 * columns.capacity())
    }
}
