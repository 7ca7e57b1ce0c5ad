//! The states and transitions of a recursive state machine.

use crate::graph::Check;
use crate::repetition::Counted;
use crate::{Direction, Label};

pub(crate) type StateId = u32;

/// What a transition reads. A box is named by its entry state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Symbol {
    Edge(Label, Direction),
    /// An edge whose text goes into the register if it `binds`, and otherwise has to be the one in there.
    Template {
        label: Label,
        direction: Direction,
        binds: bool,
    },
    /// The register is kept across the call.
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

#[derive(Debug, Default)]
pub(crate) struct State {
    pub transitions: Vec<Transition>,
    /// That of its box.
    pub entry: StateId,
    pub is_entry: bool,
    pub in_loop: bool,
    /// Whether it is in a loop or a loop comes after it.
    pub reaches_loop: bool,
    /// Whether the text in the register still matters here.
    pub keeps_text: bool,
    /// For an entry, as are the next two: whether its box also stands for the empty path.
    pub is_nullable: bool,
    pub shape: Shape,
    /// The box repeats another, which reads only edges and checks, and has no loop.
    pub counted: Option<Counted<StateId>>,
}

/// What a box has, itself or in the boxes that it calls or tests. This decides how its rows are computed.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Shape {
    pub has_templates: bool,
    pub has_loop: bool,
    pub has_calls: bool,
    /// Recursion and a loop together, as in the grammars of balanced brackets.
    pub recurses_in_loop: bool,
    /// A state with very many transitions.
    pub is_wide: bool,
}

impl Shape {
    pub fn include(&mut self, other: Self) {
        self.has_templates |= other.has_templates;
        self.has_calls |= other.has_calls;
        self.has_loop |= other.has_loop;
        self.recurses_in_loop |= other.recurses_in_loop;
        self.is_wide |= other.is_wide;
    }
}
