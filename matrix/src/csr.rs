//! A hypersparse matrix in doubly compressed form (DCSR): the list of its non-empty rows over a CSR body.
//!
//! Memory follows the number of entries, whatever the size of the row and column numbers.

use std::io;
use std::ops::Range;

use confed_segment::{Array, Decoder, DiskFault, Encoder, Persistent, Space, Spool};

use crate::directory::{BorrowedRanks, Directory};
use crate::intersection::{self, Hit};
use crate::keys::Keys;
use crate::layers::Run;
use crate::sum::Sum;
use crate::{Entry, Kernel};

/// Ascending keys are merged with the row list if they are at least so many, and at least this part of its stretch.
const MIN_MERGED_KEYS: usize = 8;
const MERGE_DIVISOR: usize = 4;

#[derive(Debug)]
pub(crate) struct Csr {
    /// Ascending. Row `rows[i]` is the body's row `i`.
    rows: Array<u32>,
    /// Where each row starts, and where the last ends. Empty if every row has one column.
    starts: Array<u32>,
    columns: Array<u32>,
    directory: Directory,
}

impl Csr {
    fn assemble([rows, starts, columns]: [Array<u32>; 3], space: &Space) -> Result<Self, DiskFault> {
        let starts = if rows.len() == columns.len() { Vec::new().into() } else { starts };
        Ok(Self { directory: Directory::over(rows.all(), space)?, rows, starts, columns })
    }

    /// The rows, the starts and the columns.
    #[inline]
    pub fn parts(&self) -> [&[u32]; 3] {
        [self.rows.all(), self.starts.all(), self.columns.all()]
    }

    #[inline]
    pub fn row_count(&self) -> usize {
        self.rows.len()
    }

    #[inline]
    pub fn row_numbers(&self) -> &[u32] {
        self.rows.all()
    }

    #[inline(always)]
    pub fn row(&self, row: u32) -> &[u32] {
        self.directory.find(&self.rows, row).map_or(&[], |position| self.columns.get(self.span(position)))
    }

    /// Reads no column.
    #[inline(always)]
    pub fn row_len(&self, row: u32) -> usize {
        self.directory.find(&self.rows, row).map_or(0, |position| self.span(position).len())
    }

    #[inline(always)]
    fn span(&self, position: usize) -> Range<usize> {
        if self.starts.is_empty() {
            return position..position + 1;
        }
        let starts = self.starts.get(position..position + 2);
        starts[0] as usize..starts[1] as usize
    }

    /// The number of non-empty rows before this one.
    pub fn rows_before(&self, row: u32) -> usize {
        self.directory.rows_before(&self.rows, row)
    }

    /// From the first row to past the last. `None` if there is none.
    pub fn row_range(&self) -> Option<Range<u32>> {
        self.rows.len().checked_sub(1).map(|last| self.rows.at(0)..self.rows.at(last) + 1)
    }

    #[inline]
    pub fn row_number_at(&self, position: usize) -> u32 {
        self.rows.at(position)
    }

    #[inline]
    pub fn row_numbers_at(&self, positions: Range<usize>) -> &[u32] {
        self.rows.get(positions)
    }

    /// The number of entries in the rows at these positions, which are at least one.
    pub fn entries_in(&self, positions: Range<usize>) -> usize {
        self.span(positions.end - 1).end - self.span(positions.start).start
    }

    #[inline(always)]
    pub fn columns(&self, span: Range<usize>) -> &[u32] {
        self.columns.get(span)
    }

