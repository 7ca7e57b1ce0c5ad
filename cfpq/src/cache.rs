//! Finished rows, kept between queries: algorithm 3 of Terekhov and others (2021).
//!
//! The key is the grammar and the identity of the matrices that the rows were computed from. A write makes new
//! matrices for the labels that it changes, so nothing needs invalidating: stale entries are never matched again.
//! The same goes for layouts, which are kept here too.

use std::fmt;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use confed_matrix::MatrixId;
use parking_lot::Mutex;

use crate::inclusion::Inclusions;
use crate::layered::{Edges, Layout, LayoutKey, SweptRows};
use crate::tuned::{Memo, Tuned};
use crate::{Direction, Grammar, Part};

/// Few enough for a linear search at each query.
const MAX_ENTRIES: usize = 256;

/// Holds up to a number of bytes, and evicts the least recently used entry first.
pub struct Cache {
    capacity: usize,
    /// As of the last trim.
    bytes: AtomicUsize,
    /// The most recently used comes last.
    entries: Mutex<Vec<Entry>>,
    layouts: Mutex<Vec<(LayoutKey, LayoutSlot)>>,
}

/// Is filled once. `None` inside if the matrices have no layout.
pub(crate) type LayoutSlot = Arc<OnceLock<Option<Arc<Layout>>>>;

struct Entry {
    grammar: Arc<Grammar>,
    direction: Direction,
    /// By label, each with its text.
    matrices: Vec<Vec<(MatrixId, u32)>>,
    memo: Arc<Memo>,
    shelf: Arc<Shelf>,
}

/// The start's rows that were not searched for.
#[derive(Default)]
pub(crate) struct Shelf {
    /// Unlike a memo, they serve one solver at a time.
    inclusions: Mutex<Option<Inclusions>>,
    pub swept: OnceLock<SweptRows>,
}

impl Shelf {
    pub fn take(&self) -> Option<Inclusions> {
        self.inclusions.lock().take()
    }

    /// Those that were stopped midway are dropped, or the next solver would have to finish their work.
    pub fn put(&self, inclusions: Inclusions) {
        let mut kept = self.inclusions.lock();
        if inclusions.is_settled() && kept.as_ref().is_none_or(|kept| kept.bytes() < inclusions.bytes()) {
            *kept = Some(inclusions.handed_over());
        }
    }

    /// The rows keep their layout alive, so it counts here as well.
    fn bytes(&self) -> usize {
        let swept = self.swept.get().into_iter().map(|rows| rows.bytes() + rows.layout().bytes());
        swept.chain(self.inclusions.lock().as_ref().map(Inclusions::bytes)).sum()
    }
}

impl Cache {
    pub fn new(capacity: usize) -> Self {
        Self { capacity, bytes: AtomicUsize::new(0), entries: Mutex::default(), layouts: Mutex::default() }
    }

    pub(crate) fn capacity(&self) -> usize {
        self.capacity
    }

    /// What it holds, without what running solvers have added: their budgets cover that.
    pub fn bytes(&self) -> usize {
        self.bytes.load(Relaxed)
    }

    /// Evicts the rows of matrices that are gone, and whatever exceeds the capacity.
    pub fn trim(&self) {
        self.shrink_to(self.capacity);
    }

    /// Drops rows, if it holds more than this.
    #[inline]
    pub fn shrink_below(&self, bytes: usize) {
        if self.bytes() > bytes {
            self.shrink_to(bytes);
        }
    }

    fn shrink_to(&self, limit: usize) {
        let mut room = limit;
        let (mut entries, mut layouts) = (self.entries.lock(), self.layouts.lock());
        let is_current = |entry: &Entry| !entry.matrices.iter().flatten().any(|(matrix, _)| matrix.is_gone());
        let bytes_in = |slot: &LayoutSlot| slot.get().into_iter().flatten().map(|layout| layout.bytes()).sum();
        let dropped = (
            evict(&mut entries, &mut room, |entry| is_current(entry).then(|| entry.bytes())),
            evict(&mut layouts, &mut room, |(key, slot)| (!key.is_stale()).then(|| bytes_in(slot))),
        );
        self.bytes.store(limit - room, Relaxed);
        // Freeing rows takes time, which others need not wait for.
        drop((entries, layouts));
        drop(dropped);
    }

