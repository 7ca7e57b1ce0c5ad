//! Square Boolean matrices whose sums and products are computed by sprs, within a budget.
//!
//! Only the non-empty rows are stored, because a large grammar has many matrices with few entries each.
//! An operation lines up the rows of its operands and leaves the arithmetic to sprs. It reserves its memory first,
//! and a matrix releases its own when it is dropped.

use std::rc::Rc;

use confed_matrix::{Budget, Entry, Reservation, Stopped};
use sprs::binop::csmat_binop;
use sprs::{CsMatI, CsMatViewI, CsStructureViewI, kronecker_product, smmp};

/// A column number and a value.
const ENTRY_BYTES: usize = 5;
/// A row number and where the row starts.
const ROW_BYTES: usize = 12;
/// The entries that are read between two budget checks.
const CHECK_EVERY: usize = 1 << 14;

/// Every stored value is 1: sprs has no arithmetic on `bool`.
type Body = CsMatI<u8, u32, usize>;

/// Immutable, and cheap to clone.
#[derive(Clone)]
pub(super) struct BoolMatrix<'a>(Rc<Storage<'a>>);

struct Storage<'a> {
    /// The non-empty rows, ascending. Row `rows[i]` is the body's row `i`.
    rows: Vec<u32>,
    body: Body,
    memory: Memory<'a>,
}

impl<'a> BoolMatrix<'a> {
    /// The entries may come in any order and more than once. Their rows and columns are below `size`.
    pub fn from_entries(
        size: usize,
        entries: impl IntoIterator<Item = Entry>,
        budget: &'a dyn Budget,
    ) -> Result<Self, Stopped> {
        let (mut memory, mut sorted) = (Memory::reserve(0, budget)?, Vec::new());
        for entry in entries {
            sorted.push(entry);
            if sorted.len() % CHECK_EVERY == 0 {
                memory.resize((size_of::<Entry>() + ENTRY_BYTES + ROW_BYTES) * sorted.len())?;
            }
        }
        sorted.sort_unstable();
        sorted.dedup();
        let (mut rows, mut starts) = (Vec::new(), vec![0]);
        for row in sorted.chunk_by(|one, next| one.0 == next.0) {
            starts.push(starts[rows.len()] + row.len());
            rows.push(row[0].0);
        }
        Self::from_parts(size, rows, starts, sorted.iter().map(|entry| entry.1).collect(), memory)
    }

    /// Drops the rows that are empty, and cuts `memory` down to what is left.
    fn from_parts(
        size: usize,
        mut rows: Vec<u32>,
        mut starts: Vec<usize>,
        mut columns: Vec<u32>,
        mut memory: Memory<'a>,
    ) -> Result<Self, Stopped> {
        let mut spans = starts.windows(2);
        rows.retain(|_| spans.next().is_some_and(|span| span[0] < span[1]));
        starts.dedup();
        rows.shrink_to_fit();
        starts.shrink_to_fit();
        columns.shrink_to_fit();
        memory.resize(bytes(rows.len(), columns.len()))?;
        let values = vec![1; columns.len()];
        Ok(Self(Rc::new(Storage { body: Body::new((rows.len(), size), starts, columns, values), rows, memory })))
    }

    fn from_body(rows: Vec<u32>, body: Body, memory: Memory<'a>) -> Result<Self, Stopped> {
        let size = body.cols();
        let (starts, columns, _) = body.into_raw_storage();
        Self::from_parts(size, rows, starts, columns, memory)
    }

    /// The number of entries.
    pub fn len(&self) -> usize {
        self.0.body.nnz()
    }

    pub fn is_empty(&self) -> bool {
        self.0.rows.is_empty()
    }

    /// The non-empty rows, ascending, each with its columns.
    pub fn rows(&self) -> impl Iterator<Item = (u32, &[u32])> {
        let (body, rows) = (&self.0.body, self.0.rows.iter().copied());
        rows.zip(body.indptr().into_raw_storage().windows(2).map(|span| &body.indices()[span[0]..span[1]]))
    }

    pub fn entries(&self) -> impl Iterator<Item = Entry> {
        self.rows().flat_map(|(row, columns)| columns.iter().map(move |&column| (row, column)))
    }

    /// Adds the entries of `more`, and says whether any was new.
    pub fn add(&mut self, more: &Self) -> Result<bool, Stopped> {
        let before = self.len();
        if self.is_empty() {
            *self = more.clone();
        } else if !more.is_empty() && !Rc::ptr_eq(&self.0, &more.0) {
            *self = self.elementwise(more, |own, other| own | other)?;
        }
        Ok(self.len() > before)
    }

    /// The entries that `other` lacks.
    pub fn without(&self, other: &Self) -> Result<Self, Stopped> {
        self.elementwise(other, |own, other| own & !other)
    }

