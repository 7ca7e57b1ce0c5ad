//! The states and transitions of a recursive state machine.

use crate::graph::Check;
use crate::{Direction, Label};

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

/// What follows a transition: the match may end, or continue at a state, or both, but not neither.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Continuation {
    pub accepts: bool,
    pub next: Option<StateId>,
}

impl Continuation {
    pub const END: Self = Self { accepts: true, next: None };
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Transition {
    pub symbol: Symbol,
    pub continuation: Continuation,
}

/// The transitions of each state of one box, whose entry is state 0.
pub(super) type Automaton = Vec<Vec<Transition>>;

#[derive(Debug)]
pub(crate) struct State {
    pub transitions: Vec<Transition>,
    pub is_entry: bool,
    pub in_loop: bool,
    /// Whether it is in a loop or a loop comes after it.
    pub reaches_loop: bool,
}
