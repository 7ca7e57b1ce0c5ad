//! One finished row of a Boolean matrix: a sorted list while it is sparse, and a bitset once that is no larger.

use std::ops::Range;

use crate::bitset::{Bitset, covering_window, window_of};

/// Below this many columns a list is as quick as a bitset.
const SHORT: usize = 32;
/// A pass over this many words costs about as much as sorting one column into its place.
const WORDS_PER_COLUMN: usize = 8;

/// An immutable set of columns. The form depends on the columns alone, so equal rows compare and hash alike.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Row(pub(crate) Form);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Form {
    Sparse(Box<[u32]>),
    Dense { len: u32, bits: Bitset },
}

impl Row {
    /// The union of `rows` and `columns`, which may come in any order and more than once.
    pub fn union(rows: &[&Row], columns: &[u32]) -> Self {
        let window =
            rows.iter().fold(window_of(columns.iter().copied()), |all, row| covering_window(all, row.window()));
        let max_len = columns.len() + rows.iter().map(|row| row.len()).sum::<usize>();
        if max_len < SHORT || window.len() > WORDS_PER_COLUMN * max_len {
            let mut all = Vec::with_capacity(max_len);
            rows.iter().for_each(|row| row.append_to(&mut all));
            all.extend_from_slice(columns);
            // The stable sort merges the ascending runs.
            if rows.is_empty() {
                all.sort_unstable()
            } else {
                all.sort()
            }
            all.dedup();
            return Self(Form::Sparse(all.into()));
        }
        let mut bits = Bitset::empty(window);
        bits.insert_all(columns);
        for row in rows {
            match &row.0 {
                Form::Sparse(columns) => bits.insert_all(columns),
                Form::Dense { bits: more, .. } => bits.unite(more),
            }
        }
        Self::from_bits(bits)
    }

    /// Takes bits with no empty word at either end.
    fn from_bits(bits: Bitset) -> Self {
        let len = bits.count();
        if len >= SHORT.max(2 * bits.window().len()) {
            return Self(Form::Dense { len: len as u32, bits });
        }
        let mut columns = Vec::with_capacity(len);
        bits.append_to(&mut columns);
        Self(Form::Sparse(columns.into()))
    }

    #[inline]
    pub fn len(&self) -> usize {
        match &self.0 {
            Form::Sparse(columns) => columns.len(),
            Form::Dense { len, .. } => *len as usize,
        }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Whether it is a bitset, in which a look-up takes constant time.
    pub fn is_dense(&self) -> bool {
        matches!(self.0, Form::Dense { .. })
    }

    #[inline]
    pub fn contains(&self, column: u32) -> bool {
        match &self.0 {
            Form::Sparse(columns) => columns.binary_search(&column).is_ok(),
            Form::Dense { bits, .. } => bits.contains(column),
        }
    }

    /// Appends the columns, ascending.
    #[inline]
    pub fn append_to(&self, columns: &mut Vec<u32>) {
        match &self.0 {
            Form::Sparse(own) => columns.extend_from_slice(own),
            Form::Dense { len, bits } => {
                columns.reserve(*len as usize);
                bits.append_to(columns);
            }
        }
    }

    /// The bytes that it holds on the heap.
    pub fn bytes(&self) -> usize {
        match &self.0 {
            Form::Sparse(columns) => 4 * columns.len(),
            Form::Dense { bits, .. } => 8 * bits.window().len(),
        }
    }

    fn window(&self) -> Range<usize> {
        match &self.0 {
            Form::Sparse(columns) => window_of(columns.first().into_iter().chain(columns.last()).copied()),
            Form::Dense { bits, .. } => bits.window(),
        }
    }
}
