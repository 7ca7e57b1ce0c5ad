//! Hash-consed sets of densely numbered columns: equal sets are stored once, so a set is copied and compared by its id.
//!
//! Each is a compressed bitset, which is small if the columns that occur together have numbers that lie together.

mod accumulator;
mod words;

use std::hash::BuildHasher;

use hashbrown::{DefaultHashBuilder, HashTable};

use self::accumulator::Accumulator;
pub use self::words::{AscendingSet, Words};
use crate::Kernel;

/// A set in one [`SetPool`]. Two ids are equal if and only if their sets are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SetId(u32);

impl SetId {
    pub const EMPTY: Self = Self(0);
    /// The id of a set of one column is this plus the column.
    const SINGLE: u32 = 1 << 31;

    /// Takes a column below 2³¹, as all of a pool's are.
    #[inline]
    pub fn single(column: u32) -> Self {
        Self(Self::SINGLE + column)
    }
}

/// Where a set lies in the pool.
#[derive(Clone, Copy, Debug, Default)]
struct Span {
    start: usize,
    size: u32,
    /// Its columns. 0 once it has been collected.
    len: u32,
    layout: Layout,
}

#[derive(Clone, Copy, Debug)]
enum Layout {
    Dense { first: u32 },
    Sparse { positions: usize },
}

impl Default for Layout {
    fn default() -> Self {
        Self::Sparse { positions: 0 }
    }
}

#[derive(Debug)]
struct Storage {
    /// By id.
    spans: Vec<Span>,
    words: Vec<u64>,
    positions: Vec<u32>,
}

impl Storage {
    #[inline]
    fn get(&self, id: SetId) -> Words<'_> {
        id.0.checked_sub(SetId::SINGLE).map_or_else(|| self.at(self.spans[id.0 as usize]), Words::Single)
    }

    #[inline]
    fn at(&self, Span { start, size, layout, .. }: Span) -> Words<'_> {
        let words = &self.words[start..start + size as usize];
        match layout {
            Layout::Dense { first } => Words::Dense { first, words },
            Layout::Sparse { positions } => {
                Words::Sparse { positions: &self.positions[positions..positions + size as usize], words }
            }
        }
    }
}

#[derive(Debug)]
pub struct SetPool {
    storage: Storage,
    /// Each id with a part of its set's hash.
    table: HashTable<(u32, SetId)>,
    hasher: DefaultHashBuilder,
    accumulator: Accumulator,
    /// The words that all operations so far have read.
    work: usize,
}

impl Default for SetPool {
    fn default() -> Self {
        let storage = Storage { spans: vec![Span::default()], words: Vec::new(), positions: Vec::new() };
        let (table, hasher, accumulator, work) = Default::default();
        Self { storage, table, hasher, accumulator, work }
    }
}

