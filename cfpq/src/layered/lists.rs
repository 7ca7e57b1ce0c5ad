//! A list of vertices for each vertex, in compressed sparse rows.

use std::ops::Range;

use confed_matrix::Matrix;

/// The number that no vertex has. Its list is always itself, so that it passes through each step of a sweep.
pub(super) const END: u32 = 0;
/// A list up to this long is copied as if it had this length, in one instruction.
pub(super) const CHUNK: usize = 4;
pub(super) const NO_ITEM: u32 = u32::MAX;

#[derive(Debug)]
pub(super) struct Lists {
    /// By vertex: where its list starts. The next one's start is its end.
    pub starts: Vec<u32>,
    /// Invariant: [`CHUNK`] slots follow the last list.
    pub slots: Vec<u32>,
    /// At least as many as there are different items.
    pub different: usize,
    /// Unless some list is longer than one: by vertex, its item or [`NO_ITEM`].
    pub singles: Vec<u32>,
}

impl Lists {
    /// The rows of these matrices, each with its transpose.
    pub fn renumbered(matrices: &[(&Matrix, &Matrix)], vertices: usize, number: impl Fn(u32) -> u32) -> Self {
        let rows = || matrices.iter().flat_map(|(matrix, _)| matrix.rows());
        let (mut starts, mut len) = (vec![0; vertices + 1], 1);
        rows().for_each(|(tail, heads)| starts[number(tail) as usize] += heads.len() as u32);
        // Each list is filled from its end.
        for start in &mut starts[1..] {
            len += *start;
            *start = len;
        }
        let mut slots = vec![END; len as usize + CHUNK];
        rows().for_each(|(tail, heads)| {
            let start = &mut starts[number(tail) as usize];
            *start -= heads.len() as u32;
            slots[*start as usize..].iter_mut().zip(&*heads).for_each(|(slot, &head)| *slot = number(head));
        });
        let different = matrices.iter().map(|(_, transposed)| transposed.row_count()).sum();
        let single = |&[start, end]: &[u32; 2]| {
            (end - start <= 1).then(|| if start < end { slots[start as usize] } else { NO_ITEM })
        };
        let singles = starts.array_windows().map(single).collect::<Option<_>>().unwrap_or_default();
        Self { starts, slots, different, singles }
    }

    #[inline]
    pub fn of(&self, vertex: u32) -> &[u32] {
        self.of_all(vertex..vertex + 1)
    }

    /// Their lists, one after the other.
    #[inline]
    pub fn of_all(&self, vertices: Range<u32>) -> &[u32] {
        &self.slots[self.starts[vertices.start as usize] as usize..self.starts[vertices.end as usize] as usize]
    }

    /// The items in the lists of all vertices.
    #[inline]
    pub fn size(&self) -> usize {
        self.slots.len() - CHUNK - 1
    }

    pub fn bytes(&self) -> usize {
        4 * (self.starts.capacity() + self.slots.capacity() + self.singles.capacity())
    }
}
