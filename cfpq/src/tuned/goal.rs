//! The rows that a search asks for, and what it does with them.

use super::rows::{RowId, View};
use crate::machine::StateId;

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

/// What goes onward, given the row.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Usage {
    Whole,
    /// This vertex, if the row has it.
    IfHeld(u32),
    /// This vertex, if the row has any.
    IfAny(u32),
}

impl Usage {
    /// For a node test: the vertex that passes, given the test's row.
    pub fn passing(self, row: View) -> Option<u32> {
        match self {
            Self::IfHeld(vertex) if row.contains(vertex) => Some(vertex),
            Self::IfAny(vertex) if row.len() > 0 => Some(vertex),
            _ => None,
        }
    }

    /// The row that decides a node test on `vertex`, and how.
    pub fn of_test(entry: StateId, origin: Option<u32>, vertex: u32) -> (Goal, Self) {
        match origin {
            Some(origin) => (Goal::at(entry, origin), Self::IfHeld(vertex)),
            None => (Goal::at(entry, vertex), Self::IfAny(vertex)),
        }
    }
}
