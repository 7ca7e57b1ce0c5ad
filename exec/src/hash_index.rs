//! Finds the rows of a table by their values in some columns.

use confed_store::TermId;

use crate::row_set::RowSet;

/// Ends a chain of rows.
const END: u32 = u32::MAX;

/// The rows of each key are a chain, in the order in which they were added. Rows are numbered from 0.
pub(crate) struct HashIndex {
    keys: RowSet,
    /// By the number of a key, its first row and its last.
    chains: Vec<[u32; 2]>,
    /// By row, the next one with its key.
    next: Vec<u32>,
}

impl HashIndex {
    pub fn new(key_width: usize) -> Self {
        Self { keys: RowSet::new(key_width), chains: Vec::new(), next: Vec::new() }
    }

    /// The number of its rows.
    pub fn len(&self) -> usize {
        self.next.len()
    }

    pub fn bytes(&self) -> usize {
        self.keys.bytes() + size_of_val(self.chains.as_slice()) + size_of_val(self.next.as_slice())
    }

    /// Adds the next row.
    pub fn push(&mut self, key: &[TermId]) {
        let (key, _) = self.keys.insert(key);
        self.link(key);
    }

    #[inline]
    fn link(&mut self, key: u32) {
        let row = self.next.len() as u32;
        self.next.push(END);
        match self.chains.get_mut(key as usize) {
            Some([_, last]) => self.next[std::mem::replace(last, row) as usize] = row,
            None => self.chains.push([row; 2]),
        }
    }

    #[inline]
    pub fn first(&self, key: &[TermId]) -> Option<u32> {
        self.keys.find(key).map(|key| self.chains[key as usize][0])
    }

    /// The next row with the same key.
    #[inline]
    pub fn after(&self, row: u32) -> Option<u32> {
        Some(self.next[row as usize]).filter(|&next| next != END)
    }

    pub fn rows_with(&self, key: &[TermId]) -> impl Iterator<Item = u32> + use<'_> {
        std::iter::successors(self.first(key), |&row| self.after(row))
    }
}
