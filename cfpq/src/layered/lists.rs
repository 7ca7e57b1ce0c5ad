//! A list of vertices for each vertex, and the two loops that a sweep spends its time in.
//!
//! Most lists are short and their lengths cannot be predicted, so neither loop branches on what it reads.

use confed_matrix::Matrix;

/// A list up to this long is copied as if it had this length, in one instruction.
const CHUNK: usize = 4;
/// Lists that have no more different items than this are gathered so many at a time, until all items have come up.
const FEW_ITEMS: usize = 8;
const LISTS_AT_A_TIME: usize = 256;
const NO_ITEM: u32 = u32::MAX;

#[derive(Debug)]
pub(super) struct Lists {
    /// By vertex: where its list starts, and its length.
    spans: Vec<(u32, u32)>,
    items: Buffer,
    /// At least as many as there are different items.
    different: usize,
    /// Unless some list is longer than one: by vertex, its item or [`NO_ITEM`]. That is a third of the memory to read.
    singles: Vec<u32>,
}

impl Lists {
    /// All empty.
    pub fn new(vertices: usize) -> Self {
        Self { spans: vec![(0, 0); vertices], items: Buffer::default(), different: vertices, singles: Vec::new() }
    }

    #[inline]
    pub fn of(&self, vertex: u32) -> &[u32] {
        let (start, len) = self.spans[vertex as usize];
        &self.items.slots[start as usize..][..len as usize]
    }

    /// The rows of these matrices, each with its transpose. In each list the numbers below `leaves` come last.
    pub fn renumbered(
        matrices: &[(&Matrix, &Matrix)],
        vertices: usize,
        number: impl Fn(u32) -> u32,
        leaves: u32,
    ) -> Self {
        let rows = || matrices.iter().flat_map(|(matrix, _)| matrix.rows());
        let (mut spans, mut len) = (vec![(0, 0); vertices], 0);
        rows().for_each(|(tail, heads)| spans[number(tail) as usize].1 += heads.len() as u32);
        // For now a span is the part of its list that is still to be filled, from both ends.
        for span in &mut spans {
            (*span, len) = ((len, len + span.1), len + span.1);
        }
        let (mut slots, mut gaps) = (vec![0; len as usize + CHUNK], spans.clone());
        rows().for_each(|(tail, heads)| {
            let (front, back) = &mut gaps[number(tail) as usize];
            for head in heads.iter().map(|&head| number(head)) {
                let is_leaf = head < leaves;
                *back -= u32::from(is_leaf);
                slots[if is_leaf { *back } else { *front } as usize] = head;
                *front += u32::from(!is_leaf);
            }
        });
        spans.iter_mut().for_each(|(start, end)| *end -= *start);
        let different = matrices.iter().map(|(_, transposed)| transposed.row_count()).sum();
        let single =
            |&(start, len): &(u32, u32)| (len <= 1).then(|| if len == 1 { slots[start as usize] } else { NO_ITEM });
        let singles = spans.iter().map(single).collect::<Option<_>>().unwrap_or_default();
        Self { spans, items: Buffer { slots, len: len as usize }, different, singles }
    }

    /// Gives a vertex a new list: each of `items` once.
    #[inline]
    pub fn set(&mut self, vertex: u32, items: &[u32], seen: &mut Seen) {
        let start = self.items.len;
        self.items.push_distinct(items, seen);
        self.spans[vertex as usize] = (start as u32, (self.items.len - start) as u32);
    }

    /// The items of all lists.
    pub fn total(&self) -> usize {
        self.spans.iter().map(|&(_, len)| len as usize).sum()
    }

    /// The items of all lists, those that were replaced included.
    #[inline]
    pub fn size(&self) -> usize {
        self.items.len
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.spans[..]) + size_of_val(&self.singles[..]) + self.items.bytes()
    }
}

/// A vector that may be written a little past its end. Invariant: [`CHUNK`] slots follow its items.
#[derive(Debug)]
pub(super) struct Buffer {
    slots: Vec<u32>,
    len: usize,
}

impl Default for Buffer {
    fn default() -> Self {
        Self { slots: vec![0; CHUNK], len: 0 }
    }
}