    /// Replaces `hits` by the position of each key that has a row, with the position of that row.
    pub fn hits(&self, sought: &Keys<'_>, hits: &mut Vec<Hit>) {
        hits.clear();
        let (keys, kernel) = (sought.all, Kernel::detect());
        let (ranks, mut within) = (self.directory.ranks().filter(|_| keys.len() >= MIN_MERGED_KEYS), 0..keys.len());
        if sought.ascends && keys.len() >= MIN_MERGED_KEYS {
            let (start, end) = (self.rows_before(keys[0]), self.rows_before(keys[keys.len() - 1].saturating_add(1)));
            let is_short = if ranks.is_some() {
                4 * (end - start) < keys.len()
            } else {
                end - start <= MERGE_DIVISOR * keys.len()
            };
            if end - start == keys.len() && self.rows.get(start..end) == keys {
                return hits.extend((0..keys.len() as u32).map(|key| (key, start as u32 + key)));
            } else if is_short {
                let rows = self.rows.get(start..end);
                match (32 * rows.len() > keys.len()).then(|| sought.ranks()).flatten() {
                    Some(ranks) => kernel.rank_all(&ranks.borrowed(), rows, hits),
                    None => intersection::hits(kernel, rows, keys, hits),
                }
                return hits.iter_mut().for_each(|hit| *hit = (hit.1, start as u32 + hit.0));
            }
            // One of many stores often has only a stretch of the keys.
            let rows = self.rows.get(start..end);
            within =
                keys.partition_point(|&key| key < rows[0])..keys.partition_point(|&key| key <= rows[rows.len() - 1]);
        }
        let (skipped, keys) = (within.start as u32, &keys[within]);
        match ranks {
            Some(ranks) => kernel.rank_all(&ranks, keys, hits),
            None => {
                let find = |(position, &key)| Some((position, self.directory.find(&self.rows, key)? as u32));
                hits.extend((0..).zip(keys).filter_map(find))
            }
        }
        if skipped > 0 {
            hits.iter_mut().for_each(|hit| hit.0 += skipped);
        }
    }

    /// Visits each hit's key, with the start and the number of its row's columns.
    #[inline]
    pub fn visit_spans(&self, hits: &[Hit], mut visit: impl FnMut(u32, u32, u32)) {
        if self.starts.is_empty() {
            return hits.iter().for_each(|&(key, position)| visit(key, position, 1));
        }
        let verified = self.starts.if_verified();
        for &(key, position) in hits {
            let range = position as usize..position as usize + 2;
            let starts = if let Some(all) = verified { &all[range] } else { self.starts.get(range) };
            visit(key, starts[0], starts[1] - starts[0]);
        }
    }

    /// The row at this position among the non-empty ones, with its columns.
    #[inline(always)]
    pub fn row_at(&self, position: usize) -> Option<(u32, &[u32])> {
        (position < self.rows.len()).then(|| (self.rows.at(position), self.columns.get(self.span(position))))
    }

    /// The entry at this position among all.
    pub fn entry_at(&self, position: usize) -> Entry {
        let (mut low, mut high) = if self.starts.is_empty() { (position, position + 1) } else { (0, self.rows.len()) };
        while low + 1 < high {
            let middle = low.midpoint(high);
            (low, high) = if self.starts.at(middle) as usize <= position { (middle, high) } else { (low, middle) };
        }
        (self.rows.at(low), self.columns.at(position))
    }

    /// What a kernel reads. `None` unless the rows lie close together, and all of it has been verified.
    #[inline]
    fn for_kernel(&self) -> Option<(BorrowedRanks<'_>, [&[u32]; 2])> {
        Some((self.directory.ranks()?, [self.starts.if_verified()?, self.columns.if_verified()?]))
    }

    /// False, with nothing done, unless it suits the kernel.
    pub fn multiply(&self, entries: &[Entry], sizes: &mut [u32], limit: u32, product: &mut Vec<Entry>) -> bool {
        let Some((ranks, body)) = self.for_kernel() else { return false };
        Kernel::detect().multiply(&ranks, body, entries, sizes, limit, product);
        true
    }

    /// Appends the columns of each of these rows.
    #[inline]
    pub fn gather(&self, rows: &[u32], found: &mut Vec<u32>) {
        match self.for_kernel() {
            Some((ranks, [starts, columns])) => Kernel::detect().gather(&ranks, starts, columns, rows, found),
            None => rows.iter().for_each(|&row| found.extend_from_slice(self.row(row))),
        }
    }
}

