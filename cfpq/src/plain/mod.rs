//! The papers' all-pairs algorithms, written plainly. Users can select them, and tests use them as oracles.
//!
//! They compute with sprs, so they share no kernel with the tuned engine that they check.

mod azimov;
mod boolean;
mod dense_graph;
mod kronecker;

use confed_matrix::Reservation;

use self::boolean::Memory;
use self::dense_graph::DenseGraph;
use crate::normal_form::{NormalForm, Production};
use crate::{Budget, Direction, Grammar, Graph, Stopped};

#[derive(Clone, Copy)]
pub(crate) enum Algorithm {
    Azimov,
    Kronecker,
}

/// Every match of a grammar in a graph.
pub(crate) struct AllPairs {
    /// Ascending: the vertices that the graph or a node test names. All others are isolated, and behave alike.
    vertices: Vec<u32>,
    /// The targets of `vertices[i]` are `targets[starts[i]..starts[i + 1]]`, ascending.
    starts: Vec<usize>,
    targets: Vec<u32>,
    /// Whether each isolated vertex matches itself.
    isolated_match: bool,
}

impl AllPairs {
    /// Leaves nothing reserved.
    pub fn new(
        grammar: &Grammar,
        graph: &Graph,
        direction: Direction,
        algorithm: Algorithm,
        budget: &dyn Budget,
    ) -> Result<Self, Stopped> {
        let mut held = Reservation::default();
        let pairs = grammar
            .spelled_out(graph, |_| true, &mut held, budget)
            .and_then(|(grammar, graph)| Self::without_templates(&grammar, &graph, direction, algorithm, budget));
        held.clear(budget);
        pairs
    }

    fn without_templates(
        grammar: &Grammar,
        graph: &Graph,
        direction: Direction,
        algorithm: Algorithm,
        budget: &dyn Budget,
    ) -> Result<Self, Stopped> {
        let mut graph = DenseGraph::new(grammar, graph, budget)?;
        let pairs = match algorithm {
            Algorithm::Azimov => azimov::solve(&grammar.rules.normal_form, direction, &mut graph)?,
            Algorithm::Kronecker => kronecker::solve(grammar, direction, &mut graph)?,
        };
        let vertices = graph.vertices;
        let _memory = Memory::reserve(8 * vertices.len() + 4 * pairs.len(), budget)?;
        let (mut starts, mut targets) = (Vec::with_capacity(vertices.len() + 1), Vec::with_capacity(pairs.len()));
        for (row, columns) in pairs.rows() {
            starts.resize(row as usize + 1, targets.len());
            targets.extend(columns.iter().map(|&column| vertices[column as usize]));
        }
        starts.resize(vertices.len() + 1, targets.len());
        let applies_if_isolated = |body| !matches!(body, Production::Edge(..) | Production::Test(_, Some(_)));
        let isolated_match = grammar.rules.normal_form.derivable(applies_if_isolated)[NormalForm::start(direction)];
        Ok(Self { vertices, starts, targets, isolated_match })
    }

    pub fn bytes(&self) -> usize {
        12 * self.vertices.len() + 4 * self.targets.len()
    }

    /// Ascending.
    pub fn targets<'a>(&'a self, source: &'a u32) -> &'a [u32] {
        match self.vertices.binary_search(source) {
            Ok(position) => &self.targets[self.starts[position]..self.starts[position + 1]],
            Err(_) if self.isolated_match => std::slice::from_ref(source),
            Err(_) => &[],
        }
    }
}
