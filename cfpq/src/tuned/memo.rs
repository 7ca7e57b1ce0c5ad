//! The memo table: the row of each goal, for one machine on one graph. Threads share it, and so do cached queries.
//!
//! Invariant: only final answers are written. So two threads that race write the same thing,
//! and a search that is stopped leaves nothing wrong behind.

use std::sync::OnceLock;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use confed_matrix::{Deduplicator, Row};
use hashbrown::HashMap;
use parking_lot::Mutex;

use super::goal::{Goal, Origin};
use super::row_index::{Flag, RowIndex};
use super::row_store::{Appender, LARGE, OVERHEAD, RowId, RowStore, RowView};
use crate::machine::{Machine, StateId, Symbol};

/// A list this long most likely makes a large row, which drops duplicates as it is built.
const LONG_LIST: usize = 1024;
/// Past this, copying a row wherever it is used costs more than sorting it once.
const MAX_PLAIN_LIST: usize = 4096;

/// An operation on large rows whose result is memoized.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Operation {
    Read(Symbol, RowId),
    Union(RowId, RowId),
}

pub(crate) struct Memo {
    /// By state.
    indexes: Vec<RowIndex>,
    /// See [`super::worker::Job::converges`].
    pub(super) converges: Vec<OnceLock<Vec<bool>>>,
    pub(super) rows: RowStore,
    operations: Mutex<HashMap<Operation, RowId>>,
    /// The work that has gone into counting rounds.
    pub(super) counting_work: AtomicUsize,
    bytes: AtomicUsize,
}

impl Memo {
    pub fn new(machine: &Machine) -> Self {
        let (indexes, converges) =
            machine.states.iter().map(|_| Default::default()).unzip::<RowIndex, OnceLock<_>, _, _>();
        let (operations, counting_work, bytes) = Default::default();
        Self { indexes, converges, rows: RowStore::new(), operations, counting_work, bytes }
    }

    pub fn bytes(&self) -> usize {
        self.bytes.load(Relaxed)
    }

    /// The finished row of a vertex at a state.
    #[inline]
    pub fn row(&self, state: StateId, vertex: u32) -> Option<RowView<'_>> {
        self.index(state).id(vertex).map(|id| self.rows.view(id))
    }

    #[inline]
    pub(super) fn index(&self, state: StateId) -> &RowIndex {
        &self.indexes[state as usize]
    }
}

/// One thread's handle for adding to a [`Memo`].
pub(super) struct Writer<'a> {
    memo: &'a Memo,
    appender: Appender<'a>,
    /// A thread-local cache of the memo's operations, which needs no lock.
    operations: HashMap<Operation, RowId>,
    pub deduplicator: Deduplicator,
    /// Added to the memo since [`Self::take_bytes`].
    pub bytes: usize,
}

impl<'a> Writer<'a> {
    pub fn new(memo: &'a Memo) -> Self {
        Self {
            memo,
            appender: Appender::new(&memo.rows),
            operations: HashMap::new(),
            deduplicator: Deduplicator::default(),
            bytes: 0,
        }
    }

    pub fn take_bytes(&mut self) -> usize {
        self.memo.bytes.fetch_add(self.bytes, Relaxed);
        std::mem::take(&mut self.bytes)
    }

    #[inline]
    pub fn finished(&mut self, goal: Goal) -> Option<RowId> {
        match goal.origin {
            Origin::Vertex(vertex) => self.memo.index(goal.state).id(vertex),
            Origin::Row(row) => self.memoized(Operation::Read(Symbol::Call(goal.state), row)),
        }
    }

    #[inline(always)]
    pub fn finish(&mut self, goal: Goal, row: RowId) {
        match goal.origin {
            Origin::Vertex(vertex) => self.memo.index(goal.state).finish(vertex, row, &mut self.bytes),
            Origin::Row(origin) => self.memoize(Operation::Read(Symbol::Call(goal.state), origin), row),
        }
    }

    #[inline]
    pub fn flag(&mut self, state: StateId, vertex: u32, flag: Flag) {
        self.memo.index(state).flag(vertex, flag, &mut self.bytes);
    }

    pub fn memoized(&mut self, operation: Operation) -> Option<RowId> {
        self.operations.get(&operation).copied().or_else(|| {
            let row = *self.memo.operations.lock().get(&operation)?;
            self.operations.insert(operation, row);
            Some(row)
        })
    }

    pub fn memoize(&mut self, operation: Operation, row: RowId) {
        self.bytes += 3 * OVERHEAD;
        self.memo.operations.lock().insert(operation, row);
    }

    /// The row of these vertices, which may repeat. The list is left in some other order, or shorter.
    #[inline]
    pub fn store(&mut self, vertices: &mut Vec<u32>) -> RowId {
        if vertices.len() >= LONG_LIST {
            return self.appender.row(Row::union(&[], vertices), &mut self.bytes);
        }
        self.deduplicator.dedup(vertices);
        self.appender.list(vertices, &mut self.bytes)
    }

    /// As [`Self::store`], for a row that is unlikely to equal another, and so may not be worth interning.
    #[inline]
    pub fn store_unique(&mut self, vertices: &mut Vec<u32>) -> RowId {
        self.deduplicator.dedup(vertices);
        if (LARGE..MAX_PLAIN_LIST).contains(&vertices.len()) && is_scattered(vertices) {
            return self.appender.plain_list(vertices, &mut self.bytes);
        }
        self.appender.list(vertices, &mut self.bytes)
    }

    /// As [`Self::store`], with the vertices of these large rows too.
    #[inline]
    pub fn union(&mut self, ids: &mut Vec<RowId>, vertices: &mut Vec<u32>) -> RowId {
        if ids.is_empty() { self.store(vertices) } else { self.union_of_rows(ids, vertices) }
    }

    fn union_of_rows(&mut self, ids: &mut Vec<RowId>, vertices: &[u32]) -> RowId {
        let rows = &self.memo.rows;
        ids.sort_unstable();
        ids.dedup();
        let unite = |writer: &mut Self| {
            let parts: Vec<&Row> = ids.iter().map(|&id| rows.large(id)).collect();
            writer.appender.row(Row::union(&parts, vertices), &mut writer.bytes)
        };
        match ids[..] {
            [only]
                if let row = rows.large(only)
                    && vertices.iter().all(|&vertex| row.contains(vertex)) =>
            {
                only
            }
            [one, other] if vertices.is_empty() => self.memoized(Operation::Union(one, other)).unwrap_or_else(|| {
                let union = unite(self);
                self.memoize(Operation::Union(one, other), union);
                union
            }),
            _ => unite(self),
        }
    }
}

impl Drop for Writer<'_> {
    fn drop(&mut self) {
        self.take_bytes();
    }
}

/// Whether a bitset of these vertices would be larger than their list. Judged from a sample.
fn is_scattered(vertices: &[u32]) -> bool {
    let sample = vertices.iter().step_by(vertices.len() / 16);
    let (low, high) = sample.fold((u32::MAX, 0), |(low, high), &vertex| (low.min(vertex), high.max(vertex)));
    (high - low) as usize / 64 > vertices.len() / 2
}
