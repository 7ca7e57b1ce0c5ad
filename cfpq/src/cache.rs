//! Finished rows, kept between queries: algorithm 3 of Terekhov and others (2021).
//!
//! The key is the grammar and the identity of the matrices that the rows were computed from. A write makes new
//! matrices for the labels that it changes, so nothing needs invalidating: stale entries are never matched again.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use confed_matrix::MatrixId;
use parking_lot::Mutex;

use crate::inclusion::Inclusions;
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
}

struct Entry {
    grammar: Arc<Grammar>,
    direction: Direction,
    /// By label, each with its text.
    matrices: Vec<Vec<(MatrixId, u32)>>,
    memo: Arc<Memo>,
    shelf: Shelf,
}

/// Where inclusions lie between two solvers. Unlike a memo, they serve one at a time.
#[derive(Clone, Default)]
pub(crate) struct Shelf(Arc<Mutex<Option<Inclusions>>>);

impl Shelf {
    pub fn take(&self) -> Option<Inclusions> {
        self.0.lock().take()
    }

    /// Those that were stopped midway are dropped, or the next solver would have to finish their work.
    pub fn put(&self, inclusions: Inclusions) {
        let mut kept = self.0.lock();
        if inclusions.is_settled() && kept.as_ref().is_none_or(|kept| kept.bytes() < inclusions.bytes()) {
            *kept = Some(inclusions.handed_over());
        }
    }
}

impl Cache {
    pub fn new(capacity: usize) -> Self {
        Self { capacity, bytes: AtomicUsize::new(0), entries: Mutex::default() }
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
        let mut entries = self.entries.lock();
        let (mut kept, mut dropped) = (Vec::new(), Vec::new());
        for entry in entries.drain(..).rev() {
            let is_current = !entry.matrices.iter().flatten().any(|(matrix, _)| matrix.is_gone());
            match room.checked_sub(entry.bytes()) {
                Some(left) if is_current && kept.len() < MAX_ENTRIES => {
                    room = left;
                    kept.push(entry);
                }
                _ => dropped.push(entry),
            }
        }
        entries.extend(kept.into_iter().rev());
        self.bytes.store(limit - room, Relaxed);
        // Freeing rows takes time, which others need not wait for.
        drop(entries);
    }

    /// Gives `tuned` the memo for its grammar, direction and matrices, which is made if there is none.
    pub(crate) fn attach(&self, tuned: &mut Tuned) -> Shelf {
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
            shelf: Shelf::default(),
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
        let shelved = self.shelf.0.lock().as_ref().map_or(0, Inclusions::bytes);
        self.memo.bytes() + shelved + PER_NONTERMINAL * self.grammar.rules.normal_form.productions.len()
    }
}
