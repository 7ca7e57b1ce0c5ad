//! The edges that paths walk on.

use confed_matrix::{Matrix, Relation, Row};

use crate::Label;
use crate::machine::Check;

/// Fewer vertices than this are always followed one by one.
const MANY: usize = 256;
/// Looking up a row costs about as much as scanning this many entries.
const ENTRIES_PER_LOOK_UP: usize = 3;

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

    /// By label.
    pub(crate) fn relations(&self) -> &[Vec<Relation>] {
        &self.edges
    }

    /// A row for each vertex that has such an edge, holding where it leads.
    #[inline]
    pub(crate) fn matrices(&self, label: Label, direction: Direction) -> impl Iterator<Item = &Matrix> + Clone {
        self.of(label).iter().map(move |relation| side(relation, direction))
    }

    /// The number of relations that make up a label.
    #[inline]
    pub(crate) fn parts(&self, label: Label) -> usize {
        self.of(label).len()
    }

    #[inline]
    fn of(&self, label: Label) -> &[Relation] {
        self.edges.get(label.0 as usize).map_or(&[], Vec::as_slice)
    }

    #[inline]
    pub(crate) fn passes(&self, check: Check, vertex: u32) -> bool {
        match check {
            Check::Always => true,
            Check::Is(wanted) => vertex == wanted,
            Check::HasEdge(label, direction, target) => self.matrices(label, direction).any(|matrix| match target {
                Some(target) => matrix.contains((vertex, target)),
                None => matrix.row_len(vertex) > 0,
            }),
        }
    }

    /// Appends where such edges lead from `vertices`, in any order and perhaps more than once.
    #[inline]
    pub(crate) fn follow(&self, label: Label, direction: Direction, vertices: &[u32], reached: &mut Vec<u32>) {
        if vertices.len() >= MANY {
            return self.follow_many(label, direction, vertices, reached);
        }
        self.matrices(label, direction).for_each(|matrix| push(matrix, vertices, reached));
    }

    fn follow_many(&self, label: Label, direction: Direction, vertices: &[u32], reached: &mut Vec<u32>) {
        let mut row = None;
        for relation in self.of(label) {
            // The row has yet to be built, so a scan must gain more than in `follow_row`.
            match (relation.len() <= 2 * vertices.len()).then(|| &*row.get_or_insert_with(|| Row::union(&[], vertices)))
            {
                Some(row) if row.is_dense() => pull(side(relation, direction.reversed()), row, reached),
                _ => push(side(relation, direction), vertices, reached),
            }
        }
    }

    /// As [`Self::follow`].
    pub(crate) fn follow_row(&self, label: Label, direction: Direction, row: &Row, reached: &mut Vec<u32>) {
        let mut vertices = Vec::new();
        for relation in self.of(label) {
            if row.is_dense() && relation.len() <= ENTRIES_PER_LOOK_UP * row.len() {
                pull(side(relation, direction.reversed()), row, reached);
                continue;
            }
            if vertices.is_empty() {
                row.append_to(&mut vertices);
            }
            push(side(relation, direction), &vertices, reached);
        }
    }

    /// Whether such edges lead from more vertices to fewer, as they do up a hierarchy.
    pub(crate) fn converges(&self, label: Label, direction: Direction) -> bool {
        let rows = |direction| self.matrices(label, direction).map(Matrix::row_count).sum::<usize>();
        rows(direction) > rows(direction.reversed())
    }
}

#[inline]
fn side(relation: &Relation, direction: Direction) -> &Matrix {
    match direction {
        Direction::Forward => relation.forward(),
        Direction::Backward => relation.backward(),
    }
}

#[inline]
fn push(matrix: &Matrix, vertices: &[u32], reached: &mut Vec<u32>) {
    for &vertex in vertices {
        match *matrix.row(vertex) {
            [] => {}
            [only] => reached.push(only),
            ref several => reached.extend_from_slice(several),
        }
    }
}

/// Asks each possible head whether one of its tails is in `row`, which is quicker once most are.
fn pull(transposed: &Matrix, row: &Row, reached: &mut Vec<u32>) {
    let hit = transposed.rows().filter(|(_, tails)| tails.iter().any(|&tail| row.contains(tail)));
    reached.extend(hit.map(|(head, _)| head));
}
