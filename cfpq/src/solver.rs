//! One grammar on one graph in one direction, solved for as many sources as are asked for.

use std::sync::Arc;

use crate::budget::Reservation;
use crate::normal_form::{NormalForm, Production};
use crate::plain::AllPairs;
use crate::{Budget, Direction, Grammar, Graph, Stopped};

/// The algorithm. All give the same answers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Engine {
    #[default]
    MultiSource,
    Azimov,
    Kronecker,
}

/// Finds where the matching paths from a source end. Going backward, a source is the end of the path.
///
/// The empty path matches at any source, whether or not the graph has it.
pub struct Solver {
    grammar: Arc<Grammar>,
    graph: Graph,
    direction: Direction,
    pairs: Option<AllPairs>,
    reservation: Reservation,
}

impl Solver {
    pub fn new(grammar: Arc<Grammar>, graph: Graph, direction: Direction, _engine: Engine) -> Self {
        Self { grammar, graph, direction, pairs: None, reservation: Reservation::default() }
    }

    /// Works out the rows of these sources, which may repeat. Rows from earlier calls stay, unless this one fails.
    pub fn solve(&mut self, _sources: &[u32], budget: &dyn Budget) -> Result<(), Stopped> {
        if self.pairs.is_none() {
            let pairs = AllPairs::new(&self.grammar, &self.graph, self.direction, budget)?;
            self.reservation.resize(pairs.bytes(), budget)?;
            self.pairs = Some(pairs);
        }
        Ok(())
    }

    /// The number of targets of a solved source.
    pub fn count(&self, source: u32) -> usize {
        self.pairs.as_ref().map_or(0, |pairs| pairs.count(source))
    }

    /// Whether a path matches from a solved source to `target`.
    pub fn contains(&self, source: u32, target: u32) -> bool {
        self.pairs.as_ref().is_some_and(|pairs| pairs.contains(source, target))
    }

    /// Appends each target of a solved source once, in any order.
    pub fn targets(&self, source: u32, targets: &mut Vec<u32>) {
        if let Some(pairs) = &self.pairs {
            pairs.targets(source, targets);
        }
    }

    /// The bytes that this solver holds of its budget, for the caller to release when it drops the solver.
    pub fn reserved(&self) -> usize {
        self.reservation.bytes()
    }

    /// Ascending: every source that has a match which a vertex without edges lacks, and perhaps others.
    pub fn starts(&self) -> Vec<u32> {
        let form = &self.grammar.normal_form;
        let mut seen = vec![false; form.productions.len()];
        let (mut pending, mut edges, mut starts) = (vec![NormalForm::start(self.direction)], Vec::new(), Vec::new());
        while let Some(head) = pending.pop() {
            if std::mem::replace(&mut seen[head], true) {
                continue;
            }
            for &production in &form.productions[head] {
                match production {
                    Production::Empty => {}
                    Production::Edge(label, direction) => edges.push((label, direction)),
                    Production::Unit(only) => pending.push(only),
                    Production::Pair(left, right) if self.grammar.may_be_empty[left] => pending.extend([left, right]),
                    Production::Pair(left, _) => pending.push(left),
                    Production::Test(path, target) => {
                        pending.push(path);
                        starts.extend(target);
                    }
                }
            }
        }
        edges.sort_unstable();
        edges.dedup();
        for matrix in edges.into_iter().flat_map(|(label, direction)| self.graph.matrices(label, direction)) {
            starts.extend_from_slice(&matrix.row_numbers());
        }
        // The stable sort merges the ascending runs.
        starts.sort();
        starts.dedup();
        starts
    }
}
