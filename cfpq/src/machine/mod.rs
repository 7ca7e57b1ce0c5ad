//! A grammar as a recursive state machine: one automaton, or box, for each rule that has to be called.
//!
//! Acceptance is a mark on a transition, not on a state. So a state stands for the paths of at least one symbol
//! that lead on from it, and `p+` and `p*` are one state each. Whoever calls a rule that can be empty also skips it.

mod deterministic;
mod inlining;
mod order;
pub(crate) mod thompson;

use crate::{Direction, Grammar, Label};

pub(crate) type StateId = u32;

/// What a transition reads. A box is named by its entry state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Symbol {
    Edge(Label, Direction),
    Call(StateId),
    /// Stays on a vertex that passes.
    Check(Check),
    /// Stays on a vertex to which the box leads from `origin`, or without one, from which the box leads anywhere.
    Test {
        entry: StateId,
        origin: Option<u32>,
    },
}

/// A node test that needs no search.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Check {
    Always,
    Is(u32),
    HasEdge(Label, Direction, Option<u32>),
}

/// What follows a transition: a match may end, or go on, or both, but not neither.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Onward {
    pub accepts: bool,
    pub next: Option<StateId>,
}

impl Onward {
    pub const END: Self = Self { accepts: true, next: None };
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Transition {
    pub symbol: Symbol,
    pub onward: Onward,
}

/// The transitions of each state of one box, whose entry is state 0.
type Automaton = Vec<Vec<Transition>>;

#[derive(Debug)]
pub(crate) struct State {
    pub transitions: Vec<Transition>,
    pub is_entry: bool,
    pub in_loop: bool,
    /// Whether it is in a loop or a loop comes after it.
    pub meets_loop: bool,
}

/// Invariant: a transition leads to a state with a higher number, unless both are in one loop.
#[derive(Debug)]
pub(crate) struct Machine {
    pub states: Vec<State>,
    /// Whether it has loops and no calls, as a property path with `+` or `*` does.
    pub is_closure: bool,
}

impl Machine {
    /// The entry of the start rule's box.
    pub const START: StateId = 0;

    /// Its size is linear in the grammar's.
    pub fn new(grammar: &Grammar, direction: Direction) -> Self {
        let (mut states, mut entries) = (Vec::new(), Vec::new());
        for nfa in thompson::boxes(grammar, direction, thompson::NodeTests::Symbols) {
            entries.push(states.len() as StateId);
            order::append(deterministic::simplified(&nfa), &mut states);
        }
        // So far, boxes went by their positions.
        for transition in states.iter_mut().flat_map(|state| &mut state.transitions) {
            if let Symbol::Call(entry) | Symbol::Test { entry, .. } = &mut transition.symbol {
                *entry = entries[*entry as usize];
            }
        }
        let mut symbols = states.iter().flat_map(|state| &state.transitions).map(|transition| transition.symbol);
        Self { is_closure: states[0].meets_loop && !symbols.any(|symbol| matches!(symbol, Symbol::Call(_))), states }
    }

    #[inline]
    pub fn state(&self, state: StateId) -> &State {
        &self.states[state as usize]
    }

    /// The states of a box, in order.
    pub fn box_at(&self, entry: StateId) -> impl Iterator<Item = &State> {
        let states = self.states[entry as usize..].iter().enumerate();
        states.take_while(|(offset, state)| *offset == 0 || !state.is_entry).map(|(_, state)| state)
    }

    /// A number past all states, for where the matches end.
    #[inline]
    pub fn end(&self) -> StateId {
        self.states.len() as StateId
    }

    /// The states that follow a transition, [`Self::end`] among them.
    #[inline]
    pub fn after(&self, onward: Onward) -> impl Iterator<Item = StateId> + use<> {
        [onward.next, onward.accepts.then_some(self.end())].into_iter().flatten()
    }
}
