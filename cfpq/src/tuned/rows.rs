//! The store of finished rows, which only grows and which threads share.
//!
//! A row of one vertex is its own id. Short rows lie end to end in pages of words. Large rows are stored once each,
//! unless they are kept as plain lists, which spares sorting those that are not likely to be met again.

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

/// A row of this many vertices is large: it is passed on by its id, and what is made of it is remembered.
pub(super) const LARGE: usize = 96;
/// What an entry of a hash table, or the allocator's share of a row, is taken to cost.
pub(super) const OVERHEAD: usize = 32;
const STORED_FIRST: &str = "a row is stored before its id is known";

/// A set of vertices in [`Rows`]. Large [`Row`]s are equal if and only if their ids are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct RowId(pub u32);

impl RowId {
    /// The numbers below are free for flags.
    pub const EMPTY: Self = Self(8);
    /// From here on, a plain list that is too long for the pages.
    const LIST: u32 = 1 << 28;
    /// From here on, the place of a short row's length, which its vertices follow.
    const SHORT: u32 = 1 << 29;
    /// From here on, the row's only vertex plus this.
    const SINGLE: u32 = 1 << 31;
}

/// The vertices behind a [`RowId`].
#[derive(Clone, Copy)]
pub(crate) enum View<'a> {
    Single(u32),
    /// In any order. They were written before the id was published, and never change.
    List(&'a [AtomicU32]),
    Whole(&'a Row),
}

impl View<'_> {
    pub const EMPTY: Self = Self::List(&[]);

    #[inline]
    pub fn len(self) -> usize {
        match self {
            Self::Single(_) => 1,
            Self::List(words) => words.len(),
            Self::Whole(row) => row.len(),
        }
    }

    #[inline]
    pub fn contains(self, vertex: u32) -> bool {
        match self {
            Self::Single(only) => only == vertex,
            Self::List(words) => words.iter().any(|word| word.load(Relaxed) == vertex),
            Self::Whole(row) => row.contains(vertex),
        }
    }

    #[inline]
    pub fn append_to(self, vertices: &mut Vec<u32>) {
        match self {
            Self::Single(only) => vertices.push(only),
            Self::List(words) => vertices.extend(words.iter().map(|word| word.load(Relaxed))),
            Self::Whole(row) => row.append_to(vertices),
        }
    }

    /// Inserts the vertices into `known`, and appends those that are new.
    #[inline]
    pub fn insert_into(self, known: &mut GrowingRow, new: &mut Vec<u32>) {
        match self {
            Self::Single(only) => new.extend(known.insert(only).then_some(only)),
            Self::List(words) => new.extend(words.iter().map(|word| word.load(Relaxed)).filter(|&v| known.insert(v))),
            Self::Whole(row) => known.absorb(row, new),
        }
    }
}

// The kinds of stored rows, as places in the arrays of ids below.
const WHOLE_IDS: usize = 0;
const SHORT_IDS: usize = 1;
const LIST_IDS: usize = 2;

pub(super) struct Rows {
    whole: Radix<OnceLock<Row>>,
    words: Radix<AtomicU32>,
    lists: Radix<OnceLock<Box<[AtomicU32]>>>,
    /// The free ids of each kind: all that were never handed out, then those handed back.
    spare: [Mutex<Vec<Range<u32>>>; 3],
    hasher: RandomState,
    known: Mutex<HashTable<(u64, RowId)>>,
    /// The length and the sum of each of [`Self::lists`].
    listed: Mutex<HashSet<(usize, u64)>>,
}

impl Rows {
    pub fn new() -> Self {
        let spare = [RowId::EMPTY.0 + 1..RowId::LIST, RowId::SHORT..RowId::SINGLE, RowId::LIST..RowId::SHORT]
            .map(|ids| Mutex::new(vec![ids]));
        let (whole, words, lists, hasher, known, listed) = Default::default();
        Self { whole, words, lists, spare, hasher, known, listed }
    }

    #[inline(always)]
    pub fn view(&self, id: RowId) -> View<'_> {
        match id.0 {
            RowId::SINGLE.. => View::Single(id.0 - RowId::SINGLE),
            RowId::SHORT.. => {
                let words = self.words.rest_of_page(id.0).expect(STORED_FIRST);
                View::List(&words[1..=words[0].load(Relaxed) as usize])
            }
            RowId::LIST.. => View::List(self.lists.get(id.0).and_then(OnceLock::get).expect(STORED_FIRST)),
            _ if id == RowId::EMPTY => View::EMPTY,
            _ => View::Whole(self.large(id)),
        }
    }

    #[inline]
    pub fn large(&self, id: RowId) -> &Row {
        self.whole.get(id.0).and_then(OnceLock::get).expect(STORED_FIRST)
    }
}

/// One thread's way of adding rows. It takes ids a page at a time, so that threads seldom meet.
pub(super) struct Appender<'a> {
    rows: &'a Rows,
    /// By kind: what is left of the page that it has taken.
    ids: [Range<u32>; 3],
    /// The words of its short ids, once they have been written to.
    page: &'a [AtomicU32],
}

impl<'a> Appender<'a> {
    pub fn new(rows: &'a Rows) -> Self {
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

    /// As [`Self::list`], but many vertices too are kept as they come, unless they may have come before.
    pub fn plain_list(&mut self, vertices: &[u32], bytes: &mut usize) -> RowId {
        let is_new = || self.rows.listed.lock().insert((vertices.len(), vertices.iter().copied().map(u64::from).sum()));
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
        let mut known = rows.known.lock();
        if let Some(&(_, id)) = known.find(hash, |&(other, id)| other == hash && *rows.large(id) == row) {
            return id;
        }
        assert!(
            !self.ids[WHOLE_IDS].is_empty() || self.take_page(WHOLE_IDS),
            "memory runs out before the ids of whole rows do"
        );
        let id = RowId(self.ids[WHOLE_IDS].start);
        self.ids[WHOLE_IDS].start += 1;
        *bytes += row.bytes() + 2 * OVERHEAD;
        rows.whole.slot(id.0, bytes).get_or_init(|| row);
        known.insert_unique(hash, (hash, id), |entry| entry.0);
        id
    }

    /// Replaces one kind of ids by others, up to the end of their page. False if there are none.
    fn take_page(&mut self, kind: usize) -> bool {
        let mut spare = self.rows.spare[kind].lock();
        let Some(ids) = spare.pop() else { return false };
        let end = ids.end.min((ids.start + 1).next_multiple_of(PAGE as u32));
        self.ids[kind] = ids.start..end;
        spare.extend((end < ids.end).then_some(end..ids.end));
        true
    }
}

impl Drop for Appender<'_> {
    fn drop(&mut self) {
        for (ids, spare) in self.ids.iter().zip(&self.rows.spare).filter(|(ids, _)| !ids.is_empty()) {
            spare.lock().push(ids.clone());
        }
    }
}
