//! A regular over-approximation of a grammar, for fetching edges before any path engine runs.
//!
//! It is the recursive state machine without its stack: a rule returns to every place that calls it. A node test
//! always passes, and its path is a branch that is walked forward from the tested vertex and then ends.
//!
//! Invariant: following it from a source walks every edge of every matching path, and of the node tests on that path.
//! So the source has the same targets on the walked edges as on the whole graph.

use hashbrown::{HashMap, HashSet};

use crate::machine::Symbol;
use crate::machine::thompson::{self, ENTRY, EXIT, NodeTests};
use crate::{Direction, Grammar, Label};

/// A transition that walks one edge.
#[derive(Clone, Copy, Debug)]
pub struct Move {
    pub label: Label,
    pub direction: Direction,
    /// The state after the edge.
    pub to: usize,
}

/// A nondeterministic finite automaton that accepts at least a grammar's words. Its size is linear in the grammar's.
#[derive(Debug)]
pub struct Approximation {
    moves: Vec<Move>,
    states: Vec<State>,
    /// The answers of [`Self::next_moves`], made on demand because all of them together can be quadratic.
    next_moves: HashMap<usize, Vec<usize>>,
}

#[derive(Clone, Debug, Default)]
struct State {
    /// The states that ε-transitions lead to.
    epsilon: Vec<usize>,
    /// Positions in [`Approximation::moves`].
    moves: Vec<usize>,
}

impl Approximation {
    /// The state in which a path begins.
    pub const START: usize = ENTRY as usize;

    pub fn new(grammar: &Grammar, direction: Direction) -> Self {
        let boxes = thompson::boxes(&grammar.rules, direction, NodeTests::Branches);
        let (mut states, mut offsets, mut moves) = (Vec::new(), Vec::new(), Vec::new());
        for nfa in &boxes {
            offsets.push(states.len());
            states.resize(states.len() + nfa.len(), State::default());
        }
        for (nfa, &offset) in boxes.iter().zip(&offsets) {
            for (from, transitions) in (offset..).zip(nfa) {
                for &(symbol, to) in transitions {
                    let to = offset + to as usize;
                    match symbol {
                        None => states[from].epsilon.push(to),
                        Some(Symbol::Edge(label, direction)) => {
                            states[from].moves.push(moves.len());
                            moves.push(Move { label, direction, to });
                        }
                        Some(Symbol::Call(callee)) => {
                            let callee = offsets[callee as usize];
                            states[from].epsilon.push(callee + ENTRY as usize);
                            states[callee + EXIT as usize].epsilon.push(to);
                        }
                        Some(Symbol::Check(_) | Symbol::Test { .. }) => unreachable!("node tests are branches"),
                    }
                }
            }
        }
        Self { moves, states, next_moves: HashMap::new() }
    }

    pub fn moves(&self) -> &[Move] {
        &self.moves
    }

    /// The moves that leave the ε-closure of `state`, each once, as positions in [`Self::moves`].
    pub fn next_moves(&mut self, state: usize) -> &[usize] {
        self.next_moves.entry(state).or_insert_with(|| {
            let (mut reached, mut pending, mut moves) = (HashSet::new(), vec![state], Vec::new());
            while let Some(state) = pending.pop() {
                if reached.insert(state) {
                    pending.extend(&self.states[state].epsilon);
                    moves.extend(&self.states[state].moves);
                }
            }
            moves
        })
    }
}
