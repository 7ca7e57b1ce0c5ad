//! The finished rows of one machine on one graph, shared by threads and, through the cache, by queries.
//!
//! Invariant: only final values are written. So two threads that race write the same thing,
//! and a search that is stopped leaves nothing wrong behind.

use std::hash::BuildHasher;
use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU32, AtomicUsize};

use confed_matrix::{GrowingRow, Row, sort_distinct};
use foldhash::fast::RandomState;
use hashbrown::{HashMap, HashTable};
use parking_lot::Mutex;

use super::radix::Radix;
use crate::machine::{Machine, StateId, Symbol};

/// A row of this many vertices is large: it is stored once, passed on by its id, and what is made of it is remembered.
pub(super) const LARGE: usize = 32;
/// Threads take row ids this many at a time, so that they seldom meet.
const IDS_AT_ONCE: u32 = 256;
/// What an entry of a hash table, or the allocator's share of a row, is taken to cost.
const OVERHEAD: usize = 32;

/// A set of vertices in a [`Memo`]. Large rows are equal if and only if their ids are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct RowId(u32);

impl RowId {
    // In a table only: no row yet, and no row yet for a vertex that is a source.
    const UNKNOWN: u32 = 0;
    const WANTED: u32 = 1;
    pub const EMPTY: Self = Self(2);
    /// With this bit, the other bits are the row's only vertex.
    const SINGLE: u32 = 1 << 31;
}

/// The vertices behind a [`RowId`].
#[derive(Clone, Copy)]
pub(crate) enum View<'a> {
    Tiny(Option<u32>),
    Stored(&'a Row),
}

impl View<'_> {
    #[inline]
    pub fn len(self) -> usize {
        match self {
            Self::Tiny(only) => usize::from(only.is_some()),
            Self::Stored(row) => row.len(),
        }
    }

    #[inline]
    pub fn contains(self, vertex: u32) -> bool {
        match self {
            Self::Tiny(only) => only == Some(vertex),
            Self::Stored(row) => row.contains(vertex),
        }
    }

    #[inline]
    pub fn append_to(self, vertices: &mut Vec<u32>) {
        match self {
            Self::Tiny(only) => vertices.extend(only),
            Self::Stored(row) => row.append_to(vertices),
        }
    }
}

/// A question whose answer is a row: where do the matches end that go on from this state and origin?
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Goal {
    pub state: StateId,
    pub origin: Origin,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Origin {
    Vertex(u32),
    /// Any vertex of a large row.
    Row(RowId),
}

impl Goal {
    #[inline]
    pub fn at(state: StateId, vertex: u32) -> Self {
        Self { state, origin: Origin::Vertex(vertex) }
    }
}

/// An operation on large rows whose result is remembered.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Operation {
    Read(Symbol, RowId),
    Union(RowId, RowId),
}

#[derive(Default)]
pub(super) struct StateMemo {
    rows: Radix<AtomicU32>,
    /// The vertices that have an edge which the state reads, once enough have been asked about.
    pub starts: OnceLock<GrowingRow>,
}

impl StateMemo {
    #[inline]
    pub fn is_blank(&self) -> bool {
        self.rows.is_untouched()
    }

    /// Whether the vertex's row is finished, or is to be found anyway.
    #[inline]
    pub fn is_landmark(&self, vertex: u32) -> bool {
        self.rows.get(vertex).is_some_and(|slot| slot.load(Relaxed) != RowId::UNKNOWN)
    }
}

pub(crate) struct Memo {
    states: Vec<StateMemo>,
    rows: Radix<OnceLock<Row>>,
    /// Blocks of ids that were handed back, above the one that holds all those never handed out.
    spare_ids: Mutex<Vec<Range<u32>>>,
    hasher: RandomState,
    large_rows: Mutex<HashTable<(u64, RowId)>>,
    operations: Mutex<HashMap<Operation, RowId>>,
    bytes: AtomicUsize,
}

impl Memo {
    pub fn new(machine: &Machine) -> Self {
        Self {
            states: machine.states.iter().map(|_| StateMemo::default()).collect(),
            rows: Radix::default(),
            spare_ids: Mutex::new(Vec::from_iter(Some(RowId::EMPTY.0 + 1..RowId::SINGLE))),
            hasher: RandomState::default(),
            large_rows: Mutex::default(),
            operations: Mutex::default(),
            bytes: AtomicUsize::new(0),
        }
    }

    pub fn bytes(&self) -> usize {
        self.bytes.load(Relaxed)
    }

    /// The finished row of a vertex at a state.
    #[inline]
    pub fn row(&self, state: StateId, vertex: u32) -> Option<View<'_>> {
        self.id(state, vertex).map(|id| self.view(id))
    }

    #[inline]
    pub(super) fn id(&self, state: StateId, vertex: u32) -> Option<RowId> {
        let id = self.state(state).rows.get(vertex)?.load(Acquire);
        (id > RowId::WANTED).then_some(RowId(id))
    }

    #[inline]
    pub(super) fn state(&self, state: StateId) -> &StateMemo {
        &self.states[state as usize]
    }

    #[inline]
    pub(super) fn view(&self, id: RowId) -> View<'_> {
        match id {
            RowId::EMPTY => View::Tiny(None),
            RowId(id @ RowId::SINGLE..) => View::Tiny(Some(id - RowId::SINGLE)),
            _ => View::Stored(self.stored(id)),
        }
    }

    #[inline]
    pub(super) fn stored(&self, id: RowId) -> &Row {
        self.rows.get(id.0).and_then(OnceLock::get).expect("a row is stored before its id is known")
    }
}

