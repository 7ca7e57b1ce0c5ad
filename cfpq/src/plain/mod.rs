//! The papers' all-pairs algorithms, short and plain: selectable, and oracles for the tuned engine.

mod azimov;
mod kronecker;

use confed_matrix::Matrix;

use crate::normal_form::{NormalForm, Production};
use crate::{Budget, Direction, Engine, Grammar, Graph, Label, Stopped};
use confed_matrix::Reservation;

/// What an entry of a matrix may take while the matrix is being built.
const ENTRY_BYTES: usize = 20;

/// Every match of a grammar in a graph.
pub(crate) struct AllPairs {
    pairs: Matrix,
    /// The diagonal of the vertices that the graph or a node test names. All others behave alike.
    known: Matrix,
    /// Whether each of those others matches itself.
    strangers_match: bool,
}

impl AllPairs {
    pub fn new(
        grammar: &Grammar,
        graph: &Graph,
        direction: Direction,
        engine: Engine,
        budget: &dyn Budget,
    ) -> Result<Self, Stopped> {
        let form = &grammar.normal_form;
        let ends = graph
            .relations()
            .iter()
            .flatten()
            .flat_map(|relation| relation.forward().entries())
            .flat_map(<[u32; 2]>::from);
        let targets = form.productions.iter().flatten().filter_map(|production| match production {
            Production::Test(_, target) => *target,
            _ => None,
        });
        let known = Matrix::diagonal(ends.chain(targets));
        let mut algebra = Algebra { graph, identity: &known, budget, reservation: Reservation::default(), held: 0 };
        let pairs = match engine {
            Engine::Kronecker => kronecker::solve(grammar, direction, &mut algebra),
            _ => azimov::solve(form, direction, &mut algebra),
        };
        algebra.reservation.clear(budget);
        let at_stranger = |production| !matches!(production, Production::Edge(..) | Production::Test(_, Some(_)));
        Ok(Self { pairs: pairs?, known, strangers_match: form.derivable(at_stranger)[NormalForm::start(direction)] })
    }

    pub fn bytes(&self) -> usize {
        4 * self.pairs.len() + 28 * self.known.len()
    }

    pub fn count(&self, source: u32) -> usize {
        self.pairs.row_len(source) + usize::from(self.is_matching_stranger(source))
    }

    pub fn contains(&self, source: u32, target: u32) -> bool {
        self.pairs.contains((source, target)) || source == target && self.is_matching_stranger(source)
    }

    pub fn targets(&self, source: u32, targets: &mut Vec<u32>) {
        targets.extend(self.pairs.columns(source).chain(self.is_matching_stranger(source).then_some(source)));
    }

    fn is_matching_stranger(&self, vertex: u32) -> bool {
        self.strangers_match && !self.known.contains((vertex, vertex))
    }
}

/// The matrices of one graph, and operations on them within a budget.
struct Algebra<'a> {
    graph: &'a Graph,
    identity: &'a Matrix,
    budget: &'a dyn Budget,
    reservation: Reservation,
    /// The entries that [`Self::grow`] has added.
    held: usize,
}

impl Algebra<'_> {
    fn edges(&self, label: Label, direction: Direction) -> Matrix {
        self.graph.matrices(label, direction).fold(Matrix::default(), |all, part| all.union(part))
    }

    /// The diagonal of the vertices from which `matches` leads to `target`, or anywhere.
    fn passing(matches: &Matrix, target: Option<u32>) -> Matrix {
        let passed = matches.entries().filter(|entry| target.is_none_or(|target| entry.1 == target));
        Matrix::diagonal(passed.map(|entry| entry.0))
    }

    fn product(&mut self, left: &Matrix, right: &Matrix) -> Result<Matrix, Stopped> {
        left.product(right, |entries| self.make_room(entries))
    }

    /// Adds `more` to `known`, and says whether any of it was new.
    fn grow(&mut self, known: &mut Matrix, more: &Matrix) -> Result<bool, Stopped> {
        self.make_room(more.len())?;
        let new = more.without(known);
        *known = known.union(&new);
        self.held += new.len();
        Ok(!new.is_empty())
    }

    fn make_room(&mut self, entries: usize) -> Result<(), Stopped> {
        self.reservation.resize(ENTRY_BYTES * (self.held + entries), self.budget)
    }
}