impl Run for Csr {
    type Item = Entry;

    fn build(entries: impl Iterator<Item = Entry>, space: &Space) -> Result<Self, DiskFault> {
        let ([mut rows, mut starts, mut columns], mut last) = ([(); 3].map(|()| Spool::new(space)), None);
        for (row, column) in entries {
            if last.replace(row) != Some(row) {
                rows.push(row)?;
                starts.push(columns.len() as u32)?;
            }
            columns.push(column)?;
        }
        let too_many = |_| io::Error::other("a matrix has more than 2^32 entries; spread them over several stores");
        starts.push(columns.len().try_into().map_err(too_many)?)?;
        Self::assemble([rows.finish()?, starts.finish()?, columns.finish()?], space)
    }

    #[inline]
    fn len(&self) -> usize {
        self.columns.len()
    }

    #[inline(always)]
    fn contains(&self, (row, column): Entry) -> bool {
        self.row(row).binary_search(&column).is_ok()
    }

    fn items(&self) -> impl Iterator<Item = Entry> {
        let rows = (0..).map_while(|position| self.row_at(position));
        rows.flat_map(|(row, columns)| columns.iter().map(move |&column| (row, column)))
    }

    fn is_sealed(&self) -> bool {
        self.columns.is_sealed()
    }

    /// The rows between those that change are copied in bulk.
    fn patched(&self, mut added: &[Entry], mut removed: &[Entry]) -> Self {
        let [old_rows, old_starts, old_columns] = self.parts();
        let old_start = |position: usize| old_starts.get(position).map_or(position, |&start| start as usize);
        let mut rows = Vec::with_capacity(old_rows.len() + added.len());
        let mut starts = Vec::with_capacity(old_rows.len() + added.len() + 1);
        let mut columns = Vec::with_capacity(old_columns.len() + added.len());
        let mut next = 0;
        loop {
            let changed = added.first().into_iter().chain(removed.first()).map(|entry| entry.0).min();
            let end = changed.map_or(old_rows.len(), |row| next + old_rows[next..].partition_point(|&old| old < row));
            let shift = columns.len().wrapping_sub(old_start(next));
            rows.extend_from_slice(&old_rows[next..end]);
            starts.extend((next..end).map(|position| old_start(position).wrapping_add(shift) as u32));
            columns.extend_from_slice(&old_columns[old_start(next)..old_start(end)]);
            let Some(row) = changed else { break };

            next = end + usize::from(old_rows.get(end) == Some(&row));
            let (start, old) = (columns.len(), &old_columns[old_start(end)..old_start(next)]);
            let (more, fewer) = (take_row(&mut added, row), take_row(&mut removed, row));
            columns.extend(Sum::new([(old.iter(), 1), (more.iter(), 1), (fewer.iter(), -1)]));
            if columns.len() > start {
                rows.push(row);
                starts.push(start as u32);
            }
        }
        starts.push(columns.len() as u32);
        Self::assemble([rows, starts, columns].map(Array::from), &Space::default()).expect("only files can fail")
    }
}

/// The columns of the leading entries that are in `row`.
fn take_row(entries: &mut &[Entry], row: u32) -> smallvec::SmallVec<[u32; 8]> {
    let own;
    (own, *entries) = entries.split_at(entries.iter().take_while(|entry| entry.0 == row).count());
    own.iter().map(|entry| entry.1).collect()
}

impl Persistent for Csr {
    fn save(&self, out: &mut Encoder) -> Result<(), DiskFault> {
        [&self.rows, &self.starts, &self.columns].into_iter().try_for_each(|array| out.array(array))?;
        self.directory.save(out)
    }

    fn load(input: &mut Decoder<'_>) -> Option<Self> {
        let (rows, starts, columns) = (input.array()?, input.array()?, input.array()?);
        Some(Self { rows, starts, columns, directory: Directory::load(input)? })
    }
}
