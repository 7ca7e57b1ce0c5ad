//! The vertices that are pending at each state, for a stack of nested searches of which only the top one runs.
//!
//! All searches share one stack for each state, so a suspended search holds a few words and allocates nothing.

use confed_matrix::GrowingRow;

use super::row_store::{LARGE, RowId, RowView};
use crate::machine::StateId;

/// A multiset of vertices: large rows by their ids, and other vertices one by one.
#[derive(Default)]
pub(super) struct Frontier {
    pub rows: Vec<RowId>,
    pub vertices: Vec<u32>,
}

impl Frontier {
    #[inline]
    pub fn add(&mut self, id: RowId, row: RowView) {
        match row {
            RowView::Interned(row) if row.len() >= LARGE => self.rows.push(id),
            _ => row.append_to(&mut self.vertices),
        }
    }
}

/// Where the top segment of a state's stack begins, and the depth of the search that owns it.
#[derive(Clone, Copy, Default)]
struct Segment {
    depth: u32,
    rows: usize,
    vertices: usize,
}

#[derive(Default)]
struct StateStack {
    frontier: Frontier,
    segment: Segment,
    /// The visited set of each search, with its depth. Only states in loops have any.
    visited: Vec<(u32, GrowingRow)>,
}

pub(super) struct Worklist {
    stacks: Vec<StateStack>,
    /// Each state with pending vertices: the depth of the search, the state, and the segment below that search's.
    pending: Vec<(u32, StateId, Segment)>,
    /// The depth and state of each set in [`StateStack::visited`].
    visited_sets: Vec<(u32, StateId)>,
    /// The number of nested searches.
    depth: u32,
    visited_bytes: usize,
}

impl Worklist {
    /// For the states up to and including `last`.
    pub fn new(last: StateId) -> Self {
        let stacks = (0..=last).map(|_| StateStack::default()).collect();
        Self { stacks, pending: Vec::new(), visited_sets: Vec::new(), depth: 0, visited_bytes: 0 }
    }

    #[inline]
    pub fn begin_search(&mut self) {
        self.depth += 1;
    }

    /// The search must have no pending vertices.
    #[inline]
    pub fn end_search(&mut self) {
        while let Some((_, state)) = self.visited_sets.pop_if(|(depth, _)| *depth == self.depth) {
            self.visited_bytes -= self.stacks[state as usize].visited.pop().map_or(0, |(_, visited)| visited.bytes());
        }
        self.depth -= 1;
    }

    /// Where to append the vertices that reach `state`.
    #[inline]
    pub fn at(&mut self, state: StateId) -> &mut Frontier {
        let StateStack { frontier, segment, .. } = &mut self.stacks[state as usize];
        if segment.depth != self.depth {
            self.pending.push((self.depth, state, *segment));
            *segment = Segment { depth: self.depth, rows: frontier.rows.len(), vertices: frontier.vertices.len() };
        }
        frontier
    }

    /// As [`Self::at`], for a `fill` that may add nothing. Returns how much it added.
    #[inline]
    pub fn fill(&mut self, state: StateId, fill: impl FnOnce(&mut Vec<u32>)) -> usize {
        let StateStack { frontier, segment, .. } = &mut self.stacks[state as usize];
        let before = frontier.vertices.len();
        fill(&mut frontier.vertices);
        if frontier.vertices.len() > before && segment.depth != self.depth {
            self.pending.push((self.depth, state, *segment));
            *segment = Segment { depth: self.depth, rows: frontier.rows.len(), vertices: before };
        }
        frontier.vertices.len() - before
    }

    /// All that is pending at `state`. Only for the outermost search, while no other runs.
    pub fn peek(&self, state: StateId) -> &Frontier {
        &self.stacks[state as usize].frontier
    }

    /// Moves the top search's vertices at its lowest state into `taken`, which must be empty.
    #[inline]
    pub fn take(&mut self, taken: &mut Frontier) -> Option<StateId> {
        let own = self.pending.iter().enumerate().rev().take_while(|(_, pending)| pending.0 == self.depth);
        let (position, _) = own.min_by_key(|(_, pending)| pending.1)?;
        let (_, state, below) = self.pending.swap_remove(position);
        let StateStack { frontier, segment, .. } = &mut self.stacks[state as usize];
        move_tail(&mut frontier.rows, segment.rows, &mut taken.rows);
        move_tail(&mut frontier.vertices, segment.vertices, &mut taken.vertices);
        *segment = below;
        Some(state)
    }

    /// Lets `update` add to the top search's visited set at `state`.
    #[inline]
    pub fn with_visited(&mut self, state: StateId, update: impl FnOnce(&mut GrowingRow)) {
        let stack = &mut self.stacks[state as usize].visited;
        if stack.last().is_none_or(|(depth, _)| *depth != self.depth) {
            stack.push((self.depth, GrowingRow::default()));
            self.visited_sets.push((self.depth, state));
        }
        if let Some((_, visited)) = stack.last_mut() {
            self.visited_bytes -= visited.bytes();
            update(visited);
            self.visited_bytes += visited.bytes();
        }
    }

    pub fn bytes(&self) -> usize {
        let frontiers =
            self.stacks.iter().map(|stack| 4 * (stack.frontier.rows.capacity() + stack.frontier.vertices.capacity()));
        frontiers.sum::<usize>() + 32 * self.pending.capacity() + 64 * self.visited_sets.capacity() + self.visited_bytes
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