    fn elementwise(&self, other: &Self, operator: impl Fn(&u8, &u8) -> u8) -> Result<Self, Stopped> {
        let mut memory = self.reserve(bytes(self.0.rows.len() + other.0.rows.len(), 0))?;
        let mut rows = [&self.0.rows[..], &other.0.rows[..]].concat();
        // The stable sort merges the ascending runs.
        rows.sort();
        rows.dedup();
        // Each operand needs row starts of its own, besides those of the result.
        memory.resize(bytes(rows.len(), self.len() + other.len()) + 2 * size_of::<usize>() * rows.len())?;
        let (left, right) = (self.starts_of(&rows), other.starts_of(&rows));
        Self::from_body(rows, csmat_binop(self.view(&left), other.view(&right), operator), memory)
    }

    /// The row starts of this matrix, padded with empty rows to `rows`, which include its own.
    fn starts_of(&self, rows: &[u32]) -> Vec<usize> {
        let (starts, mut own) = (self.0.body.indptr().into_raw_storage(), 0);
        let end_of = |row| {
            own += usize::from(self.0.rows.get(own) == Some(row));
            starts[own]
        };
        [0].into_iter().chain(rows.iter().map(end_of)).collect()
    }

    fn view<'v>(&'v self, starts: &'v [usize]) -> CsMatViewI<'v, u8, u32, usize> {
        CsMatViewI::new((starts.len() - 1, self.size()), starts, self.0.body.indices(), self.0.body.data())
    }

    /// Has (u, w) if and only if this matrix has some (u, v) for which `right` has (v, w).
    ///
    /// A Boolean product is the symbolic phase of a numeric one. sprs cannot be interrupted, and the result can be
    /// far larger than the operands, so it is given a block of rows at a time.
    pub fn product(&self, right: &Self) -> Result<Self, Stopped> {
        let size = self.size();
        // sprs has a flag for each column, and makes room for as many entries as the operands have.
        let scratch = size + bytes(self.0.rows.len(), right.len());
        let mut memory = self.reserve(scratch)?;
        let (mut starts, mut columns, mut seen) = (vec![0], Vec::new(), vec![false; size]);
        let (mut remaining, mut block_columns) = (self.rows().peekable(), Vec::new());
        while remaining.peek().is_some() {
            // The block's columns are positions among the rows of `right`.
            let (mut block_starts, mut middles, mut work) = (vec![0], Vec::new(), 0);
            // sprs clears its flags for each block, so a block has to outweigh that.
            while let Some((_, row)) = remaining.next_if(|_| work < CHECK_EVERY.max(size / 8)) {
                for middle in row.iter().filter_map(|column| right.0.rows.binary_search(column).ok()) {
                    middles.push(middle as u32);
                    work += right.0.body.indptr().nnz_in_outer_sz(middle);
                }
                block_starts.push(middles.len());
                work += row.len();
            }
            memory.resize(scratch + bytes(0, columns.len() + 2 * work))?;
            let (shape, values) = ((block_starts.len() - 1, right.0.rows.len()), vec![(); middles.len()]);
            let block = CsStructureViewI::new(shape, &block_starts, &middles, &values);
            let mut ends = vec![0; block_starts.len()];
            smmp::symbolic(block, right.0.body.structure_view(), &mut ends, &mut block_columns, &mut seen);
            starts.extend(ends[1..].iter().map(|end| columns.len() + end));
            columns.extend_from_slice(&block_columns);
        }
        Self::from_parts(size, self.0.rows.clone(), starts, columns, memory)
    }

    /// The Kronecker product: a copy of `right` for each entry of this matrix. Its size has to fit in 32 bits.
    pub fn kronecker(&self, right: &Self) -> Result<Self, Stopped> {
        // sprs makes room for the start of every row, empty or not.
        let starts = size_of::<usize>() * self.size() * right.size();
        let memory = self.reserve(starts + bytes(self.0.rows.len() * right.0.rows.len(), self.len() * right.len()))?;
        let block = |&outer: &u32| right.0.rows.iter().map(move |inner| outer * right.size() as u32 + inner);
        let rows = self.0.rows.iter().flat_map(block).collect();
        Self::from_body(rows, kronecker_product(self.0.body.view(), right.0.body.view()), memory)
    }

    fn size(&self) -> usize {
        self.0.body.cols()
    }

    fn reserve(&self, bytes: usize) -> Result<Memory<'a>, Stopped> {
        Memory::reserve(bytes, self.0.memory.budget)
    }
}

fn bytes(rows: usize, entries: usize) -> usize {
    ROW_BYTES * rows + ENTRY_BYTES * entries
}

/// A reservation that is released when it is dropped.
pub(super) struct Memory<'a> {
    budget: &'a dyn Budget,
    reservation: Reservation,
}

impl<'a> Memory<'a> {
    pub fn reserve(bytes: usize, budget: &'a dyn Budget) -> Result<Self, Stopped> {
        let mut memory = Self { budget, reservation: Reservation::default() };
        memory.resize(bytes).map(|()| memory)
    }

    /// Checks the budget's time too.
    pub fn resize(&mut self, bytes: usize) -> Result<(), Stopped> {
        self.reservation.resize(bytes, self.budget)
    }
}

impl Drop for Memory<'_> {
    fn drop(&mut self) {
        self.reservation.clear(self.budget);
    }
}
