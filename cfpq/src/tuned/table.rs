//! The rows of one state, by vertex.
//!
//! They start out in pages, which cost only what is touched. Once much of the graph is in play they move to an array
//! with one place for each vertex that can have a match, which is small enough to stay in the processor's cache.

use std::sync::OnceLock;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use confed_matrix::Ranks;

use super::radix::Radix;
use super::rows::RowId;

/// What is known of a vertex that has no row yet.
#[derive(Clone, Copy)]
pub(super) enum Flag {
    /// It is a source.
    Wanted = 1,
    /// A batch has given it up.
    Hard = 2,
    /// A search for it has had to wait.
    Begun = 4,
}

/// A place holds flags, or a [`RowId`], which is greater. Of a vertex's two places, the one that holds more counts.
#[derive(Default)]
pub(super) struct Table {
    paged: Radix<AtomicU32>,
    ranked: OnceLock<Ranked>,
}

struct Ranked {
    /// The row of any other vertex is empty.
    starts: Ranks,
    places: Box<[AtomicU32]>,
}

impl Table {
    #[inline]
    pub fn is_blank(&self) -> bool {
        self.paged.is_untouched() && self.starts().is_none()
    }

    /// The vertices that can have a match, once [`Self::rank`] has been told.
    #[inline]
    pub fn starts(&self) -> Option<&Ranks> {
        self.ranked.get().map(|ranked| &ranked.starts)
    }

    /// Adds the memory that this takes to `bytes`, as the other methods that write do.
    pub fn rank(&self, starts: Ranks, bytes: &mut usize) {
        self.ranked.get_or_init(|| {
            *bytes += starts.bytes() + 4 * starts.count();
            Ranked { places: (0..starts.count()).map(|_| AtomicU32::new(0)).collect(), starts }
        });
    }

    /// The vertex's row, if it is finished.
    #[inline(always)]
    pub fn id(&self, vertex: u32) -> Option<RowId> {
        Some(RowId(self.value(vertex))).filter(|&id| id >= RowId::EMPTY)
    }

    /// Whether the vertex's row is finished, or is to be found anyway.
    #[inline]
    pub fn is_landmark(&self, vertex: u32) -> bool {
        self.value(vertex) & !(Flag::Hard as u32 | Flag::Begun as u32) != 0
    }

    /// Whether nobody has yet finished the vertex's row, or found that it has to wait.
    #[inline(always)]
    pub fn may_be_easy(&self, vertex: u32) -> bool {
        self.value(vertex) < Flag::Hard as u32
    }

    /// False only if no search for the vertex's row, on any thread, has ever waited or ended.
    #[inline]
    pub fn may_be_begun(&self, vertex: u32) -> bool {
        self.value(vertex) >= Flag::Begun as u32
    }

    #[inline(always)]
    pub fn finish(&self, vertex: u32, row: RowId, bytes: &mut usize) {
        if let Some(place) = self.place(vertex, bytes) {
            place.store(row.0, Release);
        }
    }

    #[inline]
    pub fn flag(&self, vertex: u32, flag: Flag, bytes: &mut usize) {
        if let Some(place) = self.place(vertex, bytes) {
            _ = place.try_update(Relaxed, Relaxed, |value| (value < RowId::EMPTY.0).then_some(value | flag as u32));
        }
    }

    #[inline(always)]
    fn value(&self, vertex: u32) -> u32 {
        let paged = || self.paged.get(vertex).map_or(0, |place| place.load(Acquire));
        let Some(ranked) = self.ranked.get() else { return paged() };
        let value = ranked.place(vertex).map_or(RowId::EMPTY.0, |place| place.load(Acquire));
        if self.paged.is_untouched() || value >= RowId::EMPTY.0 { value } else { value.max(paged()) }
    }

    #[inline(always)]
    fn place(&self, vertex: u32, bytes: &mut usize) -> Option<&AtomicU32> {
        match self.ranked.get() {
            Some(ranked) => ranked.place(vertex),
            None => Some(self.paged.slot(vertex, bytes)),
        }
    }
}

impl Ranked {
    #[inline(always)]
    fn place(&self, vertex: u32) -> Option<&AtomicU32> {
        let (is_there, position) = self.starts.find(vertex);
        is_there.then(|| &self.places[position as usize])
    }
}
