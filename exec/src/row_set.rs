//! Numbers distinct rows in the order of their arrival: the heart of grouping, `DISTINCT` and hash joins.

use std::hash::{BuildHasher, Hasher};

use confed_sparql::algebra::Var;
use confed_store::TermId;
use foldhash::fast::RandomState;
use hashbrown::HashTable;

use crate::batch::{Batch, value_at};

#[derive(Debug, Default)]
pub(crate) struct RowSet {
    width: usize,
    /// The rows end to end.
    cells: Vec<TermId>,
    table: HashTable<u32>,
    hasher: RandomState,
}

impl RowSet {
    pub fn new(width: usize) -> Self {
        Self { width, ..Self::default() }
    }

    pub fn len(&self) -> usize {
        self.table.len()
    }

    /// With room for the next time that it grows.
    pub fn bytes(&self) -> usize {
        2 * (self.table.allocation_size() + size_of_val(self.cells.as_slice()))
    }

    #[inline]
    pub fn row(&self, number: u32) -> &[TermId] {
        &self.cells[number as usize * self.width..][..self.width]
    }

    #[inline]
    pub fn find(&self, row: &[TermId]) -> Option<u32> {
        self.table.find(hash(&self.hasher, row), |&number| self.row(number) == row).copied()
    }

    /// The row's number, and whether it is new.
    #[inline]
    pub fn insert(&mut self, row: &[TermId]) -> (u32, bool) {
        if let Some(number) = self.find(row) {
            return (number, false);
        }
        let Self { width, cells, table, hasher } = self;
        let number = table.len() as u32;
        cells.extend_from_slice(row);
        table.insert_unique(hash(hasher, row), number, |&number| {
            hash(hasher, &cells[number as usize * *width..][..*width])
        });
        (number, true)
    }

    /// Inserts each row of the batch as far as `vars` go. Gives their numbers, and the rows that were new.
    pub fn insert_all(&mut self, batch: &Batch, vars: &[Var]) -> (Vec<u32>, Vec<u32>) {
        let columns: Vec<_> = vars.iter().map(|&var| batch.column(var)).collect();
        let (mut numbers, mut new, mut key) = (Vec::<u32>::with_capacity(batch.len()), Vec::new(), Vec::new());
        for row in 0..batch.len() {
            // Rows that came from one row of a matrix follow each other.
            let is_repeat = |_: &u32| columns.iter().flatten().all(|column| column[row] == column[row - 1]);
            let number = numbers.last().copied().filter(is_repeat).unwrap_or_else(|| {
                key.clear();
                key.extend(columns.iter().map(|&column| value_at(column, row)));
                let (number, is_new) = self.insert(&key);
                new.extend(is_new.then_some(row as u32));
                number
            });
            numbers.push(number);
        }
        (numbers, new)
    }
}

#[inline]
fn hash(state: &RandomState, row: &[TermId]) -> u64 {
    let mut hasher = state.build_hasher();
    row.iter().for_each(|id| hasher.write_u32(id.0));
    hasher.finish()
}
