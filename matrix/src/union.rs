//! The union of some matrices, read a batch of rows at a time without being built.
//!
//! Each layer of each matrix is a *part*. A batch is merged with the stretch of each part's row list that it spans, so
//! a part that has none of its rows costs two comparisons, and not a look-up for each. Only a row that several parts
//! have is copied.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;
use std::sync::Arc;

use smallvec::SmallVec;

use crate::csr::Csr;
use crate::intersection::count_below;
use crate::keys::{Keys, sorted_distinct};
use crate::rows::{MERGED, Span};
use crate::{Kernel, Matrix, Rows};

/// The fewest rows that a range takes from a part at once.
const MIN_STEP: usize = 32;
/// The rows that [`MatrixUnion::len`] looks at together.
const COUNTED_AT_ONCE: usize = 2048;

#[derive(Clone, Debug, Default)]
pub struct MatrixUnion {
    matrices: Vec<Matrix>,
    parts: Vec<Part>,
    has_removals: bool,
}

#[derive(Clone, Debug)]
struct Part {
    run: Arc<Csr>,
    matrix: u32,
    /// From its first row to past its last.
    rows: Range<u32>,
}

impl<'a> FromIterator<&'a Matrix> for MatrixUnion {
    fn from_iter<I: IntoIterator<Item = &'a Matrix>>(matrices: I) -> Self {
        let mut union = Self { matrices: matrices.into_iter().cloned().collect(), ..Self::default() };
        for (position, matrix) in (0..).zip(&union.matrices) {
            for (run, is_removed) in matrix.shared_runs() {
                union.parts.extend(run.row_range().map(|rows| Part { run: run.clone(), matrix: position, rows }));
                union.has_removals |= is_removed;
            }
        }
        union
    }
}

impl MatrixUnion {
    pub fn is_empty(&self) -> bool {
        self.matrices.iter().all(Matrix::is_empty)
    }

    /// The number of entries. It reads the rows of all stretches in which matrices overlap.
    pub fn len(&self) -> usize {
        if let [only] = &self.matrices[..] {
            return only.len();
        }
        let count = |range: Range<u32>| match &self.stretches(&range)[..] {
            [(part, positions)] => part.run.entries_in(positions.clone()),
            _ => self.row_lens(&self.row_numbers(range)).into_iter().map(|len| len as usize).sum(),
        };
        self.ranges(0..u32::MAX, COUNTED_AT_ONCE).map(count).sum()
    }

    /// The numbers of entries and of rows, with those that several matrices have counted several times.
    pub fn size_bounds(&self) -> [usize; 2] {
        [Matrix::len, Matrix::row_count].map(|size| self.matrices.iter().map(size).sum())
    }

    pub fn matrices(&self) -> &[Matrix] {
        &self.matrices
    }

    /// The row of each key. Keys may come in any order and repeat, and those that ascend are the quickest.
    pub fn find(&self, keys: &[u32]) -> Rows {
        self.find_as(keys, true)
    }

    /// As the lengths of what [`Self::find`] gives, but it copies no row.
    pub fn row_lens(&self, keys: &[u32]) -> Vec<u32> {
        self.find_as(keys, false).lens().collect()
    }

    /// Without `copies`, a row that several parts have gets its length only.
    fn find_as(&self, keys: &[u32], copies: bool) -> Rows {
        let ascends = keys.windows(2).fold(true, |ascends, pair| ascends & (pair[0] < pair[1]));
        if ascends || self.parts.len() <= 1 {
            return self.find_in_each_part(keys, ascends, copies);
        }
        let (distinct, places) = sorted_distinct(keys);
        self.find_in_each_part(&distinct, true, copies).picked(&places)
    }

    fn find_in_each_part(&self, keys: &[u32], ascends: bool, copies: bool) -> Rows {
        let (mut rows, mut hits, sought) = (Rows::empty(keys.len()), Vec::new(), Keys::new(keys, ascends));
        // The matrix of each source, and each key that several parts have, with the matrix of each.
        let (mut matrices, mut shared) = (SmallVec::<[u32; 4]>::new(), Vec::new());
        let spanned = keys.first().zip(keys.last()).map_or(0..0, |(&first, &last)| first..last.saturating_add(1));
        for part in self.parts.iter().filter(|part| !ascends || overlap(&part.rows, &spanned)) {
            part.run.hits(&sought, &mut hits);
            if hits.is_empty() {
                continue;
            }
            let source = rows.sources.len() as u32 + 1;
            part.run.visit_spans(&hits, |key, start, len| {
                let earlier = std::mem::replace(&mut rows.spans[key as usize], Span { source, start, len }).source;
                if earlier != MERGED {
                    shared.extend([(key, matrices[earlier as usize - 1]), (key, part.matrix)]);
                }
            });
            rows.sources.push(part.run.clone());
            matrices.push(part.matrix);
        }
        shared.sort_unstable();
        shared.dedup();
        for holders in shared.chunk_by(|a, b| a.0 == b.0) {
            let (key, mut span) =
                (holders[0].0 as usize, Span { source: MERGED, start: rows.merged.len() as u32, len: 0 });
            merge(holders.iter().map(|holder| self.matrices[holder.1 as usize].row(keys[key])), |columns| {
                span.len += columns.len() as u32;
                rows.merged.extend_from_slice(if copies { columns } else { &[] });
            });
            rows.spans[key] = span;
        }
        rows
    }

