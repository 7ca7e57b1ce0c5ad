//! The product of a state machine and a graph, a vertex at a time.
//!
//! The moves from a state and a vertex cost what that vertex has, however many transitions the state has and however
//! many texts a template. So a thousand kinds of bracket cost no more than one, as a template or spelled out.

use std::cell::{Cell, OnceCell};
use std::sync::Arc;

use confed_matrix::Matrix;

use crate::graph::{Check, side};
use crate::incidence::Incidence;
use crate::machine::{Continuation, Machine, StateId, Symbol, Transition};
use crate::{Direction, Graph};

/// What the register holds in a state that does not keep a text.
pub(crate) const NO_TEXT: u32 = u32::MAX;
/// A call is tried at every vertex if it may start with the edges of more matrices than this, or with calls this deep.
const MAX_FIRST_MATRICES: usize = 4;
const MAX_FIRST_DEPTH: usize = 3;

#[derive(Clone, Copy)]
pub(crate) struct Move {
    pub read: Read,
    pub continuation: Continuation,
    /// The register afterwards.
    pub text: u32,
}

#[derive(Clone, Copy)]
pub(crate) enum Read {
    Edge {
        kind: u32,
        direction: Direction,
        to: u32,
    },
    /// One that passes.
    Check(Check),
    Call(StateId),
    /// As [`Symbol::Test`]. It has yet to be decided.
    Test {
        entry: StateId,
        origin: Option<u32>,
    },
}

/// The transitions of one state.
struct Dispatch {
    /// Those that need an edge at the vertex, each with the kind and the text of that edge.
    by_edge: Incidence<(Transition, u32, u32)>,
    others: Vec<Transition>,
}

/// The states to which calls return, by the vertices at which a match can go on from them.
pub(crate) struct Returns {
    /// Each with the text that it needs there, or [`NO_TEXT`].
    pub by_edge: Incidence<(StateId, u32)>,
    /// By state.
    pub domains: Vec<Domain>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Domain {
    /// No call returns to it.
    Unused,
    Anywhere,
    ByEdge,
    /// It only compares texts, and so each text has vertices of its own.
    ByText,
}

pub(crate) struct Product {
    machine: Arc<Machine>,
    pub graph: Graph,
    /// By state.
    dispatches: Vec<OnceCell<Dispatch>>,
    returns: OnceCell<Returns>,
    /// Those of its indexes.
    pub bytes: Cell<usize>,
}

impl Product {
    pub fn new(machine: Arc<Machine>, graph: Graph) -> Self {
        let dispatches = machine.states.iter().map(|_| OnceCell::new()).collect();
        Self { machine, graph, dispatches, returns: OnceCell::new(), bytes: Cell::new(0) }
    }

    #[inline]
    pub fn machine(&self) -> &Machine {
        &self.machine
    }

    /// Visits the moves from a state, with this text in the register, at a vertex. Gives the look-ups that it made.
    #[inline]
    pub fn moves(&self, state: StateId, text: u32, vertex: u32, mut visit: impl FnMut(Move)) -> usize {
        let machine = self.machine();
        let dispatch = self.dispatches[state as usize].get_or_init(|| self.dispatch(state));
        let mut visit = |read, continuation: Continuation, text| {
            let is_kept = continuation.next.is_some_and(|next| machine.state(next).keeps_text);
            visit(Move { read, continuation, text: if is_kept { text } else { NO_TEXT } });
        };
        dispatch.by_edge.at(vertex, &self.bytes, |&(Transition { symbol, continuation }, kind, own_text), heads| {
            let (direction, text) = match symbol {
                Symbol::Edge(_, direction) => (direction, text),
                Symbol::Template { direction, .. } => (direction, own_text),
                Symbol::Call(entry) => return visit(Read::Call(entry), continuation, text),
                Symbol::Check(_) | Symbol::Test { .. } => return,
            };
            heads.iter().for_each(|&to| visit(Read::Edge { kind, direction, to }, continuation, text));
        });
        for &Transition { symbol, continuation } in &dispatch.others {
            match symbol {
                Symbol::Template { label, direction, .. } => {
                    for part in self.graph.parts_with_text(label, text) {
                        for &to in side(&part.relation, direction).row(vertex).iter() {
                            visit(Read::Edge { kind: part.kind, direction, to }, continuation, text);
                        }
                    }
                }
                Symbol::Check(check) if self.graph.passes(check, vertex) => {
                    visit(Read::Check(check), continuation, text)
                }
                Symbol::Call(entry) => visit(Read::Call(entry), continuation, text),
                Symbol::Test { entry, origin } => visit(Read::Test { entry, origin }, continuation, text),
                Symbol::Edge(..) | Symbol::Check(_) => {}
            }
        }
        dispatch.by_edge.cost() + dispatch.others.len()
    }

