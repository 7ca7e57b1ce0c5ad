//! Context-free reachability as inclusions between sets, solved as points-to analyses solve theirs.
//!
//! A *place* is a state and a vertex, and its row holds the vertices at which a match from there can end. An edge makes
//! one row include another, and so does each match of a call. Solving takes two passes:
//!
//! 1. [`system`] finds all inclusions that the sources depend on. For that it needs only the ends at which a caller can
//!    go on, the [`exits`]. The [`network`] keeps those up to date, and collapses the cycles that appear.
//! 2. [`closure`] computes the sources' rows over what is left, which has no cycle.
//!
//! Both number the vertices densely, and keep each distinct set once. [`support`] is a third pass, backward.

mod closure;
mod exits;
mod network;
mod places;
mod support;
mod sweep;
mod system;
mod vertex_map;

use self::closure::Closure;
pub(crate) use self::closure::NumberedRow;
use self::network::NodeId;
use self::places::Place;
pub(crate) use self::support::support;
pub(crate) use self::system::{Oracle, Question, System};
use crate::machine::{Machine, StateId};
use crate::product::Product;
use crate::{Budget, Stopped};

/// The rows of one box that have been asked for, and all that they rest on. It holds no matrix.
pub(crate) struct Inclusions {
    entry: StateId,
    system: System,
    closure: Closure,
}

impl Inclusions {
    pub fn new(product: &Product, entry: StateId) -> Self {
        Self { entry, system: System::new(product), closure: Closure::default() }
    }

    #[inline]
    pub fn row(&self, machine: &Machine, source: u32) -> Option<NumberedRow<'_>> {
        self.closure.row(self.leader(machine, source)?)
    }

    #[inline]
    fn leader(&self, machine: &Machine, source: u32) -> Option<NodeId> {
        let node = self.system.places.node(Place::at_entry(machine, self.entry, source))?;
        Some(self.system.network.leader(node))
    }

    /// The sources of the next [`Self::solve`].
    pub fn add_sources(&mut self, product: &Product, sources: &[u32]) {
        self.system.add_sources(product, self.entry, sources);
    }

    /// Computes the rows of sources that were added, unless it first needs answers to the questions that it gives.
    pub fn solve(
        &mut self,
        product: &Product,
        sources: &[u32],
        oracle: Oracle,
        budget: &dyn Budget,
    ) -> Result<Vec<Question>, Stopped> {
        let questions = self.system.settle(product, oracle, budget)?;
        if questions.is_empty() {
            let leaders = Vec::from_iter(sources.iter().filter_map(|&source| self.leader(product.machine(), source)));
            self.closure.solve(&self.system, &leaders, budget)?;
        }
        Ok(questions)
    }

    /// Whether no work was left over when it was last stopped.
    pub fn is_settled(&self) -> bool {
        self.system.is_settled()
    }

    pub fn bytes(&self) -> usize {
        self.system.bytes() + self.closure.bytes()
    }

    /// The bytes that it holds of its budget.
    pub fn reserved(&self) -> usize {
        self.system.held.bytes() + self.closure.held.bytes()
    }

    /// For another budget, of which it holds nothing yet.
    pub fn handed_over(mut self) -> Self {
        (self.system.held, self.closure.held) = Default::default();
        self
    }
}
