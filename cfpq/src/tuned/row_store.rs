//! The append-only store of finished rows, which threads share.
//!
//! A row of one vertex is encoded in its id. Short rows are packed into pages of words. Large rows are interned, so
//! that equal ones are stored once, unless they are unlikely to recur: those stay plain lists, which saves sorting.

use std::hash::BuildHasher;
use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use confed_matrix::{GrowingRow, Row};
use foldhash::fast::RandomState;
use hashbrown::{HashSet, HashTable};
use parking_lot::Mutex;

use super::radix::{PAGE, Radix};

/// A row of this many vertices is large: it is passed on by its id, and operations on it are memoized.
pub(super) const LARGE: usize = 96;
/// The estimated bytes of a hash table's entry, or of the allocator's overhead for a row.
pub(super) const OVERHEAD: usize = 32;
const STORED_FIRST: &str = "a row is stored before its id is known";

/// A set of vertices in [`RowStore`]. Large [`Row`]s are equal if and only if their ids are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct RowId(pub u32);

impl RowId {
    /// The numbers below are free for flags.
    pub const EMPTY: Self = Self(8);
    /// The first id of the plain lists that are too long for the pages. Interned rows have the ids below.
    const LIST: u32 = 1 << 28;
    /// The first id of the short rows. Such an id is the address of the row's length, which its vertices follow.
    const SHORT: u32 = 1 << 29;
    /// The first id of the rows of one vertex. Such an id is this plus the vertex.
    const SINGLE: u32 = 1 << 31;
}

/// The vertices behind a [`RowId`].
#[derive(Clone, Copy)]
pub(crate) enum RowView<'a> {
    Single(u32),
    /// In any order. They were written before the id was published, and never change.
    List(&'a [AtomicU32]),
    Interned(&'a Row),
}

impl RowView<'_> {
    pub const EMPTY: Self = Self::List(&[]);

    #[inline]
    pub fn len(self) -> usize {
        match self {
            Self::Single(_) => 1,
            Self::List(words) => words.len(),
            Self::Interned(row) => row.len(),
        }
    }

    #[inline]
    pub fn contains(self, vertex: u32) -> bool {
        match self {
            Self::Single(only) => only == vertex,
            Self::List(words) => words.iter().any(|word| word.load(Relaxed) == vertex),
            Self::Interned(row) => row.contains(vertex),
        }
    }

    #[inline]
    pub fn append_to(self, vertices: &mut Vec<u32>) {
        match self {
            Self::Single(only) => vertices.push(only),
            Self::List(words) => vertices.extend(words.iter().map(|word| word.load(Relaxed))),
            Self::Interned(row) => row.append_to(vertices),
        }
    }

    /// Inserts the vertices into `known`, and appends those that are new.
    #[inline]
    pub fn insert_into(self, known: &mut GrowingRow, new: &mut Vec<u32>) {
        match self {
            Self::Single(only) => new.extend(known.insert(only).then_some(only)),
            Self::List(words) => new.extend(words.iter().map(|word| word.load(Relaxed)).filter(|&v| known.insert(v))),
            Self::Interned(row) => known.absorb(row, new),
        }
    }
}

// The kinds of stored rows, as positions in the arrays of ids below.
const INTERNED_IDS: usize = 0;
const SHORT_IDS: usize = 1;
const LIST_IDS: usize = 2;

pub(super) struct RowStore {
    interned: Radix<OnceLock<Row>>,
    words: Radix<AtomicU32>,
    lists: Radix<OnceLock<Box<[AtomicU32]>>>,
    /// The free ids of each kind: all that were never handed out, then those handed back.
    free: [Mutex<Vec<Range<u32>>>; 3],
    hasher: RandomState,
    by_hash: Mutex<HashTable<(u64, RowId)>>,
    /// A fingerprint of each of [`Self::lists`]: its length and its sum.
    fingerprints: Mutex<HashSet<(usize, u64)>>,
}

impl RowStore {
    pub fn new() -> Self {
        let free = [RowId::EMPTY.0 + 1..RowId::LIST, RowId::SHORT..RowId::SINGLE, RowId::LIST..RowId::SHORT]
            .map(|ids| Mutex::new(vec![ids]));
        let (interned, words, lists, hasher, by_hash, fingerprints) = Default::default();
        Self { interned, words, lists, free, hasher, by_hash, fingerprints }
    }

    #[inline(always)]
    pub fn view(&self, id: RowId) -> RowView<'_> {
        match id.0 {
            RowId::SINGLE.. => RowView::Single(id.0 - RowId::SINGLE),
            RowId::SHORT.. => {
                let words = self.words.rest_of_page(id.0).expect(STORED_FIRST);
                RowView::List(&words[1..=words[0].load(Relaxed) as usize])
            }
            RowId::LIST.. => RowView::List(self.lists.get(id.0).and_then(OnceLock::get).expect(STORED_FIRST)),
            _ if id == RowId::EMPTY => RowView::EMPTY,
            _ => RowView::Interned(self.large(id)),
        }
    }

    #[inline]
    pub fn large(&self, id: RowId) -> &Row {
        self.interned.get(id.0).and_then(OnceLock::get).expect(STORED_FIRST)
    }
}

