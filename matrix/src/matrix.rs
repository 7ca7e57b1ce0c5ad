//! An immutable Boolean matrix that shares its bulk with the matrices that it was changed from.

use std::borrow::Cow;
use std::iter;
use std::sync::{Arc, LazyLock};

use confed_segment::{Decoder, DiskFault, Encoder, Persistent, Space};
use rayon::prelude::*;
use smallvec::SmallVec;

use crate::csr::Csr;
use crate::keys::Keys;
use crate::layers::{Layers, Run, WeakLayers};
use crate::row::Form;
use crate::sum::Sum;
use crate::{Entry, Kernel, Row};

/// Above this many entries, sorting them is worth handing to other threads.
const PARALLEL_SORT: usize = 1 << 16;
/// In rows this short on average, reading every column is quicker than stopping at the one that is sought.
const SHORT_ROW: usize = 4;
/// Small changes are folded into a base in memory once they make up this part of it.
const FOLD_DIVISOR: usize = 16;

/// A set of entries: a large base, and small patches of what was added and removed since the base was built.
#[derive(Clone, Debug)]
pub struct Matrix {
    layers: Layers<Csr>,
    row_count: usize,
}

/// Recognises the clones of one matrix without keeping its entries in memory.
#[derive(Clone, Debug)]
pub struct MatrixId(WeakLayers<Csr>);

impl MatrixId {
    pub fn of(matrix: &Matrix) -> Self {
        Self(WeakLayers::of(&matrix.layers))
    }

    /// See [`Matrix::is_same`].
    pub fn is(&self, matrix: &Matrix) -> bool {
        self.0.is(&matrix.layers)
    }

    /// True only if no clone is left. A matrix with no patch counts as alive while any matrix shares its base.
    pub fn is_gone(&self) -> bool {
        self.0.is_gone()
    }
}

impl Default for Matrix {
    fn default() -> Self {
        static EMPTY: LazyLock<Matrix> = LazyLock::new(|| Matrix::from_entries([]));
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
        Self::of(Csr::in_memory(keys.into_iter().map(|key| ((key >> 32) as u32, key as u32))))
    }

    /// Takes entries that ascend strictly, and builds it in bounded memory.
    pub fn from_sorted(entries: impl Iterator<Item = Entry>, space: &Space) -> Result<Self, DiskFault> {
        Csr::build(entries, space).map(Self::of)
    }

    fn of(base: Csr) -> Self {
        Self { row_count: base.row_count(), layers: Layers::new(base) }
    }

    /// The base, if that is all there is.
    #[inline(always)]
    fn unpatched(&self) -> Option<&Csr> {
        self.layers.patches().is_empty().then_some(&self.layers.base)
    }

    /// Its layers, each with whether it takes its entries away.
    pub(crate) fn shared_runs(&self) -> impl Iterator<Item = (&Arc<Csr>, bool)> {
        let patches = self.layers.patches();
        let adding = iter::once(&self.layers.base).chain(patches.iter().map(|patch| &patch.added));
        adding.map(|run| (run, false)).chain(patches.iter().flat_map(|patch| &patch.removed).map(|run| (run, true)))
    }

    /// Visits at least those of some strictly ascending keys that have a row.
    pub fn visit_rows_among(&self, keys: &[u32], mut visit: impl FnMut(u32)) {
        let (mut hits, sought) = (Vec::new(), Keys::new(keys, true));
        for (run, _) in self.shared_runs().filter(|(_, is_removed)| !is_removed) {
            run.hits(&sought, &mut hits);
            hits.iter().for_each(|hit| visit(keys[hit.0 as usize]));
        }
    }

    /// The positions of just those of some strictly ascending keys that have a row, ascending.
    pub fn positions_of_rows(&self, keys: &[u32]) -> Vec<usize> {
        let Some(base) = self.unpatched() else {
            return (0..keys.len()).filter(|&position| self.row_len(keys[position]) > 0).collect();
        };
        let mut hits = Vec::new();
        base.hits(&Keys::new(keys, true), &mut hits);
        hits.into_iter().map(|hit| hit.0 as usize).collect()
    }

