//! A hypersparse matrix in doubly compressed form (DCSR): the list of its non-empty rows over a CSR body.
//!
//! Memory follows the number of entries, whatever the size of the row and column numbers.

use std::iter;

use sprs::CsMatI;

use crate::directory::Directory;
use crate::{Entry, Kernel};

#[derive(Debug)]
pub(crate) struct Csr {
    /// Ascending. Row `rows[i]` is the body's row `i`.
    rows: Vec<u32>,
    body: CsMatI<(), u32, u32>,
    directory: Directory,
}

impl Csr {
    /// Takes entries that ascend strictly.
    pub fn from_sorted(entries: impl IntoIterator<Item = Entry>) -> Self {
        let entries = entries.into_iter();
        let (mut rows, mut starts) = (Vec::new(), Vec::new());
        let mut columns = Vec::with_capacity(entries.size_hint().0);
        for (row, column) in entries {
            if rows.last() != Some(&row) {
                rows.push(row);
                starts.push(columns.len() as u32);
            }
            columns.push(column);
        }
        starts.push(columns.len() as u32);
        Self::from_parts(rows, starts, columns).expect("entries ascend strictly")
    }

    /// Without `removed`, which it has, and with `added`, which it lacks. Both ascend.
    ///
    /// The rows between those that change are copied in bulk.
    pub fn patched(&self, mut added: &[Entry], mut removed: &[Entry]) -> Self {
        let [old_rows, old_starts, old_columns] = self.parts();
        let mut rows = Vec::with_capacity(old_rows.len() + added.len());
        let mut starts = Vec::with_capacity(old_starts.len() + added.len());
        let mut columns = Vec::with_capacity(old_columns.len() + added.len());
        let mut next = 0;
        loop {
            let changed = added.first().into_iter().chain(removed.first()).map(|entry| entry.0).min();
            let end = changed.map_or(old_rows.len(), |row| next + old_rows[next..].partition_point(|&old| old < row));
            let shift = (columns.len() as u32).wrapping_sub(old_starts[next]);
            rows.extend_from_slice(&old_rows[next..end]);
            starts.extend(old_starts[next..end].iter().map(|start| start.wrapping_add(shift)));
            columns.extend_from_slice(&old_columns[old_starts[next] as usize..old_starts[end] as usize]);
            let Some(row) = changed else { break };

            next = end + usize::from(old_rows.get(end) == Some(&row));
            let (start, old) = (columns.len(), &old_columns[old_starts[end] as usize..old_starts[next] as usize]);
            columns.extend(patched(old.iter().copied(), take_row(&mut added, row), take_row(&mut removed, row)));
            if columns.len() > start {
                rows.push(row);
                starts.push(start as u32);
            }
        }
        starts.push(columns.len() as u32);
        Self::from_parts(rows, starts, columns).expect("entries ascend strictly")
    }

    /// `None` unless the parts describe a matrix.
    pub fn from_parts(mut rows: Vec<u32>, mut starts: Vec<u32>, mut columns: Vec<u32>) -> Option<Self> {
        let ascends = |numbers: &[u32]| numbers.is_sorted_by(|a, b| a < b);
        if !ascends(&rows) || !ascends(&starts) || starts.first() != Some(&0) {
            return None;
        }
        for part in [&mut rows, &mut starts, &mut columns] {
            part.shrink_to_fit();
        }
        let entries = vec![(); columns.len()];
        let body = CsMatI::try_new((rows.len(), u32::MAX as usize), starts, columns, entries).ok()?;
        Some(Self { directory: Directory::over(&rows), rows, body })
    }

    /// The rows, where each starts and the last ends, and the columns.
    #[inline]
    pub fn parts(&self) -> [&[u32]; 3] {
        [&self.rows, self.body.indptr().into_raw_storage(), self.body.indices()]
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.body.indices().len()
    }

    #[inline]
    pub fn row_numbers(&self) -> &[u32] {
        &self.rows
    }

    #[inline(always)]
    pub fn row(&self, row: u32) -> &[u32] {
        self.directory.find(&self.rows, row).map_or(&[], |position| self.row_at(position))
    }

    #[inline]
    pub fn row_at(&self, position: usize) -> &[u32] {
        let starts = self.body.indptr().into_raw_storage();
        &self.body.indices()[starts[position] as usize..starts[position + 1] as usize]
    }

    /// False, with nothing done, unless the rows lie close enough together for the kernel.
    pub fn multiply(&self, entries: &[Entry], sizes: &mut [u32], limit: u32, product: &mut Vec<Entry>) -> bool {
        let ([_, starts, columns], Directory::Ranks(ranks)) = (self.parts(), &self.directory) else { return false };
        Kernel::detect().multiply(ranks, [starts, columns], entries, sizes, limit, product);
        true
    }

    /// Appends the columns of each of these rows.
    #[inline]
    pub fn gather(&self, rows: &[u32], found: &mut Vec<u32>) {
        let [_, starts, columns] = self.parts();
        match &self.directory {
            Directory::Ranks(ranks) => Kernel::detect().gather(ranks, starts, columns, rows, found),
            Directory::Buckets(_) => rows.iter().for_each(|&row| found.extend_from_slice(self.row(row))),
        }
    }

    #[inline]
    pub fn contains(&self, (row, column): Entry) -> bool {
        self.row(row).binary_search(&column).is_ok()
    }

    pub fn entries(&self) -> impl Iterator<Item = Entry> {
        let rows = self.rows.iter().enumerate();
        rows.flat_map(|(position, &row)| self.row_at(position).iter().map(move |&column| (row, column)))
    }
}

/// The columns of the leading entries that are in `row`.
fn take_row<'a>(entries: &mut &'a [Entry], row: u32) -> impl Iterator<Item = u32> + use<'a> {
    let own;
    (own, *entries) = entries.split_at(entries.partition_point(|entry| entry.0 == row));
    own.iter().map(|entry| entry.1)
}

/// `base` without `removed` and with `added`. All ascend; `removed` is a subset of `base`, and `added` is disjoint.
pub(crate) fn patched<T: Ord>(
    base: impl Iterator<Item = T>,
    added: impl Iterator<Item = T>,
    removed: impl Iterator<Item = T>,
) -> impl Iterator<Item = T> {
    let (mut added, mut removed) = (added.peekable(), removed.peekable());
    let mut kept = base.filter(move |item| removed.next_if_eq(item).is_none()).peekable();
    iter::from_fn(move || match kept.peek() {
        Some(item) => added.next_if(|new| new < item).or_else(|| kept.next()),
        None => added.next(),
    })
}
