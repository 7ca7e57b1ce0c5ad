//! The index from a vertex to its row, for one state.
//!
//! It starts out sparse, in pages that are allocated on demand. Once much of the graph is in use it gains a dense
//! array, with one slot for each vertex that can have a match, which is small enough to stay in the processor's cache.

use std::sync::OnceLock;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use confed_matrix::Ranks;

use super::radix::Radix;
use super::row_store::RowId;

/// What is known of a vertex that has no row yet.
#[derive(Clone, Copy)]
pub(super) enum Flag {
    /// It is a source.
    Source = 1,
    /// A batch has abandoned it.
    Unbatchable = 2,
    /// A search for it has been suspended, and may be on a cycle.
    Suspended = 4,
}

/// A slot holds flags, or a [`RowId`], which is greater. If a vertex has a paged and a dense slot, the greater counts.
#[derive(Default)]
pub(super) struct RowIndex {
    paged: Radix<AtomicU32>,
    dense: OnceLock<DenseSlots>,
}

struct DenseSlots {
    /// The row of any other vertex is empty.
    starts: Ranks,
    slots: Box<[AtomicU32]>,
}

impl RowIndex {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.paged.is_untouched() && self.starts().is_none()
    }

    /// The vertices that can have a match, once the index is dense.
    #[inline]
    pub fn starts(&self) -> Option<&Ranks> {
        self.dense.get().map(|dense| &dense.starts)
    }

    /// Adds the memory that this takes to `bytes`, as the other methods that write do.
    pub fn make_dense(&self, starts: Ranks, bytes: &mut usize) {
        self.dense.get_or_init(|| {
            *bytes += starts.bytes() + 4 * starts.count();
            DenseSlots { slots: (0..starts.count()).map(|_| AtomicU32::new(0)).collect(), starts }
        });
    }

    /// The vertex's row, if it is finished.
    #[inline(always)]
    pub fn id(&self, vertex: u32) -> Option<RowId> {
        Some(RowId(self.value(vertex))).filter(|&id| id >= RowId::EMPTY)
    }

    /// Whether the vertex's row is finished, or will be computed anyway because it is a source.
    #[inline]
    pub fn has_or_will_have_row(&self, vertex: u32) -> bool {
        self.value(vertex) & !(Flag::Unbatchable as u32 | Flag::Suspended as u32) != 0
    }

    /// Whether the vertex's row is not finished, unbatchable or suspended.
    #[inline(always)]
    pub fn may_be_batchable(&self, vertex: u32) -> bool {
        self.value(vertex) < Flag::Unbatchable as u32
    }

    /// False only if no search for the vertex's row, on any thread, has ever been suspended or finished.
    #[inline]
    pub fn may_be_suspended(&self, vertex: u32) -> bool {
        self.value(vertex) >= Flag::Suspended as u32
    }

    #[inline(always)]
    pub fn finish(&self, vertex: u32, row: RowId, bytes: &mut usize) {
        if let Some(slot) = self.slot(vertex, bytes) {
            slot.store(row.0, Release);
        }
    }

    #[inline]
    pub fn flag(&self, vertex: u32, flag: Flag, bytes: &mut usize) {
        if let Some(slot) = self.slot(vertex, bytes) {
            _ = slot.try_update(Relaxed, Relaxed, |value| (value < RowId::EMPTY.0).then_some(value | flag as u32));
        }
    }

    #[inline(always)]
    fn value(&self, vertex: u32) -> u32 {
        let paged = || self.paged.get(vertex).map_or(0, |slot| slot.load(Acquire));
        let Some(dense) = self.dense.get() else { return paged() };
        let value = dense.slot(vertex).map_or(RowId::EMPTY.0, |slot| slot.load(Acquire));
        if self.paged.is_untouched() || value >= RowId::EMPTY.0 { value } else { value.max(paged()) }
    }

    #[inline(always)]
    fn slot(&self, vertex: u32, bytes: &mut usize) -> Option<&AtomicU32> {
        match self.dense.get() {
            Some(dense) => dense.slot(vertex),
            None => Some(self.paged.slot(vertex, bytes)),
        }
    }
}

impl DenseSlots {
    #[inline(always)]
    fn slot(&self, vertex: u32) -> Option<&AtomicU32> {
        let (is_there, position) = self.starts.find(vertex);
        is_there.then(|| &self.slots[position as usize])
    }
}
