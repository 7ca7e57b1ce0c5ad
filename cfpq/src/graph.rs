//! The edges that paths walk on.

use std::sync::OnceLock;

use confed_matrix::{Matrix, Relation, Row};

use crate::{Direction, Label, Stopped};

/// A label of more relations than this may be merged into one.
const MAX_UNMERGED: usize = 32;
/// The work, and the bytes, that merging takes for each edge.
const MERGE_COST: usize = 32;
/// Edges to at most this many distinct heads are followed a chunk of vertices at a time.
const FEW_HEADS: usize = 8;
const CHUNK: usize = 256;
/// Looking up a row, and sorting what it holds, costs about as much as scanning this many entries.
const ENTRIES_PER_LOOK_UP: usize = 2;

/// A node test that needs no search.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Check {
    Always,
    Is(u32),
    HasEdge(Label, Direction, Option<u32>),
}

/// The edges of each label. Vertices are any numbers but `u32::MAX`, and need not be dense.
#[derive(Clone, Debug, Default)]
pub struct Graph {
    edges: Vec<Vec<Relation>>,
    /// By label: the union of its relations, once [`Self::merge_if_it_pays`] has made it.
    merged: Vec<OnceLock<Relation>>,
}

impl Graph {
    /// The edges of `Label(i)` are the union of `edges[i]`, which may overlap. Further labels have no edges.
    pub fn new(edges: Vec<Vec<Relation>>) -> Self {
        Self { merged: vec![OnceLock::new(); edges.len()], edges }
    }

    /// By label.
    pub(crate) fn relations(&self) -> &[Vec<Relation>] {
        &self.edges
    }

    /// A row for each vertex that has such an edge, holding where it leads.
    #[inline]
    pub(crate) fn matrices(&self, label: Label, direction: Direction) -> impl Iterator<Item = &Matrix> + Clone {
        self.relations_of(label).iter().map(move |relation| side(relation, direction))
    }

    /// The number of relations that make up a label.
    #[inline]
    pub(crate) fn relation_count(&self, label: Label) -> usize {
        self.relations_of(label).len()
    }

    #[inline]
    fn relations_of(&self, label: Label) -> &[Relation] {
        let relations = self.edges.get(label.0 as usize).map_or(&[][..], Vec::as_slice);
        if relations.len() <= MAX_UNMERGED {
            relations
        } else {
            self.merged[label.0 as usize].get().map_or(relations, std::slice::from_ref)
        }
    }

    /// Each step looks into each relation of a label, and a negated property set can have thousands. Ski rental:
    /// they are merged once a search has done more `work` than merging takes. `reserve` is asked for the bytes first.
    pub(crate) fn merge_if_it_pays(
        &self,
        work: usize,
        mut reserve: impl FnMut(usize) -> Result<(), Stopped>,
    ) -> Result<(), Stopped> {
        for (relations, merged) in self.edges.iter().zip(&self.merged) {
            if relations.len() <= MAX_UNMERGED || merged.get().is_some() {
                continue;
            }
            let edges: usize = relations.iter().map(Relation::len).sum();
            if work / MERGE_COST > edges {
                reserve(MERGE_COST * edges)?;
                merged.get_or_init(|| {
                    Relation::from_entries(relations.iter().flat_map(|relation| relation.forward().entries()))
                });
            }
        }
        Ok(())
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
        for relation in self.relations_of(label) {
            match side(relation, direction.reversed()) {
                _ if let [only] = *vertices => match *side(relation, direction).row(only) {
                    [head] => reached.push(head),
                    ref heads => reached.extend_from_slice(heads),
                },
                back if vertices.len() > CHUNK && back.row_count() <= FEW_HEADS => {
                    gather_few(side(relation, direction), back.row_count(), vertices, reached);
                }
                _ => side(relation, direction).gather(vertices, reached),
            }
        }
    }

    /// As [`Self::follow`].
    pub(crate) fn follow_row(&self, label: Label, direction: Direction, row: &Row, reached: &mut Vec<u32>) {
        let mut vertices = Vec::new();
        for relation in self.relations_of(label) {
            if row.is_dense() && relation.len() <= ENTRIES_PER_LOOK_UP * row.len() {
                pull(side(relation, direction.reversed()), row, reached);
                continue;
            }
            if vertices.is_empty() {
                row.append_to(&mut vertices);
            }
            side(relation, direction).gather(&vertices, reached);
        }
    }

    /// Whether such edges have more fan-in than fan-out, as they do up a hierarchy. Judged from a sample.
    pub(crate) fn converges(&self, label: Label, direction: Direction) -> bool {
        self.relations_of(label).iter().max_by_key(|relation| relation.len()).is_some_and(|largest| {
            let (forth, back) = (side(largest, direction), side(largest, direction.reversed()));
            let excess = |(from, to)| back.row_len(to) as i64 - forth.row_len(from) as i64;
            forth.sample(16).map(excess).sum::<i64>() > 0
        })
    }
}

#[inline]
fn side(relation: &Relation, direction: Direction) -> &Matrix {
    match direction {
        Direction::Forward => relation.forward(),
        Direction::Backward => relation.backward(),
    }
}

/// For edges with few heads, such as types: keeps no repeats, and stops when all `heads` are found.
fn gather_few(matrix: &Matrix, heads: usize, vertices: &[u32], reached: &mut Vec<u32>) {
    let mut found = Vec::new();
    for vertices in vertices.chunks(CHUNK) {
        matrix.gather(vertices, &mut found);
        found.dedup();
        found.sort_unstable();
        found.dedup();
        if found.len() == heads {
            break;
        }
    }
    reached.append(&mut found);
}

/// The pull step of direction-optimizing search: asks each head whether one of its tails is in `row`.
/// That is quicker than pushing from the tails once most of them are.
fn pull(transposed: &Matrix, row: &Row, reached: &mut Vec<u32>) {
    let hit = transposed.rows().filter(|(_, tails)| tails.iter().any(|&tail| row.contains(tail)));
    reached.extend(hit.map(|(head, _)| head));
}
