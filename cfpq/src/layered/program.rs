//! A rule that recurses one edge down a hierarchy, as a tree of the steps that make up a row.

use super::layout::Edges;
use crate::graph::side;
use crate::machine::{Machine, StateId, Symbol, Transition};
use crate::{Direction, Graph, Label};

/// A state machine with more ways through it than this is left to a search, which visits each state once.
const MAX_STEPS: usize = 24;

pub(super) struct Step {
    /// A position among the layout's edges, or `None` for the rows themselves.
    pub edges: Option<usize>,
    /// Whether the vertices that it leads to are in the row.
    pub accepts: bool,
    /// The steps that go on from them.
    pub next: Vec<Step>,
}

pub(crate) struct Program {
    pub(super) first_steps: Vec<Step>,
    /// Each with whether the rule recurses right after it.
    edges: Vec<((Label, Direction), bool)>,
    pub(super) steps: usize,
}

impl Program {
    /// `None` unless the machine is one box without loops or tests, whose calls all follow its first edges. If those
    /// converge, as they do up a hierarchy, the rows are large and alike, and a search shares them.
    pub fn new(machine: &Machine, graph: &Graph) -> Option<Self> {
        let mut program = Self { first_steps: Vec::new(), edges: Vec::new(), steps: 0 };
        program.first_steps = program.steps_from(machine, Machine::START, &[])?;
        let mut descents = program.edges.iter().filter(|edges| edges.1).map(|edges| edges.0).peekable();
        let is_recursive = descents.peek().is_some();
        (is_recursive && !descents.any(|(label, direction)| graph.converges(label, direction))).then_some(program)
    }

    /// `taken` are the edges of the steps so far.
    fn steps_from(&mut self, machine: &Machine, state: StateId, taken: &[Option<usize>]) -> Option<Vec<Step>> {
        let step = |transition: &Transition| {
            self.steps = Some(self.steps + 1).filter(|&steps| steps <= MAX_STEPS)?;
            let edges = match (transition.symbol, taken) {
                (Symbol::Edge(label, direction), _) => Some(self.position_of((label, direction))),
                (Symbol::Call(Machine::START), &[Some(first)]) => {
                    self.edges[first].1 = true;
                    None
                }
                _ => return None,
            };
            let next = match transition.continuation.next {
                Some(next) => self.steps_from(machine, next, &[taken, &[edges]].concat())?,
                None => Vec::new(),
            };
            Some(Step { edges, accepts: transition.continuation.accepts, next })
        };
        machine.state(state).transitions.iter().map(step).collect()
    }

    fn position_of(&mut self, edges: (Label, Direction)) -> usize {
        self.edges.iter().position(|known| known.0 == edges).unwrap_or_else(|| {
            self.edges.push((edges, false));
            self.edges.len() - 1
        })
    }

    /// Whether each way through it starts down the hierarchy, so that the row of a leaf is empty.
    pub(super) fn always_descends(&self) -> bool {
        self.first_steps.iter().all(|step| step.edges.is_some_and(|edges| self.edges[edges].1))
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
