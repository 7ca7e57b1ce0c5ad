//! The vertices that wait at each state, for a stack of searches of which only the top one runs.
//!
//! All searches share one stack for each state, so a suspended search holds a few words and allocates nothing.

use confed_matrix::GrowingRow;

use super::rows::{LARGE, RowId, View};
use crate::machine::StateId;

/// Vertices, as large rows and one by one. They may repeat.
#[derive(Default)]
pub(super) struct Bag {
    pub rows: Vec<RowId>,
    pub vertices: Vec<u32>,
}

impl Bag {
    #[inline]
    pub fn add(&mut self, id: RowId, row: View) {
        match row {
            View::Whole(row) if row.len() >= LARGE => self.rows.push(id),
            _ => row.append_to(&mut self.vertices),
        }
    }
}

/// Where one search's part of a state's bag begins.
#[derive(Clone, Copy, Default)]
struct Claim {
    depth: u32,
    rows: usize,
    vertices: usize,
}

#[derive(Default)]
struct Inbox {
    bag: Bag,
    claim: Claim,
    /// What each search, by depth, has already taken from here. Only states in loops have any.
    seen: Vec<(u32, GrowingRow)>,
}

pub(super) struct Agenda {
    inboxes: Vec<Inbox>,
    /// The states at which vertices wait, each with the depth that claimed it and the claim that this hides.
    waiting: Vec<(u32, StateId, Claim)>,
    /// The depth and state of each set in [`Inbox::seen`].
    looping: Vec<(u32, StateId)>,
    /// The number of searches.
    depth: u32,
    seen_bytes: usize,
}

impl Agenda {
    /// For the states up to and including `last`.
    pub fn new(last: StateId) -> Self {
        let inboxes = (0..=last).map(|_| Inbox::default()).collect();
        Self { inboxes, waiting: Vec::new(), looping: Vec::new(), depth: 0, seen_bytes: 0 }
    }

    #[inline]
    pub fn begin_search(&mut self) {
        self.depth += 1;
    }

    /// Nothing of the search may be waiting.
    #[inline]
    pub fn end_search(&mut self) {
        while let Some((_, state)) = self.looping.pop_if(|(depth, _)| *depth == self.depth) {
            self.seen_bytes -= self.inboxes[state as usize].seen.pop().map_or(0, |(_, seen)| seen.bytes());
        }
        self.depth -= 1;
    }

    /// The bag to add to, for vertices that reach `state`.
    #[inline]
    pub fn at(&mut self, state: StateId) -> &mut Bag {
        let Inbox { bag, claim, .. } = &mut self.inboxes[state as usize];
        if claim.depth != self.depth {
            self.waiting.push((self.depth, state, *claim));
            *claim = Claim { depth: self.depth, rows: bag.rows.len(), vertices: bag.vertices.len() };
        }
        bag
    }

    /// As [`Self::at`], for a `fill` that may add nothing. Returns how much it added.
    #[inline]
    pub fn fill(&mut self, state: StateId, fill: impl FnOnce(&mut Vec<u32>)) -> usize {
        let Inbox { bag, claim, .. } = &mut self.inboxes[state as usize];
        let before = bag.vertices.len();
        fill(&mut bag.vertices);
        if bag.vertices.len() > before && claim.depth != self.depth {
            self.waiting.push((self.depth, state, *claim));
            *claim = Claim { depth: self.depth, rows: bag.rows.len(), vertices: before };
        }
        bag.vertices.len() - before
    }

    /// All that waits at `state`, for the search at the bottom of the stack while it is the only one.
    pub fn peek(&self, state: StateId) -> &Bag {
        &self.inboxes[state as usize].bag
    }

    /// Moves into the empty `taken` what waits at the lowest state.
    #[inline]
    pub fn take(&mut self, taken: &mut Bag) -> Option<StateId> {
        let own = self.waiting.iter().enumerate().rev().take_while(|(_, waiting)| waiting.0 == self.depth);
        let (position, _) = own.min_by_key(|(_, waiting)| waiting.1)?;
        let (_, state, hidden) = self.waiting.swap_remove(position);
        let Inbox { bag, claim, .. } = &mut self.inboxes[state as usize];
        move_tail(&mut bag.rows, claim.rows, &mut taken.rows);
        move_tail(&mut bag.vertices, claim.vertices, &mut taken.vertices);
        *claim = hidden;
        Some(state)
    }

    /// Lets `update` add to the vertices that this search has seen at `state`.
    #[inline]
    pub fn with_seen(&mut self, state: StateId, update: impl FnOnce(&mut GrowingRow)) {
        let stack = &mut self.inboxes[state as usize].seen;
        if stack.last().is_none_or(|(depth, _)| *depth != self.depth) {
            stack.push((self.depth, GrowingRow::default()));
            self.looping.push((self.depth, state));
        }
        if let Some((_, seen)) = stack.last_mut() {
            self.seen_bytes -= seen.bytes();
            update(seen);
            self.seen_bytes += seen.bytes();
        }
    }

    pub fn bytes(&self) -> usize {
        let bags = self.inboxes.iter().map(|inbox| 4 * (inbox.bag.rows.capacity() + inbox.bag.vertices.capacity()));
        bags.sum::<usize>() + 32 * self.waiting.capacity() + 64 * self.looping.capacity() + self.seen_bytes
    }
}

#[inline]
fn move_tail<T: Copy>(from: &mut Vec<T>, start: usize, to: &mut Vec<T>) {
    match from[start..] {
        [] => {}
        [only] => to.push(only),
        _ if start == 0 => std::mem::swap(from, to),
        ref several => to.extend_from_slice(several),
    }
    from.truncate(start);
}