    /// Where the layout of these edges goes, and whether nobody has asked before.
    pub(crate) fn layout_slot(&self, edges: &[Edges]) -> (LayoutSlot, bool) {
        let mut layouts = self.layouts.lock();
        let known = layouts.iter().rposition(|(key, _)| key.is(edges)).map(|position| layouts.remove(position));
        let is_new = known.is_none();
        let (key, slot) = known.unwrap_or_else(|| (LayoutKey::of(edges), LayoutSlot::default()));
        layouts.push((key, slot.clone()));
        drop(layouts);
        self.trim();
        (slot, is_new)
    }

    /// Gives `tuned` the memo for its grammar, direction and matrices, which is made if there is none.
    pub(crate) fn attach(&self, tuned: &mut Tuned) -> Arc<Shelf> {
        let mut entries = self.entries.lock();
        let entry = match entries.iter().rposition(|entry| entry.is_for(tuned)) {
            Some(position) => entries.remove(position),
            None => {
                // Others need not wait while the grammar is compiled. At worst two entries are made.
                drop(entries);
                self.trim();
                let entry = Entry::new(tuned);
                entries = self.entries.lock();
                entry
            }
        };
        (tuned.grammar, tuned.memo) = (entry.grammar.clone(), Some(entry.memo.clone()));
        let shelf = entry.shelf.clone();
        entries.push(entry);
        shelf
    }
}

/// Keeps the last items that fit into the room, and gives the others. `bytes` is `None` for one that is stale.
fn evict<T>(items: &mut Vec<T>, room: &mut usize, bytes: impl Fn(&T) -> Option<usize>) -> Vec<T> {
    let mut dropped = Vec::new();
    for item in std::mem::take(items).into_iter().rev() {
        match bytes(&item).and_then(|bytes| room.checked_sub(bytes)) {
            Some(left) if items.len() < MAX_ENTRIES => {
                *room = left;
                items.push(item);
            }
            _ => dropped.push(item),
        }
    }
    items.reverse();
    dropped
}

impl fmt::Debug for Cache {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cache").field("capacity", &self.capacity).field("bytes", &self.bytes).finish_non_exhaustive()
    }
}

impl Entry {
    fn new(tuned: &Tuned) -> Self {
        let ids =
            |parts: &[Part]| parts.iter().map(|part| (MatrixId::of(part.relation.forward()), part.text)).collect();
        Self {
            grammar: tuned.grammar.clone(),
            direction: tuned.direction,
            matrices: tuned.graph.labels().map(ids).collect(),
            shelf: Arc::default(),
            memo: Arc::new(Memo::new(tuned.grammar.machine(tuned.direction))),
        }
    }

    fn is_for(&self, tuned: &Tuned) -> bool {
        let are_same = |(ids, parts): (&Vec<(MatrixId, u32)>, &[Part])| {
            ids.len() == parts.len()
                && ids.iter().zip(parts).all(|((id, text), part)| id.is(part.relation.forward()) && *text == part.text)
        };
        self.direction == tuned.direction
            && self.matrices.len() == tuned.graph.labels().len()
            && self.matrices.iter().zip(tuned.graph.labels()).all(are_same)
            && self.grammar.rules() == tuned.grammar.rules()
    }

    fn bytes(&self) -> usize {
        const PER_NONTERMINAL: usize = 256;
        self.memo.bytes() + self.shelf.bytes() + PER_NONTERMINAL * self.grammar.rules.normal_form.productions.len()
    }
}
