//! The edges that paths walk on.

use std::sync::{Arc, OnceLock};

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

/// Some of the edges of a label.
#[derive(Clone, Debug)]
pub struct Part {
    pub relation: Relation,
    /// Two edges between the same vertices are one edge if their kinds are equal, whatever their labels.
    pub kind: u32,
    /// What a [template](crate::Path::Template) compares.
    pub text: u32,
}

/// One edge of a path, as it is in the graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Step {
    /// See [`Part::kind`].
    pub kind: u32,
    pub tail: u32,
    pub head: u32,
    /// Whether it is walked from its head to its tail.
    pub inverse: bool,
}

impl Step {
    pub(crate) fn new(kind: u32, direction: Direction, from: u32, to: u32) -> Self {
        let inverse = direction == Direction::Backward;
        let (tail, head) = if inverse { (to, from) } else { (from, to) };
        Self { kind, tail, head, inverse }
    }
}

/// The edges of each label. Vertices are any numbers but `u32::MAX`, and need not be dense.
#[derive(Clone, Debug, Default)]
pub struct Graph {
    labels: Arc<[LabelEdges]>,
    size: usize,
}

#[derive(Debug)]
struct LabelEdges {
    /// By ascending text.
    parts: Vec<Part>,
    /// Their union, once [`Graph::merge_if_it_pays`] has made it.
    merged: OnceLock<Part>,
}

impl Graph {
    /// The edges of `Label(i)` are the union of `edges[i]`, which may overlap, and are of kind `i`.
    pub fn new(edges: Vec<Vec<Relation>>) -> Self {
        let parts = |(kind, relations): (u32, Vec<Relation>)| {
            relations.into_iter().map(|relation| Part { relation, kind, text: 0 }).collect()
        };
        Self::of_parts((0..).zip(edges).map(parts).collect())
    }

    /// The edges of `Label(i)` are the union of `labels[i]`, which may overlap. Further labels have no edges.
    pub fn of_parts(labels: Vec<Vec<Part>>) -> Self {
        let edges = |mut parts: Vec<Part>| {
            parts.sort_by_key(|part| part.text);
            LabelEdges { parts, merged: OnceLock::new() }
        };
        let size = labels.iter().flatten().map(|part| part.relation.len()).sum();
        Self { labels: labels.into_iter().map(edges).collect(), size }
    }

    /// With only these edges, which ascend.
    pub(crate) fn restricted(&self, edges: &[Step]) -> Self {
        let restrict = |part: &Part| {
            let edges = &edges[edges.partition_point(|edge| edge.kind < part.kind)..];
            let entries = edges.iter().take_while(|edge| edge.kind == part.kind).map(|edge| (edge.tail, edge.head));
            let entries = Vec::from_iter(entries.filter(|&entry| part.relation.forward().contains(entry)));
            (!entries.is_empty()).then(|| Part { relation: Relation::from_entries(entries), ..*part })
        };
        Self::of_parts(self.labels().map(|parts| parts.iter().filter_map(restrict).collect()).collect())
    }

    /// The parts of each label.
    pub(crate) fn labels(&self) -> impl ExactSizeIterator<Item = &[Part]> {
        self.labels.iter().map(|label| &label.parts[..])
    }

    /// The number of edges in all parts.
    pub(crate) fn size(&self) -> usize {
        self.size
    }

    #[inline]
    pub(crate) fn parts(&self, label: Label) -> &[Part] {
        self.labels.get(label.0 as usize).map_or(&[], |label| &label.parts)
    }

    #[inline]
    pub(crate) fn parts_with_text(&self, label: Label, text: u32) -> &[Part] {
        let parts = self.parts(label);
        let parts = &parts[parts.partition_point(|part| part.text < text)..];
        &parts[..parts.iter().take_while(|part| part.text == text).count()]
    }

    /// A row for each vertex that has such an edge, holding where it leads.
    #[inline]
    pub(crate) fn matrices(&self, label: Label, direction: Direction) -> impl Iterator<Item = &Matrix> + Clone {
        self.relations_of(label).map(move |relation| side(relation, direction))
    }

    /// The number of relations that make up a label.
    #[inline]
    pub(crate) fn relation_count(&self, label: Label) -> usize {
        self.relations_of(label).len()
    }

    #[inline]
    fn relations_of(&self, label: Label) -> impl ExactSizeIterator<Item = &Relation> + Clone {
        let mut parts = self.parts(label);
        if parts.len() > MAX_UNMERGED {
            parts = self.labels[label.0 as usize].merged.get().map_or(parts, std::slice::from_ref);
        }
        parts.iter().map(|part| &part.relation)
    }

    /// Each step looks into each relation of a label, and a negated property set can have thousands. Ski rental:
    /// they are merged once a search has done more `work` than merging takes. `reserve` is asked for the bytes first.
    pub(crate) fn merge_if_it_pays(
        &self,
        work: usize,
        mut reserve: impl FnMut(usize) -> Result<(), Stopped>,
    ) -> Result<(), Stopped> {
        for LabelEdges { parts, merged } in &*self.labels {
            if parts.len() <= MAX_UNMERGED || merged.get().is_some() {
                continue;
            }
            let edges: usize = parts.iter().map(|part| part.relation.len()).sum();
            if work / MERGE_COST > edges {
                reserve(MERGE_COST * edges)?;
                let entries = parts.iter().flat_map(|part| part.relation.forward().entries());
                merged.get_or_init(|| Part { relation: Relation::from_entries(entries), kind: 0, text: 0 });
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
    #[inline(always)]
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
            // The pull step of direction-optimizing search: each head is asked whether one of its tails is in the row.
            if row.is_dense() && relation.len() <= ENTRIES_PER_LOOK_UP * row.len() {
                side(relation, direction.reversed()).rows_meeting(row, reached);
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
        self.relations_of(label).max_by_key(|relation| relation.len()).is_some_and(|largest| {
            let (forth, back) = (side(largest, direction), side(largest, direction.reversed()));
            let excess = |(from, to)| back.row_len(to) as i64 - forth.row_len(from) as i64;
            forth.sample(16).map(excess).sum::<i64>() > 0
        })
    }
}

#[inline]
pub(crate) fn side(relation: &Relation, direction: Direction) -> &Matrix {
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
