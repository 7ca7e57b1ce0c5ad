//! An immutable Boolean matrix that shares its bulk with the matrices that it was changed from.

use std::borrow::Cow;
use std::sync::{Arc, LazyLock, Weak};
use std::{io, iter};

use rayon::prelude::*;

use crate::csr::{Csr, patched};
use crate::row::Form;
use crate::{Entry, Kernel, Row};

/// Above this many entries, sorting them is worth handing to other threads.
const PARALLEL_SORT: usize = 1 << 16;
/// In rows this short on average, reading every column is quicker than stopping at the one that is sought.
const SHORT_ROW: usize = 4;

/// A set of entries: a large base, and a small overlay of what was added and removed since the base was built.
#[derive(Clone, Debug)]
pub struct Matrix {
    base: Arc<Csr>,
    overlay: Option<Arc<Overlay>>,
}

/// Invariant: no entry of `added` is in the base, and every entry of `removed` is.
#[derive(Debug)]
struct Overlay {
    added: Csr,
    removed: Csr,
    row_count: usize,
}

/// Recognises the clones of one matrix without keeping its entries in memory.
#[derive(Clone, Debug)]
pub struct MatrixId {
    base: Weak<Csr>,
    overlay: Option<Weak<Overlay>>,
}

impl MatrixId {
    pub fn of(matrix: &Matrix) -> Self {
        Self { base: Arc::downgrade(&matrix.base), overlay: matrix.overlay.as_ref().map(Arc::downgrade) }
    }

    /// See [`Matrix::is_same`].
    pub fn is(&self, matrix: &Matrix) -> bool {
        self.base.as_ptr() == Arc::as_ptr(&matrix.base)
            && self.overlay.as_ref().map(Weak::as_ptr) == matrix.overlay.as_ref().map(Arc::as_ptr)
    }

    /// True only if no clone is left. A matrix with no overlay counts as alive while any matrix shares its base.
    pub fn is_gone(&self) -> bool {
        self.overlay.as_ref().map_or(self.base.strong_count(), Weak::strong_count) == 0
    }
}

impl Default for Matrix {
    fn default() -> Self {
        static EMPTY: LazyLock<Matrix> = LazyLock::new(|| Matrix::from_sorted([]));
        EMPTY.clone()
    }
}

impl Matrix {
    /// The matrix of these entries, which may come in any order and more than once.
    pub fn from_entries(entries: impl IntoIterator<Item = Entry>) -> Self {
        let pack = |(row, column)| u64::from(row) << 32 | u64::from(column);
        let mut keys: Vec<u64> = entries.into_iter().map(pack).collect();
        if keys.len() > PARALLEL_SORT && !keys.is_sorted() {
            keys.par_sort_unstable();
        } else {
            keys.sort_unstable();
        }
        keys.dedup();
        Self::from_sorted(keys.into_iter().map(|key| ((key >> 32) as u32, key as u32)))
    }

    fn from_sorted(entries: impl IntoIterator<Item = Entry>) -> Self {
        Self { base: Arc::new(Csr::from_sorted(entries)), overlay: None }
    }

    /// The number of entries.
    #[inline]
    pub fn len(&self) -> usize {
        match &self.overlay {
            None => self.base.len(),
            Some(overlay) => self.base.len() + overlay.added.len() - overlay.removed.len(),
        }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The number of rows that have an entry.
    #[inline]
    pub fn row_count(&self) -> usize {
        self.overlay.as_ref().map_or(self.base.row_numbers().len(), |overlay| overlay.row_count)
    }

    /// The columns of one row, ascending. They are copied only if the overlay touches the row.
    #[inline(always)]
    pub fn row(&self, row: u32) -> Cow<'_, [u32]> {
        match &self.overlay {
            None => Cow::Borrowed(self.base.row(row)),
            Some(overlay) => overlay.applied(row, self.base.row(row)),
        }
    }

    /// Appends the columns of each of these rows: the product of a vector and this matrix, with repeats.
    #[inline]
    pub fn gather(&self, rows: &[u32], found: &mut Vec<u32>) {
        let Some(overlay) = &self.overlay else { return self.base.gather(rows, found) };
        rows.iter().for_each(|&row| found.extend_from_slice(&overlay.applied(row, self.base.row(row))));
    }

    /// Appends the product of `entries` and this matrix, with duplicates.
    ///
    /// `sizes` adds up, by row, the entries of the product. It may skip this if no row of this matrix has more than
    /// one entry, as nothing can then grow. A row whose size passes `limit` is left incomplete.
    pub fn multiply(&self, entries: &[Entry], sizes: &mut [u32], limit: u32, product: &mut Vec<Entry>) {
        if self.overlay.is_none() && self.base.multiply(entries, sizes, limit, product) {
            return;
        }
        for &(row, middle) in entries {
            let (columns, size) = (self.row(middle), &mut sizes[row as usize]);
            *size = size.saturating_add(columns.len() as u32);
            if *size <= limit {
                product.extend(columns.iter().map(|&column| (row, column)));
            }
        }
    }