    fn dispatch(&self, state: StateId) -> Dispatch {
        let (mut by_edge, mut others) = (Vec::new(), Vec::new());
        for &transition in &self.machine().state(state).transitions {
            match transition.symbol {
                Symbol::Edge(label, direction) | Symbol::Template { label, direction, binds: true } => {
                    for part in self.graph.parts(label) {
                        by_edge.push(((transition, part.kind, part.text), side(&part.relation, direction).clone()));
                    }
                }
                Symbol::Call(entry) if let Some(firsts) = self.first_matrices(entry, 1) => {
                    by_edge.extend(firsts.into_iter().map(|(matrix, _)| ((transition, 0, 0), matrix.clone())));
                }
                _ => others.push(transition),
            }
        }
        self.bytes.set(self.bytes.get() + 64 * (1 + by_edge.len() + others.len()));
        Dispatch { by_edge: Incidence::new(by_edge), others }
    }

    /// A match goes on from `state` only at a vertex that has a row in one of these, if they are known. Each comes with
    /// its text. `depth` counts the calls that lead to the state.
    fn first_matrices(&self, state: StateId, depth: usize) -> Option<Vec<(&Matrix, u32)>> {
        let mut firsts = Vec::new();
        for transition in &self.machine().state(state).transitions {
            match transition.symbol {
                Symbol::Edge(label, direction) | Symbol::Template { label, direction, .. } => {
                    let most = if depth == 0 { usize::MAX } else { MAX_FIRST_MATRICES + 1 };
                    let parts = self.graph.parts(label).iter().take(most);
                    firsts.extend(parts.map(|part| (side(&part.relation, direction), part.text)));
                }
                Symbol::Call(entry) if depth < MAX_FIRST_DEPTH => firsts.extend(self.first_matrices(entry, depth + 1)?),
                Symbol::Call(_) | Symbol::Check(_) | Symbol::Test { .. } => return None,
            }
            if depth > 0 && firsts.len() > MAX_FIRST_MATRICES {
                return None;
            }
        }
        Some(firsts)
    }

    pub fn returns(&self) -> &Returns {
        self.returns.get_or_init(|| {
            let machine = self.machine();
            let (mut by_edge, mut domains) = (Vec::new(), vec![Domain::Unused; machine.states.len()]);
            for state in machine.calls().filter_map(|(_, _, continuation)| continuation.next) {
                if domains[state as usize] != Domain::Unused {
                    continue;
                }
                let compares = |read: &Transition| matches!(read.symbol, Symbol::Template { binds: false, .. });
                let (firsts, is_by_text) =
                    (self.first_matrices(state, 0), machine.state(state).transitions.iter().all(compares));
                domains[state as usize] = match firsts {
                    None => Domain::Anywhere,
                    Some(_) if is_by_text => Domain::ByText,
                    Some(_) => Domain::ByEdge,
                };
                for (matrix, text) in firsts.into_iter().flatten() {
                    by_edge.push(((state, if is_by_text { text } else { NO_TEXT }), matrix.clone()));
                }
            }
            self.bytes.set(self.bytes.get() + 32 * by_edge.len());
            Returns { by_edge: Incidence::new(by_edge), domains }
        })
    }
}
