//! A grammar as a recursive state machine: one automaton, or *box*, for each rule that has to be called.
//!
//! Acceptance is a mark on a transition, not on a state. So a state stands for the non-empty paths that continue
//! from it, and `p+` and `p*` are one state each. A call to a nullable rule has a transition beside it that skips it.

mod deterministic;
mod inlining;
mod order;
mod shape;
mod state;
pub(crate) mod thompson;

pub(crate) use self::state::{Continuation, State, StateId, Symbol, Transition};
use crate::Direction;
use crate::repetition::Counted;
use crate::rules::Rules;

/// Invariant: a transition leads to a state with a higher number, unless both are in one loop.
#[derive(Debug)]
pub(crate) struct Machine {
    pub states: Vec<State>,
}

impl Machine {
    /// The entry of the start rule's box.
    pub const START: StateId = 0;

    /// Its size is linear in the grammar's.
    pub fn new(rules: &Rules, direction: Direction) -> Self {
        let (mut states, mut entries) = (Vec::new(), Vec::new());
        let boxes = thompson::boxes(rules, direction, thompson::NodeTests::Symbols);
        for built in &boxes {
            entries.push(states.len() as StateId);
            order::append(deterministic::simplified(&built.nfa), &mut states);
        }
        // Until here, symbols named boxes by position instead of by entry state.
        for transition in states.iter_mut().flat_map(|state| &mut state.transitions) {
            if let Symbol::Call(entry) | Symbol::Test { entry, .. } = &mut transition.symbol {
                *entry = entries[*entry as usize];
            }
        }
        shape::mark_live_texts(&mut states);
        let mut machine = Self { states };
        for (built, &entry) in boxes.iter().zip(&entries) {
            let counted = built.counted.map(|counted| Counted { body: entries[counted.body as usize], ..counted });
            let counted = counted.filter(|counted| machine.is_plain(counted.body));
            let state = &mut machine.states[entry as usize];
            (state.is_nullable, state.counted) = (built.is_nullable, counted);
        }
        shape::mark_shapes(&mut machine.states);
        machine
    }

    fn is_plain(&self, entry: StateId) -> bool {
        let mut symbols = self.box_at(entry).flat_map(|state| &state.transitions).map(|transition| transition.symbol);
        !self.state(entry).reaches_loop && symbols.all(|symbol| matches!(symbol, Symbol::Edge(..) | Symbol::Check(_)))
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

    pub fn entries(&self) -> impl Iterator<Item = StateId> {
        (0..self.end()).filter(|&state| self.state(state).is_entry)
    }

    /// Each call: the entries of the caller and of the callee, and what follows.
    pub fn calls(&self) -> impl Iterator<Item = (StateId, StateId, Continuation)> + Clone {
        self.states.iter().flat_map(|state| {
            state.transitions.iter().filter_map(|transition| match transition.symbol {
                Symbol::Call(callee) => Some((state.entry, callee, transition.continuation)),
                _ => None,
            })
        })
    }

    /// The end state: a number past all others, at which matches end.
    #[inline]
    pub fn end(&self) -> StateId {
        self.states.len() as StateId
    }

    /// The states that follow a transition, [`Self::end`] among them.
    #[inline]
    pub fn after(&self, continuation: Continuation) -> impl Iterator<Item = StateId> + use<> {
        [continuation.next, continuation.accepts.then_some(self.end())].into_iter().flatten()
    }
}
