//! The lists of a block of vertices as one stream, and the loops that a sweep spends its time in.
//!
//! Most lists are short, and a processor cannot predict their lengths. So each ends with [`END`], and one loop takes a step
//! for the whole block, without branching on what it reads.

use std::ops::Range;

use super::lists::{CHUNK, END, Lists, NO_ITEM};
use super::rows::BlockRows;

/// Has a list for each vertex of the block, or nothing if all are empty.
#[derive(Debug, Default)]
pub(super) struct Stream {
    /// Those past `len` are spare, so that the loops may write before they know whether to keep.
    slots: Vec<u32>,
    len: usize,
}

/// A step has reached more vertices than it may.
pub(super) struct TooMany;

impl Stream {
    #[inline]
    pub fn items(&self) -> &[u32] {
        &self.slots[..self.len]
    }

    #[inline]
    pub fn clear(&mut self) {
        self.len = 0;
    }

    /// Becomes this one list.
    pub fn set(&mut self, list: &[u32]) {
        self.len = list.len() + 1;
        grow(&mut self.slots, self.len);
        self.slots[..list.len()].copy_from_slice(list);
        self.slots[list.len()] = END;
    }

    /// Becomes the lists of these vertices.
    pub fn read(&mut self, lists: &Lists, block: Range<u32>) {
        let items = lists.of_all(block.clone()).len();
        if items == 0 {
            return self.clear();
        }
        grow(&mut self.slots, items + block.len());
        let (slots, items, mut at) = (&mut self.slots[..], &lists.slots[..], 0);
        for &[start, end] in lists.starts[block.start as usize..=block.end as usize].array_windows() {
            let (start, len) = (start as usize, (end - start) as usize);
            if len <= CHUNK {
                slots[at..at + CHUNK].copy_from_slice(&items[start..start + CHUNK]);
            } else {
                slots[at..at + len].copy_from_slice(&items[start..start + len]);
            }
            slots[at + len] = END;
            at += len + 1;
        }
        self.len = at;
    }

    /// Becomes `from` without the vertices before `first`.
    pub fn filter(&mut self, from: &[u32], first: u32) {
        grow(&mut self.slots, from.len());
        let (slots, mut at) = (&mut self.slots[..], 0);
        for &vertex in from {
            slots[at] = vertex;
            at += usize::from((vertex >= first) | (vertex == END));
        }
        self.len = at;
    }

    /// Becomes `from` with each vertex replaced by its list.
    pub fn follow(&mut self, lists: &Lists, from: &[u32], limit: usize) -> Result<(), TooMany> {
        if !lists.singles.is_empty() {
            self.gather_singles(&lists.singles, from);
            return Ok(());
        }
        let (starts, slots) = (&lists.starts[..], &lists.slots[..]);
        self.gather(from, limit, |vertex| {
            let (end, start) = (starts[vertex as usize + 1], starts[vertex as usize]);
            (slots, start as usize, (end - start) as usize)
        })
    }

    /// As [`Self::follow`]. `list` gives slots, and where among them a list starts, and its length.
    #[inline(never)]
    pub fn gather<'a>(
        &mut self,
        from: &[u32],
        limit: usize,
        list: impl Fn(u32) -> (&'a [u32], usize, usize),
    ) -> Result<(), TooMany> {
        let (room, mut at) = (CHUNK * from.len(), 0);
        grow(&mut self.slots, room);
        let mut slots = &mut self.slots[..];
        for &vertex in from {
            let (items, start, len) = list(vertex);
            if len <= CHUNK {
                slots[at..at + CHUNK].copy_from_slice(&items[start..start + CHUNK]);
            } else if at <= limit {
                grow(&mut self.slots, at + len + room);
                slots = &mut self.slots[..];
                slots[at..at + len].copy_from_slice(&items[start..start + len]);
            } else {
                return Err(TooMany);
            }
            at += len;
        }
        self.len = at;
        Ok(())
    }

    fn gather_singles(&mut self, singles: &[u32], from: &[u32]) {
        grow(&mut self.slots, from.len());
        let (slots, mut at, mut last) = (&mut self.slots[..], 0, NO_ITEM);
        for &vertex in from {
            let item = singles[vertex as usize];
            slots[at] = item;
            // Siblings have the same parent.
            at += usize::from((item != NO_ITEM) & (item != last));
            last = if item == END { NO_ITEM } else { item };
        }
        self.len = at;
    }

    /// Keeps each vertex once in each list.
    #[inline(never)]
    pub fn dedup(&mut self, seen: &mut Seen) {
        let (slots, lists, mut list, mut at) = (&mut self.slots[..self.len], &mut seen.lists[..], seen.list + 1, 0);
        for next in 0..slots.len() {
            let item = slots[next];
            slots[at] = item;
            at += usize::from(std::mem::replace(&mut lists[item as usize], list) != list);
            list += u32::from(item == END);
        }
        (self.len, seen.list) = (at, list);
    }

    /// The rows of a block: each is the union of the lists at its place in the streams. This stream is their scratch space.
    #[inline(never)]
    pub fn unite(&mut self, streams: &mut [&[u32]], block: Range<u32>, seen: &mut Seen) -> BlockRows {
        grow(&mut self.slots, streams.iter().map(|stream| stream.len()).sum());
        let (slots, lists, mut starts, mut at) =
            (&mut self.slots[..], &mut seen.lists[..], vec![0; block.len() + 1], 0);
        for (end, list) in starts[1..].iter_mut().zip(seen.list + 1..) {
            for stream in &mut *streams {
                let mut items = stream.iter();
                for &item in items.by_ref().take_while(|&&item| item != END) {
                    slots[at] = item;
                    at += usize::from(std::mem::replace(&mut lists[item as usize], list) != list);
                }
                *stream = items.as_slice();
            }
            *end = at as u32;
        }
        seen.list += block.len() as u32;
        BlockRows::new(block.start, starts, &slots[..at])
    }

    pub fn bytes(&self) -> usize {
        4 * self.slots.capacity()
    }
}

/// Makes room for so many items, and a chunk after them.
#[inline]
fn grow(slots: &mut Vec<u32>, items: usize) {
    if items + CHUNK > slots.len() {
        slots.resize(items + 256, END);
    }
}

/// Marks vertices, and forgets all marks in constant time.
pub(super) struct Seen {
    /// By vertex: the last list that had it. A sweep gives up before their count overflows.
    lists: Vec<u32>,
    list: u32,
}

impl Seen {
    pub fn new(vertices: usize) -> Self {
        Self { lists: vec![0; vertices], list: 0 }
    }

    pub fn bytes(&self) -> usize {
        4 * self.lists.len()
    }
}
