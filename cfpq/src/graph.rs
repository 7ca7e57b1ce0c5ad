//! The edges that paths walk on.

use confed_matrix::{Matrix, Relation};

use crate::Label;

/// Which way a path or an edge is walked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Direction {
    Forward,
    Backward,
}

impl Direction {
    pub fn reversed(self) -> Self {
        match self {
            Self::Forward => Self::Backward,
            Self::Backward => Self::Forward,
        }
    }
}

/// The edges of each label. Vertices are any numbers but `u32::MAX`, and need not be dense.
#[derive(Clone, Debug, Default)]
pub struct Graph {
    edges: Vec<Vec<Relation>>,
}

impl Graph {
    /// The edges of `Label(i)` are the union of `edges[i]`, which may overlap. Further labels have no edges.
    pub fn new(edges: Vec<Vec<Relation>>) -> Self {
        Self { edges }
    }

    /// A row for each vertex that has such an edge, holding where it leads.
    pub(crate) fn matrices(&self, label: Label, direction: Direction) -> impl Iterator<Item = &Matrix> {
        self.edges.get(label.0 as usize).into_iter().flatten().map(move |relation| match direction {
            Direction::Forward => relation.forward(),
            Direction::Backward => relation.backward(),
        })
    }

    pub(crate) fn relations(&self) -> impl Iterator<Item = &Relation> {
        self.edges.iter().flatten()
    }
}