impl Buffer {
    #[inline]
    pub fn items(&self) -> &[u32] {
        &self.slots[..self.len]
    }

    #[inline]
    pub fn clear(&mut self) {
        self.len = 0;
    }

    #[inline]
    fn reserve(&mut self, more: usize) {
        if self.len + more + CHUNK > self.slots.len() {
            self.grow(more);
        }
    }

    #[cold]
    fn grow(&mut self, more: usize) {
        self.slots.resize(self.len + self.len / 8 + more + 1024, 0);
    }

    #[inline]
    pub fn push_all(&mut self, items: &[u32]) {
        self.reserve(items.len());
        self.slots[self.len..][..items.len()].copy_from_slice(items);
        self.len += items.len();
    }

    /// Appends what the lists of these vertices hold. It may leave out the rest once it holds more than `limit`.
    #[inline(always)]
    pub fn gather(&mut self, lists: &Lists, vertices: &[u32], limit: usize) {
        if vertices.len() > LISTS_AT_A_TIME && lists.different <= FEW_ITEMS {
            return self.gather_few(lists, vertices);
        }
        self.gather_each(lists, vertices, limit);
    }

    #[inline(always)]
    fn gather_each(&mut self, lists: &Lists, vertices: &[u32], limit: usize) {
        if !lists.singles.is_empty() {
            return self.gather_singles(&lists.singles, vertices);
        }
        let (room, mut end) = (CHUNK * vertices.len(), self.len);
        self.reserve(room);
        let (spans, items, mut slots) = (&lists.spans[..], &lists.items.slots[..], &mut self.slots[..]);
        for &vertex in vertices {
            let (start, len) = (spans[vertex as usize].0 as usize, spans[vertex as usize].1 as usize);
            if len <= CHUNK {
                slots[end..end + CHUNK].copy_from_slice(&items[start..start + CHUNK]);
            } else if end <= limit {
                self.len = end;
                self.reserve(len + room);
                slots = &mut self.slots[..];
                slots[end..end + len].copy_from_slice(&items[start..start + len]);
            } else {
                break;
            }
            end += len;
        }
        self.len = end;
    }

    #[inline(always)]
    fn gather_singles(&mut self, singles: &[u32], vertices: &[u32]) {
        self.reserve(vertices.len());
        let (slots, mut end, mut last) = (&mut self.slots[..], self.len, NO_ITEM);
        for &vertex in vertices {
            let item = singles[vertex as usize];
            slots[end] = item;
            // Siblings have the same parent.
            end += usize::from((item != NO_ITEM) & (item != std::mem::replace(&mut last, item)));
        }
        self.len = end;
    }

    #[cold]
    fn gather_few(&mut self, lists: &Lists, vertices: &[u32]) {
        let start = self.len;
        for vertices in vertices.chunks(LISTS_AT_A_TIME) {
            let (known, mut end) = (self.len, self.len);
            self.gather_each(lists, vertices, usize::MAX);
            for at in known..self.len {
                let item = self.slots[at];
                if !self.slots[start..end].contains(&item) {
                    self.slots[end] = item;
                    end += 1;
                }
            }
            self.len = end;
            if end - start == lists.different {
                break;
            }
        }
    }

    /// Appends each of the items once.
    #[inline(always)]
    pub fn push_distinct(&mut self, items: &[u32], seen: &mut Seen) {
        self.reserve(items.len());
        let (round, mut end) = (seen.next_round(), self.len);
        let (slots, rounds) = (&mut self.slots[..], &mut seen.rounds[..]);
        for &item in items {
            slots[end] = item;
            end += usize::from(std::mem::replace(&mut rounds[item as usize], round) != round);
        }
        self.len = end;
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.slots[..])
    }
}

/// Marks vertices, and forgets all marks in constant time.
pub(super) struct Seen {
    /// By vertex: the last round that marked it.
    rounds: Vec<u16>,
    round: u16,
}

impl Seen {
    pub fn new(vertices: usize) -> Self {
        Self { rounds: vec![0; vertices], round: 0 }
    }

    #[inline]
    fn next_round(&mut self) -> u16 {
        if self.round == u16::MAX {
            self.rounds.fill(0);
            self.round = 0;
        }
        self.round += 1;
        self.round
    }
}