/// One thread's handle for adding rows. It takes ids a page at a time, so that threads seldom contend.
pub(super) struct Appender<'a> {
    rows: &'a RowStore,
    /// By kind: what is left of the page that it has taken.
    ids: [Range<u32>; 3],
    /// The unused words of its page of short rows, once that is allocated.
    page: &'a [AtomicU32],
}

impl<'a> Appender<'a> {
    pub fn new(rows: &'a RowStore) -> Self {
        Self { rows, ids: Default::default(), page: &[] }
    }

    /// Takes distinct vertices, and adds the memory that this takes to `bytes`.
    #[inline]
    pub fn list(&mut self, vertices: &[u32], bytes: &mut usize) -> RowId {
        match *vertices {
            [] => return RowId::EMPTY,
            [only] if only < RowId::SINGLE => return RowId(RowId::SINGLE + only),
            _ if vertices.len() >= LARGE => return self.intern(Row::union(&[], vertices), bytes),
            _ => {}
        }
        while self.page.len() <= vertices.len() {
            if !self.take_page(SHORT_IDS) {
                return self.intern(Row::union(&[], vertices), bytes);
            }
            self.rows.words.slot(self.ids[SHORT_IDS].start, bytes);
            self.page = self.rows.words.rest_of_page(self.ids[SHORT_IDS].start).unwrap_or_default();
        }
        let (id, words);
        (id, (words, self.page)) = (self.ids[SHORT_IDS].start, self.page.split_at(1 + vertices.len()));
        self.ids[SHORT_IDS].start += words.len() as u32;
        words[0].store(vertices.len() as u32, Relaxed);
        words[1..].iter().zip(vertices).for_each(|(word, &vertex)| word.store(vertex, Relaxed));
        RowId(id)
    }

    /// As [`Self::list`], but a large row is not sorted or interned, unless its fingerprint has been seen before.
    pub fn plain_list(&mut self, vertices: &[u32], bytes: &mut usize) -> RowId {
        let is_new =
            || self.rows.fingerprints.lock().insert((vertices.len(), vertices.iter().copied().map(u64::from).sum()));
        if vertices.len() < LARGE || !is_new() || self.ids[LIST_IDS].is_empty() && !self.take_page(LIST_IDS) {
            return self.list(vertices, bytes);
        }
        let id = self.ids[LIST_IDS].start;
        self.ids[LIST_IDS].start += 1;
        *bytes += 4 * vertices.len() + 2 * OVERHEAD;
        self.rows.lists.slot(id, bytes).get_or_init(|| vertices.iter().copied().map(AtomicU32::new).collect());
        RowId(id)
    }

    pub fn row(&mut self, row: Row, bytes: &mut usize) -> RowId {
        if row.len() >= LARGE {
            return self.intern(row, bytes);
        }
        let mut vertices = Vec::new();
        row.append_to(&mut vertices);
        self.list(&vertices, bytes)
    }

    fn intern(&mut self, row: Row, bytes: &mut usize) -> RowId {
        let rows = self.rows;
        let hash = rows.hasher.hash_one(&row);
        let mut known = rows.by_hash.lock();
        if let Some(&(_, id)) = known.find(hash, |&(other, id)| other == hash && *rows.large(id) == row) {
            return id;
        }
        assert!(
            !self.ids[INTERNED_IDS].is_empty() || self.take_page(INTERNED_IDS),
            "memory runs out before the ids of interned rows do"
        );
        let id = RowId(self.ids[INTERNED_IDS].start);
        self.ids[INTERNED_IDS].start += 1;
        *bytes += row.bytes() + 2 * OVERHEAD;
        rows.interned.slot(id.0, bytes).get_or_init(|| row);
        known.insert_unique(hash, (hash, id), |entry| entry.0);
        id
    }

    /// Takes free ids of one kind, up to the end of their page. False if there are none.
    fn take_page(&mut self, kind: usize) -> bool {
        let mut free = self.rows.free[kind].lock();
        let Some(ids) = free.pop() else { return false };
        let end = ids.end.min((ids.start + 1).next_multiple_of(PAGE as u32));
        self.ids[kind] = ids.start..end;
        free.extend((end < ids.end).then_some(end..ids.end));
        true
    }
}

impl Drop for Appender<'_> {
    fn drop(&mut self) {
        for (ids, free) in self.ids.iter().zip(&self.rows.free).filter(|(ids, _)| !ids.is_empty()) {
            free.lock().push(ids.clone());
        }
    }
}
