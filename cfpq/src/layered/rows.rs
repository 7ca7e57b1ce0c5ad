//! The rows of one block, which one thread computes and all then read.

use super::lists::{CHUNK, END};

#[derive(Debug, Default)]
pub(super) struct BlockRows {
    first: u32,
    /// From the `first` vertex on: where its row starts. The next one's start is its end. Empty if all rows are.
    starts: Vec<u32>,
    /// Invariant: [`CHUNK`] slots follow the last row.
    slots: Vec<u32>,
}

impl BlockRows {
    pub fn new(first: u32, starts: Vec<u32>, items: &[u32]) -> Self {
        Self { first, starts, slots: [items, &[END; CHUNK]].concat() }
    }

    #[inline]
    pub fn of(&self, vertex: u32) -> &[u32] {
        let (slots, start, len) = self.place_of(vertex);
        &slots[start..][..len]
    }

    /// The slots, and where among them a row starts, and its length.
    #[inline]
    pub fn place_of(&self, vertex: u32) -> (&[u32], usize, usize) {
        let at = (vertex - self.first) as usize;
        match self.starts.get(at..at + 2) {
            Some(&[start, end]) => (&self.slots, start as usize, (end - start) as usize),
            _ => (&[END; CHUNK], 0, 0),
        }
    }

    /// The vertices in all rows.
    pub fn size(&self) -> usize {
        self.slots.len().saturating_sub(CHUNK)
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>() + 4 * (self.starts.len() + self.slots.len())
    }
}
