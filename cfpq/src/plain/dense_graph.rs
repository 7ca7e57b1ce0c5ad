//! A graph with its vertices numbered from 0 on, so that no cost depends on how large their own numbers are.

use confed_matrix::{Budget, Entry, Stopped};
use hashbrown::HashMap;

use super::boolean::{BoolMatrix, Memory};
use crate::normal_form::Production;
use crate::{Direction, Grammar, Graph, Label};

/// The rows and columns of its matrices are positions in [`Self::vertices`].
pub(super) struct DenseGraph<'a> {
    /// Ascending: every vertex that has an edge or is the target of a node test.
    pub vertices: Vec<u32>,
    pub budget: &'a dyn Budget,
    graph: &'a Graph,
    /// Those that have been asked for.
    edges: HashMap<(Label, Direction), BoolMatrix<'a>>,
    _vertices_memory: Memory<'a>,
}

impl<'a> DenseGraph<'a> {
    pub fn new(grammar: &Grammar, graph: &'a Graph, budget: &'a dyn Budget) -> Result<Self, Stopped> {
        let target = |production: &Production| match production {
            Production::Test(_, target) => *target,
            _ => None,
        };
        let mut vertices: Vec<u32> =
            grammar.rules.normal_form.productions.iter().flatten().filter_map(target).collect();
        let mut memory = Memory::reserve(0, budget)?;
        for matrix in graph.labels().flatten().flat_map(|part| [part.relation.forward(), part.relation.backward()]) {
            memory.resize(4 * (vertices.len() + matrix.row_count()))?;
            vertices.extend_from_slice(&matrix.row_numbers());
        }
        vertices.sort_unstable();
        vertices.dedup();
        vertices.shrink_to_fit();
        memory.resize(4 * vertices.len())?;
        Ok(Self { vertices, budget, graph, edges: HashMap::new(), _vertices_memory: memory })
    }

    /// Takes one of [`Self::vertices`].
    pub fn position(&self, vertex: u32) -> u32 {
        self.vertices.partition_point(|&other| other < vertex) as u32
    }

    pub fn matrix(&self, entries: impl IntoIterator<Item = Entry>) -> Result<BoolMatrix<'a>, Stopped> {
        BoolMatrix::from_entries(self.vertices.len(), entries, self.budget)
    }

    pub fn diagonal(&self, positions: impl IntoIterator<Item = u32>) -> Result<BoolMatrix<'a>, Stopped> {
        self.matrix(positions.into_iter().map(|position| (position, position)))
    }

    pub fn identity(&self) -> Result<BoolMatrix<'a>, Stopped> {
        self.diagonal(0..self.vertices.len() as u32)
    }

    /// The adjacency matrix of a label.
    pub fn edges(&mut self, label: Label, direction: Direction) -> Result<BoolMatrix<'a>, Stopped> {
        if !self.edges.contains_key(&(label, direction)) {
            let entries = self.graph.matrices(label, direction).flat_map(|matrix| matrix.entries());
            let matrix = self.matrix(entries.map(|(from, to)| (self.position(from), self.position(to))))?;
            self.edges.insert((label, direction), matrix);
        }
        Ok(self.edges[&(label, direction)].clone())
    }

    /// A node test: the diagonal of the vertices from which `matches` leads to the vertex `target`, or anywhere.
    pub fn passing(&self, matches: &BoolMatrix, target: Option<u32>) -> Result<BoolMatrix<'a>, Stopped> {
        let target = target.map(|target| self.position(target));
        let passed = matches.rows().filter(|(_, ends)| target.is_none_or(|target| ends.binary_search(&target).is_ok()));
        self.diagonal(passed.map(|(start, _)| start))
    }
}