/// One thread's way of adding to a [`Memo`].
pub(super) struct Writer<'a> {
    memo: &'a Memo,
    ids: Range<u32>,
    /// This thread's copy of the operations that it has used, which needs no lock.
    operations: HashMap<Operation, RowId>,
    /// Added to the memo since [`Self::take_bytes`].
    pub bytes: usize,
}

impl<'a> Writer<'a> {
    pub fn new(memo: &'a Memo) -> Self {
        Self { memo, ids: 0..0, operations: HashMap::new(), bytes: 0 }
    }

    pub fn take_bytes(&mut self) -> usize {
        self.memo.bytes.fetch_add(self.bytes, Relaxed);
        std::mem::take(&mut self.bytes)
    }

    #[inline]
    pub fn finished(&mut self, goal: Goal) -> Option<RowId> {
        match goal.origin {
            Origin::Vertex(vertex) => self.memo.id(goal.state, vertex),
            Origin::Row(row) => self.recall(Operation::Read(Symbol::Call(goal.state), row)),
        }
    }

    #[inline]
    pub fn finish(&mut self, goal: Goal, row: RowId) {
        match goal.origin {
            Origin::Vertex(vertex) => self.slot(goal.state, vertex).store(row.0, Release),
            Origin::Row(origin) => self.remember(Operation::Read(Symbol::Call(goal.state), origin), row),
        }
    }

    /// Tells searches that pass this vertex to wait for its row rather than go on.
    pub fn want(&mut self, state: StateId, vertex: u32) {
        _ = self.slot(state, vertex).compare_exchange(RowId::UNKNOWN, RowId::WANTED, Relaxed, Relaxed);
    }

    #[inline]
    fn slot(&mut self, state: StateId, vertex: u32) -> &'a AtomicU32 {
        self.memo.state(state).rows.slot(vertex, &mut self.bytes)
    }

    pub fn recall(&mut self, operation: Operation) -> Option<RowId> {
        self.operations.get(&operation).copied().or_else(|| {
            let row = *self.memo.operations.lock().get(&operation)?;
            self.operations.insert(operation, row);
            Some(row)
        })
    }

    pub fn remember(&mut self, operation: Operation, row: RowId) {
        self.bytes += 3 * OVERHEAD;
        self.memo.operations.lock().insert(operation, row);
    }

    /// The row of all these large rows and vertices. Both lists are left in some other order, or shorter.
    pub fn union(&mut self, rows: &mut Vec<RowId>, vertices: &mut Vec<u32>) -> RowId {
        let memo = self.memo;
        if rows.len() > 1 {
            rows.sort_unstable();
            rows.dedup();
        }
        match rows[..] {
            [] => sort_distinct(vertices),
            [only] if vertices.iter().all(|&vertex| memo.stored(only).contains(vertex)) => return only,
            _ => {}
        }
        match (&rows[..], &vertices[..]) {
            ([], []) => RowId::EMPTY,
            ([], &[only]) if only < RowId::SINGLE => RowId(RowId::SINGLE + only),
            (&[one, other], []) => self.recall(Operation::Union(one, other)).unwrap_or_else(|| {
                let union = self.store(Row::union(&[memo.stored(one), memo.stored(other)], &[]));
                self.remember(Operation::Union(one, other), union);
                union
            }),
            _ => self.store(Row::union(&rows.iter().map(|&id| memo.stored(id)).collect::<Vec<_>>(), vertices)),
        }
    }

    pub fn store(&mut self, row: Row) -> RowId {
        if row.len() < LARGE {
            return self.append(row);
        }
        let memo = self.memo;
        let hash = memo.hasher.hash_one(&row);
        let mut known = memo.large_rows.lock();
        if let Some(&(_, id)) = known.find(hash, |&(other, id)| other == hash && *memo.stored(id) == row) {
            return id;
        }
        let id = self.append(row);
        self.bytes += OVERHEAD;
        known.insert_unique(hash, (hash, id), |entry| entry.0);
        id
    }

    fn append(&mut self, row: Row) -> RowId {
        if self.ids.is_empty() {
            let mut spare = self.memo.spare_ids.lock();
            let ids = spare.pop().expect("memory runs out before row ids do");
            self.ids = ids.start..ids.end.min((ids.start + 1).next_multiple_of(IDS_AT_ONCE));
            spare.extend(Some(self.ids.end..ids.end).filter(|rest| !rest.is_empty()));
        }
        let id = self.ids.start;
        self.ids.start += 1;
        self.bytes += row.bytes() + OVERHEAD;
        self.memo.rows.slot(id, &mut self.bytes).get_or_init(|| row);
        RowId(id)
    }
}

impl Drop for Writer<'_> {
    fn drop(&mut self) {
        self.take_bytes();
        if !self.ids.is_empty() {
            self.memo.spare_ids.lock().push(self.ids.clone());
        }
    }
}
