//! A rule that recurses one edge down a hierarchy, as a tree of the steps that make up a row.

use super::layout::Edges;
use crate::graph::side;
use crate::machine::{Continuation, Machine, Symbol, Transition};
use crate::{Direction, Graph, Label};

/// A state machine with more ways through it than this is left to a search, which visits each state once.
const MAX_STEPS: usize = 24;

pub(super) struct Step {
    /// The earlier step of its branch that it goes on from. The first has none.
    pub after: Option<usize>,
    /// A position among the layout's edges, or `None` for the rows themselves.
    pub edges: Option<usize>,
    /// Whether the vertices that it leads to are in the row.
    pub accepts: bool,
    pub goes_on: bool,
}

/// All ways that start with one edge.
pub(super) type Branch = Vec<Step>;

pub(crate) struct Program {
    pub(super) branches: Vec<Branch>,
    /// Each with whether the rule recurses right after it.
    edges: Vec<((Label, Direction), bool)>,
}

impl Program {
    /// `None` unless the machine is one box without loops or tests, whose calls all follow its first edges. If those
    /// converge, as they do up a hierarchy, the rows are large and alike, and a search shares them.
    pub fn new(machine: &Machine, graph: &Graph) -> Option<Self> {
        let mut program = Self { branches: Vec::new(), edges: Vec::new() };
        for transition in &machine.state(Machine::START).transitions {
            program.branches.push(Branch::new());
            program.add_steps(machine, transition, None)?;
        }
        let mut descents = program.edges.iter().filter(|edges| edges.1).map(|edges| edges.0).peekable();
        let is_recursive = descents.peek().is_some();
        (is_recursive && !descents.any(|(label, direction)| graph.converges(label, direction))).then_some(program)
    }

    /// Adds this transition and all that follow it to the last branch.
    fn add_steps(&mut self, machine: &Machine, transition: &Transition, after: Option<usize>) -> Option<()> {
        (self.branches.iter().map(Vec::len).sum::<usize>() < MAX_STEPS).then_some(())?;
        let edges = match (transition.symbol, after) {
            (Symbol::Edge(label, direction), _) => Some(self.position_of((label, direction))),
            (Symbol::Call(Machine::START), Some(0)) => {
                self.edges[self.branches.last()?[0].edges?].1 = true;
                None
            }
            _ => return None,
        };
        let (branch, Continuation { accepts, next }) = (self.branches.last_mut()?, transition.continuation);
        let position = branch.len();
        branch.push(Step { after, edges, accepts, goes_on: next.is_some() });
        let mut following = next.into_iter().flat_map(|next| &machine.state(next).transitions);
        following.try_for_each(|transition| self.add_steps(machine, transition, Some(position)))
    }

    fn position_of(&mut self, edges: (Label, Direction)) -> usize {
        self.edges.iter().position(|known| known.0 == edges).unwrap_or_else(|| {
            self.edges.push((edges, false));
            self.edges.len() - 1
        })
    }

    /// What its layout is made of.
    pub fn edges<'a>(&self, graph: &'a Graph) -> Vec<Edges<'a>> {
        let edges = |&((label, direction), descend): &((Label, Direction), bool)| {
            let relations = graph.parts(label).iter().map(|part| &part.relation);
            Edges {
                matrices: relations.map(|own| (side(own, direction), side(own, direction.reversed()))).collect(),
                descend,
            }
        };
        self.edges.iter().map(edges).collect()
    }
}