    /// The number of entries.
    #[inline]
    pub fn len(&self) -> usize {
        self.layers.len()
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.row_count == 0
    }

    /// The number of rows that have an entry.
    #[inline]
    pub fn row_count(&self) -> usize {
        self.row_count
    }

    /// Whether a part of it lies in a segment.
    pub fn is_sealed(&self) -> bool {
        self.layers.is_sealed()
    }

    /// The columns of one row, ascending. They are copied only if several layers have the row.
    #[inline(always)]
    pub fn row(&self, row: u32) -> Cow<'_, [u32]> {
        let base = self.layers.base.row(row);
        if self.unpatched().is_some() { Cow::Borrowed(base) } else { self.patched_row(row, base) }
    }

    fn patched_row<'a>(&'a self, row: u32, base: &'a [u32]) -> Cow<'a, [u32]> {
        let mut columns = Cow::Borrowed(base);
        for patch in self.layers.patches() {
            columns = match (patch.added.row(row), patch.removed.as_ref().map_or(&[][..], |run| run.row(row))) {
                ([], []) => continue,
                (added, _) if columns.is_empty() => Cow::Borrowed(added),
                (added, removed) => {
                    Sum::new([(columns.iter(), 1), (added.iter(), 1), (removed.iter(), -1)]).copied().collect()
                }
            };
        }
        columns
    }

    /// Appends the columns of each of these rows: the product of a vector and this matrix, with repeats.
    #[inline]
    pub fn gather(&self, rows: &[u32], found: &mut Vec<u32>) {
        match self.unpatched() {
            Some(base) => base.gather(rows, found),
            None => rows.iter().for_each(|&row| found.extend_from_slice(&self.row(row))),
        }
    }

    /// Appends the product of `entries` and this matrix, with duplicates.
    ///
    /// `sizes` adds up, by row, the entries of the product. It may skip this if no row of this matrix has more than
    /// one entry, as nothing can then grow. A row whose size passes `limit` is left incomplete.
    pub fn multiply(&self, entries: &[Entry], sizes: &mut [u32], limit: u32, product: &mut Vec<Entry>) {
        if self.unpatched().is_some_and(|base| base.multiply(entries, sizes, limit, product)) {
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
        match (self.unpatched(), &columns.0) {
            (Some(base), Form::Dense { bits, .. }) if self.len() <= SHORT_ROW * self.row_count() => {
                Kernel::detect().rows_meeting(base.parts(), bits.words(), found);
            }
            _ => {
                found.extend(self.rows().filter(|(_, own)| own.iter().any(|&at| columns.contains(at))).map(|row| row.0))
            }
        }
    }

    /// As [`Self::row`], but never copies: for callers that stop early in a long row.
    #[inline]
    pub fn columns(&self, row: u32) -> impl Iterator<Item = u32> + '_ {
        Sum::new(self.layers.runs().map(|(run, sign)| (run.row(row).iter().copied(), sign)))
    }

    #[inline]
    pub fn row_len(&self, row: u32) -> usize {
        self.layers.patches().iter().fold(self.layers.base.row_len(row), |len, patch| {
            len + patch.added.row_len(row) - patch.removed.as_ref().map_or(0, |run| run.row_len(row))
        })
    }

    #[inline]
    pub fn contains(&self, entry: Entry) -> bool {
        self.layers.contains(entry)
    }

    /// The rows that have an entry, ascending, each with its columns.
    pub fn rows(&self) -> impl Iterator<Item = (u32, Cow<'_, [u32]>)> {
        self.rows_from(0)
    }

    /// As [`Self::rows`], from the row `least` on.
    pub fn rows_from(&self, least: u32) -> impl Iterator<Item = (u32, Cow<'_, [u32]>)> {
        let base = &*self.layers.base;
        let mut position = base.rows_before(least);
        let lists =
            self.layers.patches().iter().map(|patch| &patch.added.row_numbers()[patch.added.rows_before(least)..]);
        let mut added: SmallVec<[&[u32]; 2]> = lists.collect();
        iter::from_fn(move || {
            if added.is_empty() {
                position += 1;
                return base.row_at(position - 1).map(|(row, columns)| (row, Cow::Borrowed(columns)));
            }
            loop {
                let own = base.row_at(position);
                let row = added.iter().filter_map(|rows| rows.first().copied()).chain(own.map(|own| own.0)).min()?;
                let own = own.filter(|own| own.0 == row);
                position += usize::from(own.is_some());
                added.iter_mut().for_each(|rows| *rows = rows.strip_prefix(&[row]).unwrap_or(rows));
                let columns = self.patched_row(row, own.map_or(&[], |own| own.1));
                if !columns.is_empty() {
                    return Some((row, columns));
                }
            }
        })
    }

    /// The rows that have an entry, ascending.
    pub fn row_numbers(&self) -> Cow<'_, [u32]> {
        self.unpatched().map_or_else(|| self.filled_rows().collect(), |base| Cow::Borrowed(base.row_numbers()))
    }

    /// As [`Self::row_numbers`], but never copies.
    pub fn filled_rows(&self) -> impl Iterator<Item = u32> + '_ {
        let adding = self.layers.runs().filter(|&(_, sign)| sign > 0);
        let has_removals = self.layers.runs().any(|(_, sign)| sign < 0);
        Sum::new(adding.map(|(run, sign)| (run.row_numbers().iter().copied(), sign)))
            .filter(move |&row| !has_removals || self.row_len(row) > 0)
    }

    /// Every entry, ascending.
    pub fn entries(&self) -> impl Iterator<Item = Entry> + '_ {
        self.layers.items()
    }

    /// The entries that `other` lacks, ascending. What the two share costs nothing.
    pub fn without<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = Entry> + 'a {
        self.layers.without(&other.layers)
    }

    /// About how many entries the rows in a range have. The patches are ignored.
    pub fn len_within(&self, rows: std::ops::Range<u32>) -> usize {
        let base = &self.layers.base;
        let positions = base.rows_before(rows.start)..base.rows_before(rows.end);
        if positions.is_empty() { 0 } else { base.entries_in(positions) }
    }

    /// The entry that lies this share of the way through all, for estimates. The patches are ignored.
    pub fn entry_near(&self, share: f64) -> Option<Entry> {
        let base = &self.layers.base;
        base.len().checked_sub(1).map(|last| base.entry_at(last.min((share * base.len() as f64) as usize)))
    }

    /// Up to `count` evenly spaced entries, for estimates. The patches are ignored.
    pub fn sample(&self, count: usize) -> impl Iterator<Item = Entry> + '_ {
        let (base, count) = (&self.layers.base, count.min(self.layers.base.len()));
        (0..count).map(move |step| base.entry_at((2 * step + 1) * base.len() / (2 * count)))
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
    /// Only a matrix without patches can use the kernels, so a base in memory takes in any change that is not small.
    pub fn changed(&self, added: &[Entry], removed: &[Entry]) -> Self {
        if self.is_empty() {
            return Self::from_entries(added.iter().copied());
        }
        let (net, base) = (self.layers.net(added, removed), self.layers.base.len());
        let mut touched: Vec<u32> = net.added.iter().chain(&net.removed).map(|entry| entry.0).collect();
        let most = if touched.len() > base.isqrt() { 0 } else { base / FOLD_DIVISOR };
        touched.sort_unstable();
        touched.dedup();
        let mut after = Self { layers: self.layers.changed(net, most), row_count: 0 };
        let filled = |matrix: &Self| touched.iter().filter(|&&row| matrix.row_len(row) > 0).count();
        after.row_count =
            after.unpatched().map_or_else(|| self.row_count + filled(&after) - filled(self), Csr::row_count);
        after
    }

    /// Whether both are clones of one matrix. Equal matrices that were built apart are not.
    pub fn is_same(&self, other: &Self) -> bool {
        self.layers.is_same(&other.layers)
    }
}

impl Persistent for Matrix {
    fn save(&self, out: &mut Encoder) -> Result<(), DiskFault> {
        out.value(&self.row_count);
        self.layers.save(out)
    }

    fn load(input: &mut Decoder<'_>) -> Option<Self> {
        Some(Self { row_count: input.value()?, layers: Layers::load(input)? })
    }
}