    /// Keeps those of some strictly ascending keys that have a row.
    pub fn retain_filled(&self, keys: &mut Vec<u32>) {
        let mut is_filled = vec![false; keys.len()];
        if self.has_removals {
            is_filled.iter_mut().zip(self.row_lens(keys)).for_each(|(is_filled, len)| *is_filled = len > 0);
        } else if let Some((&first, &last)) = keys.first().zip(keys.last()) {
            let (mut hits, sought) = (Vec::new(), Keys::new(keys, true));
            for part in self.parts.iter().filter(|part| overlap(&part.rows, &(first..last.saturating_add(1)))) {
                part.run.hits(&sought, &mut hits);
                if hits.len() == keys.len() {
                    return;
                }
                hits.iter().for_each(|hit| is_filled[hit.0 as usize] = true);
            }
        }
        let mut kept = 0;
        for (position, is_filled) in is_filled.into_iter().enumerate() {
            keys[kept] = keys[position];
            kept += usize::from(is_filled);
        }
        keys.truncate(kept);
    }

    /// The parts that have rows in a range, each with the positions of those.
    fn stretches(&self, range: &Range<u32>) -> SmallVec<[(&Part, Range<usize>); 4]> {
        let parts = self.parts.iter().filter(|part| overlap(&part.rows, range));
        let stretches = parts.map(|part| (part, part.run.rows_before(range.start)..part.run.rows_before(range.end)));
        stretches.filter(|(_, positions)| !positions.is_empty()).collect()
    }

    /// The rows in a range that have an entry, ascending.
    pub fn row_numbers(&self, range: Range<u32>) -> Vec<u32> {
        let stretches = self.stretches(&range);
        let lists = SmallVec::<[_; 4]>::from_iter(stretches.into_iter().map(|(part, at)| part.run.row_numbers_at(at)));
        let (Some(first), Some(last)) =
            (lists.iter().map(|list| list[0]).min(), lists.iter().map(|list| list[list.len() - 1]).max())
        else {
            return Vec::new();
        };
        let (words, total) = ((last - first) as usize / 64 + 1, lists.iter().map(|list| list.len()).sum());
        let mut numbers = Vec::with_capacity(total);
        // A few rows among many are quicker to merge in.
        let longest = lists.iter().map(|list| list.len()).max().unwrap_or(0);
        if 16 * (total - longest) > total && words <= total {
            let mut bits = vec![0u64; words];
            for offset in lists.into_iter().flatten().map(|row| (row - first) as usize) {
                bits[offset / 64] |= 1 << (offset % 64);
            }
            Kernel::detect().list(&bits, first, &mut numbers);
        } else {
            merge(lists.into_iter().map(Cow::Borrowed), |more| numbers.extend_from_slice(more));
        }
        if self.has_removals {
            self.retain_filled(&mut numbers);
        }
        numbers
    }

    /// Cuts a range into ascending ones of about `size` rows each, which leave out no row.
    pub fn ranges(&self, within: Range<u32>, size: usize) -> impl Iterator<Item = Range<u32>> + use<> {
        let (mut runs, mut next_rows) = (Vec::new(), BinaryHeap::new());
        for (part, positions) in self.stretches(&within) {
            next_rows.push(Reverse((part.run.row_number_at(positions.start), runs.len())));
            runs.push((part.run.clone(), positions));
        }
        let (step, mut start) = (MIN_STEP.max(size / runs.len().max(1)), within.start);
        std::iter::from_fn(move || {
            let mut taken = 0;
            while taken < size
                && let Some(Reverse((_, number))) = next_rows.pop()
            {
                let (run, positions) = &mut runs[number];
                taken += step.min(positions.len());
                positions.start += step;
                if positions.start < positions.end {
                    next_rows.push(Reverse((run.row_number_at(positions.start), number)));
                }
            }
            let end = next_rows.peek().map_or(within.end, |next| next.0.0);
            (taken > 0).then(|| std::mem::replace(&mut start, end)..end)
        })
    }
}

#[inline]
fn overlap(a: &Range<u32>, b: &Range<u32>) -> bool {
    a.start < b.end && b.start < a.end
}

/// Visits the numbers of some ascending lists in stretches, ascending and each once.
fn merge<'a>(lists: impl Iterator<Item = Cow<'a, [u32]>>, mut visit: impl FnMut(&[u32])) {
    let mut lists = SmallVec::<[_; 4]>::from_iter(lists.filter(|list| !list.is_empty()));
    lists.sort_unstable_by_key(|list| list[0]);
    lists.dedup();
    if lists.windows(2).all(|pair| pair[0].last() < pair[1].first()) {
        return lists.iter().for_each(|list| visit(list));
    }
    // The others are put into the longest, which is mostly far longer, and is copied a stretch at a time.
    let longest = lists.remove((0..lists.len()).max_by_key(|&position| lists[position].len()).unwrap_or(0));
    let (mut others, mut rest) = (lists.concat(), &longest[..]);
    // The stable sort merges the ascending runs.
    others.sort();
    others.dedup();
    for other in others {
        let before;
        (before, rest) = rest.split_at(count_below(rest, other));
        visit(before);
        if rest.first() != Some(&other) {
            visit(&[other]);
        }
    }
    visit(rest);
}