impl SetPool {
    #[inline]
    pub fn get(&self, id: SetId) -> Words<'_> {
        self.storage.get(id)
    }

    /// The number of columns in a set.
    #[inline]
    pub fn len(&self, id: SetId) -> usize {
        self.storage.spans.get(id.0 as usize).map_or(1, |span| span.len as usize)
    }

    /// The union of these sets, which may repeat. It leaves the list empty.
    #[inline]
    pub fn union(&mut self, ids: &mut Vec<SetId>) -> SetId {
        let union = match ids[..] {
            [] => SetId::EMPTY,
            [only] | [only, SetId::EMPTY] | [SetId::EMPTY, only] => only,
            [one, other] if one == other => one,
            [_, _] => self.union_of_several(ids),
            _ => {
                ids.sort_unstable();
                ids.dedup();
                let ids = ids.strip_prefix(&[SetId::EMPTY]).unwrap_or(ids);
                if ids.len() > 1 { self.union_of_several(ids) } else { ids.first().copied().unwrap_or_default() }
            }
        };
        ids.clear();
        union
    }

    fn union_of_several(&mut self, ids: &[SetId]) -> SetId {
        let mut largest = SetId::EMPTY;
        for &id in ids {
            let set = self.storage.get(id);
            self.work += set.size();
            self.accumulator.add(set);
            if self.len(id) > self.len(largest) {
                largest = id;
            }
        }
        self.intern(largest)
    }

    pub fn intersection(&mut self, id: SetId, other: Words) -> SetId {
        let set = self.storage.get(id);
        self.work += set.size().min(other.size());
        set.for_each_common_word(other, |position, word| self.accumulator.add_word(position, word));
        self.intern(id)
    }

    /// Stores what is in the accumulator, which is a subset or a superset of `related`.
    #[inline]
    fn intern(&mut self, related: SetId) -> SetId {
        let (start, positions) = (self.storage.words.len(), self.storage.positions.len());
        let first = self.accumulator.drain_into(&mut self.storage.words, &mut self.storage.positions);
        let words = &self.storage.words[start..];
        let span = Span {
            start,
            size: words.len() as u32,
            len: Kernel::detect().count(words) as u32,
            layout: first.map_or(Layout::Sparse { positions }, |first| Layout::Dense { first }),
        };
        let known = match (span.len, first) {
            (0, _) => SetId::EMPTY,
            (1, Some(first)) => SetId::single(64 * first + words[0].trailing_zeros()),
            (len, _) if len as usize == self.len(related) => related,
            _ => {
                let set = self.storage.at(span);
                let hash = self.hasher.hash_one(set) as u32;
                let is_equal = |&(other, id): &(u32, SetId)| other == hash && self.storage.get(id) == set;
                let Some(&(_, known)) = self.table.find(spread(hash), is_equal) else {
                    let id = SetId(self.storage.spans.len() as u32);
                    assert!(id.0 < SetId::SINGLE, "memory runs out before the ids of sets do");
                    self.storage.spans.push(span);
                    self.table.insert_unique(spread(hash), (hash, id), |entry| spread(entry.0));
                    return id;
                };
                known
            }
        };
        self.storage.words.truncate(start);
        self.storage.positions.truncate(positions);
        known
    }

    /// Frees all sets but these, which keep their ids. No id is used again.
    pub fn retain(&mut self, live: impl Iterator<Item = SetId>) {
        let Storage { spans, words, positions } = &mut self.storage;
        let mut is_live = vec![false; spans.len()];
        live.filter(|id| id.0 < SetId::SINGLE).for_each(|id| is_live[id.0 as usize] = true);
        self.table.retain(|(_, id)| is_live[id.0 as usize]);
        let (mut kept_words, mut kept_positions) = (0, 0);
        for (span, is_live) in spans.iter_mut().zip(is_live) {
            if !is_live {
                *span = Span::default();
            }
            let size = span.size as usize;
            words.copy_within(span.start..span.start + size, kept_words);
            (span.start, kept_words) = (kept_words, kept_words + size);
            if let Layout::Sparse { positions: start } = &mut span.layout {
                positions.copy_within(*start..*start + size, kept_positions);
                (*start, kept_positions) = (kept_positions, kept_positions + size);
            }
        }
        words.truncate(kept_words);
        positions.truncate(kept_positions);
    }

    /// Whether [`Self::retain`] has not freed this set.
    pub fn has(&self, id: SetId) -> bool {
        id == SetId::EMPTY || self.len(id) > 0
    }

    /// The words that all operations so far have read.
    #[inline]
    pub fn work(&self) -> usize {
        self.work
    }

    /// The words that its sets take.
    #[inline]
    pub fn size(&self) -> usize {
        self.storage.words.len()
    }

    /// Spare capacity is left out, since memory that was never written takes no room.
    pub fn bytes(&self) -> usize {
        let Storage { spans, words, positions } = &self.storage;
        let sets = size_of_val(&spans[..]) + 8 * words.len() + 4 * positions.len();
        sets + 9 * self.table.capacity() + self.accumulator.bytes()
    }
}

/// The table takes its buckets from the low bits of a hash, and its tags from the high ones.
#[inline]
fn spread(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}