    /// Appends the rows that have one of these columns, ascending.
    pub fn rows_meeting(&self, columns: &Row, found: &mut Vec<u32>) {
        match (&self.overlay, &columns.0) {
            (None, Form::Dense { bits, .. }) if self.len() <= SHORT_ROW * self.row_count() => {
                Kernel::detect().rows_meeting(self.base.parts(), bits.words(), found);
            }
            _ => {
                found.extend(self.rows().filter(|(_, own)| own.iter().any(|&at| columns.contains(at))).map(|row| row.0))
            }
        }
    }

    /// As [`Self::row`], but never copies: for callers that stop early in a long row.
    pub fn columns(&self, row: u32) -> impl Iterator<Item = u32> + '_ {
        let (added, removed) = self.overlay_at(row);
        patched(self.base.row(row).iter().copied(), added.iter().copied(), removed.iter().copied())
    }

    #[inline]
    pub fn row_len(&self, row: u32) -> usize {
        let (added, removed) = self.overlay_at(row);
        self.base.row(row).len() + added.len() - removed.len()
    }

    /// The columns that the overlay adds to a row, and those that it removes.
    #[inline]
    fn overlay_at(&self, row: u32) -> (&[u32], &[u32]) {
        self.overlay.as_ref().map_or((&[], &[]), |overlay| overlay.at(row))
    }

    #[inline]
    pub fn contains(&self, entry: Entry) -> bool {
        match &self.overlay {
            None => self.base.contains(entry),
            Some(overlay) if self.base.contains(entry) => !overlay.removed.contains(entry),
            Some(overlay) => overlay.added.contains(entry),
        }
    }

    /// The rows that have an entry, ascending, each with its columns.
    pub fn rows(&self) -> impl Iterator<Item = (u32, Cow<'_, [u32]>)> {
        let numbers = self.base.row_numbers();
        let mut added = self.overlay.as_ref().map_or(&[][..], |overlay| overlay.added.row_numbers());
        let mut position = 0;
        iter::from_fn(move || {
            let Some(overlay) = &self.overlay else {
                position += 1;
                return Some((*numbers.get(position - 1)?, Cow::Borrowed(self.base.row_at(position - 1))));
            };
            loop {
                let row = *numbers.get(position).into_iter().chain(added.first()).min()?;
                let mut columns = &[][..];
                if numbers.get(position) == Some(&row) {
                    columns = self.base.row_at(position);
                    position += 1;
                }
                added = added.strip_prefix(&[row]).unwrap_or(added);
                let columns = overlay.applied(row, columns);
                if !columns.is_empty() {
                    return Some((row, columns));
                }
            }
        })
    }

    /// The rows that have an entry, ascending.
    pub fn row_numbers(&self) -> Cow<'_, [u32]> {
        match &self.overlay {
            None => Cow::Borrowed(self.base.row_numbers()),
            Some(_) => self.rows().map(|(row, _)| row).collect(),
        }
    }

    /// Every entry, ascending.
    pub fn entries(&self) -> impl Iterator<Item = Entry> + '_ {
        let added = self.overlay.iter().flat_map(|overlay| overlay.added.entries());
        let removed = self.overlay.iter().flat_map(|overlay| overlay.removed.entries());
        patched(self.base.entries(), added, removed)
    }

    /// Up to `count` evenly spaced entries, for estimates. The overlay is ignored.
    pub fn sample(&self, count: usize) -> impl Iterator<Item = Entry> + '_ {
        let [rows, starts, columns] = self.base.parts();
        let count = count.min(columns.len());
        (0..count).map(move |step| {
            let place = (2 * step + 1) * columns.len() / (2 * count);
            (rows[starts.partition_point(|&start| start as usize <= place) - 1], columns[place])
        })
    }

    pub fn transposed(&self) -> Self {
        let mut entries = Vec::with_capacity(self.len());
        for (row, columns) in self.rows() {
            entries.extend(columns.iter().map(|&column| (column, row)));
        }
        Self::from_entries(entries)
    }

    /// This matrix without `removed`, and then with `added`. Either may hold entries that change nothing.
    ///
    /// The overlay is folded into a new base once it passes about the square root of the base's size,
    /// which balances copying the overlay at each change against rebuilding the base.
    pub fn changed(&self, added: &[Entry], removed: &[Entry]) -> Self {
        if self.is_empty() {
            return Self::from_entries(added.iter().copied());
        }
        let (added, mut removed) = (ascending(added), ascending(removed));
        removed.retain(|&entry| self.contains(entry) && added.binary_search(&entry).is_err());
        let added: Vec<Entry> = added.into_iter().filter(|&entry| !self.contains(entry)).collect();
        if added.is_empty() && removed.is_empty() {
            return self.clone();
        }
        let overlay = self.overlay_after(added, removed);
        if overlay.added.len() + overlay.removed.len() > self.base.len().isqrt() {
            return Self { base: Arc::new(overlay.folded_into(&self.base)), overlay: None };
        }
        Self { base: self.base.clone(), overlay: Some(Arc::new(overlay)) }
    }

    /// Takes sorted entries, each of which changes the matrix.
    fn overlay_after(&self, added: Vec<Entry>, removed: Vec<Entry>) -> Overlay {
        let mut touched: Vec<u32> = added.iter().chain(&removed).map(|entry| entry.0).collect();
        touched.sort_unstable();
        touched.dedup();
        let (restored, new): (Vec<_>, Vec<_>) = added.into_iter().partition(|&entry| self.base.contains(entry));
        let (hidden, withdrawn): (Vec<_>, Vec<_>) = removed.into_iter().partition(|&entry| self.base.contains(entry));
        let none = Self::default().base;
        let (old_added, old_removed) =
            self.overlay.as_ref().map_or((&*none, &*none), |overlay| (&overlay.added, &overlay.removed));
        let (added, removed) = (old_added.patched(&new, &withdrawn), old_removed.patched(&hidden, &restored));
        let is_filled = |&&row: &&u32| self.base.row(row).len() + added.row(row).len() > removed.row(row).len();
        let filled_before = touched.iter().filter(|&&row| self.row_len(row) > 0).count();
        let row_count = self.row_count() + touched.iter().filter(is_filled).count() - filled_before;
        Overlay { added, removed, row_count }
    }

    /// Whether every row and column number is below `size`.
    pub fn fits(&self, size: u32) -> bool {
        let fits = |csr: &Csr| {
            let [rows, _, columns] = csr.parts();
            rows.last().into_iter().chain(columns).fold(0, |max, &number| max.max(number)) < size
        };
        fits(&self.base) && self.overlay.as_ref().is_none_or(|overlay| fits(&overlay.added))
    }

    /// Whether both are clones of one matrix. Equal matrices that were built apart are not.
    pub fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.base, &other.base)
            && self.overlay.as_ref().map(Arc::as_ptr) == other.overlay.as_ref().map(Arc::as_ptr)
    }

    /// Little-endian `u32`s: the number of rows, the rows, where each starts, where the last ends, and the columns.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(self.byte_len());
        self.write_bytes(|number| number, &mut bytes).expect("a vector takes any write");
        bytes
    }

    pub fn byte_len(&self) -> usize {
        4 * (2 + 2 * self.row_count() + self.len())
    }

    /// The bytes of the matrix with each row and column renumbered, which has to keep their order.
    pub fn write_bytes(&self, renumber: impl Fn(u32) -> u32, out: &mut impl io::Write) -> io::Result<()> {
        let (mut word, mut end) = (|word: u32| out.write_all(&word.to_le_bytes()), 0);
        word(self.row_count() as u32)?;
        self.rows().try_for_each(|(row, _)| word(renumber(row)))?;
        word(end)?;
        for (_, columns) in self.rows() {
            end += columns.len() as u32;
            word(end)?;
        }
        self.rows().try_for_each(|(_, columns)| columns.iter().try_for_each(|&column| word(renumber(column))))
    }

    /// `None` unless the bytes are those of a matrix.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (words, []) = bytes.as_chunks::<4>() else { return None };
        let (count, words) = words.split_first()?;
        let (rows, words) = words.split_at_checked(u32::from_le_bytes(*count) as usize)?;
        // Its transpose could not be made: no column has this number.
        if rows.last() == Some(&u32::MAX.to_le_bytes()) {
            return None;
        }
        let (starts, columns) = words.split_at_checked(rows.len() + 1)?;
        let read = |words: &[[u8; 4]]| words.iter().copied().map(u32::from_le_bytes).collect();
        Some(Self { base: Arc::new(Csr::from_parts(read(rows), read(starts), read(columns))?), overlay: None })
    }
}

impl Overlay {
    fn folded_into(&self, base: &Csr) -> Csr {
        base.patched(&Vec::from_iter(self.added.entries()), &Vec::from_iter(self.removed.entries()))
    }

    #[inline]
    fn at(&self, row: u32) -> (&[u32], &[u32]) {
        (self.added.row(row), self.removed.row(row))
    }

    fn applied<'a>(&'a self, row: u32, base: &'a [u32]) -> Cow<'a, [u32]> {
        match self.at(row) {
            ([], []) => Cow::Borrowed(base),
            (added, _) if base.is_empty() => Cow::Borrowed(added),
            (added, removed) => patched(base.iter().copied(), added.iter().copied(), removed.iter().copied()).collect(),
        }
    }
}

fn ascending(entries: &[Entry]) -> Vec<Entry> {
    let mut entries = entries.to_vec();
    entries.sort_unstable();
    entries.dedup();
    entries
}
