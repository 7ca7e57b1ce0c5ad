//! The rows that a search asks for, and what it does with them.

use super::row_store::{RowId, RowView};
use crate::machine::StateId;

/// A subgoal, as in tabled evaluation. Its answer is a row: where the matches from this state and origin end.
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

/// Which vertices a search continues with, given the row that it asked for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Usage {
    /// All of the row.
    Whole,
    /// This vertex, if the row has it.
    IfContains(u32),
    /// This vertex, if the row has any.
    IfNonEmpty(u32),
}

impl Usage {
    /// For a node test: the vertex that passes, given the test's row.
    pub fn passing(self, row: RowView) -> Option<u32> {
        match self {
            Self::IfContains(vertex) if row.contains(vertex) => Some(vertex),
            Self::IfNonEmpty(vertex) if row.len() > 0 => Some(vertex),
            _ => None,
        }
    }

    /// The row that decides a node test on `vertex`, and how.
    pub fn of_test(entry: StateId, origin: Option<u32>, vertex: u32) -> (Goal, Self) {
        match origin {
            Some(origin) => (Goal::at(entry, origin), Self::IfContains(vertex)),
            None => (Goal::at(entry, vertex), Self::IfNonEmpty(vertex)),
        }
    }
}
