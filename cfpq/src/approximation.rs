//! A finite over-approximation of a grammar, for fetching edges before any path engine runs.
//!
//! It is the recursive state machine with a bounded number of call stacks. While a state has its stack, a rule returns to
//! where it was called, so that `up^n down^n` goes down no further than it went up. Past the bound a state has none, and a
//! rule returns to every place that calls it. A node test of one edge is a move of its own. Any other always passes, and
//! its path is a branch that is walked forward from the tested vertex and then ends. A template is an edge of any text.
//!
//! Invariant: following it from a source walks every edge of every matching path, and of the node tests on that path.
//! So the source has the same targets on the walked edges as on the whole graph.

use std::hash::Hash;

use hashbrown::{HashMap, HashSet};

use crate::graph::Check;
use crate::machine::Symbol;
use crate::machine::thompson::{self, ENTRY, EXIT, NodeTests};
use crate::{Direction, Grammar, Label};

const MAX_STACKS: usize = 256;

/// What a move needs of the edges at a vertex.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct EdgeUse {
    pub label: Label,
    pub direction: Direction,
    pub purpose: Purpose,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Purpose {
    /// It goes on from the other end of each edge.
    Walk,
    /// It stays on the vertex if that has an edge: to this target, or with `None` to any.
    Test(Option<u32>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Move {
    pub edges: EdgeUse,
    /// The state after it.
    pub to: usize,
}

/// A nondeterministic finite automaton that accepts at least a grammar's words. Its states are made as they are reached.
#[derive(Debug)]
pub struct Approximation {
    places: Vec<Place>,
    /// A place in the state machine, and the calls that are open there.
    states: Numbering<(usize, Stack)>,
    /// The place to return to, and the stack below it.
    frames: Numbering<(usize, Stack)>,
    moves: Numbering<Move>,
    next_moves: HashMap<usize, Vec<usize>>,
    keeps_stacks: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Stack {
    Empty,
    /// A position among the frames.
    Top(usize),
    Unknown,
}

/// A state of the recursive state machine.
#[derive(Clone, Debug, Default)]
struct Place {
    epsilon: Vec<usize>,
    edges: Vec<(EdgeUse, usize)>,
    /// The entry of a box, and the place after the call.
    calls: Vec<(usize, usize)>,
    /// For the exit of a box: the places after all calls to it.
    returns: Vec<usize>,
}

#[derive(Debug)]
struct Numbering<T>(Vec<T>, HashMap<T, usize>);

impl<T: Copy + Eq + Hash> Numbering<T> {
    fn new() -> Self {
        Self(Vec::new(), HashMap::new())
    }

    fn number(&mut self, item: T) -> usize {
        *self.1.entry(item).or_insert_with(|| {
            self.0.push(item);
            self.0.len() - 1
        })
    }
}

impl Approximation {
    /// The state in which a path begins.
    pub const START: usize = 0;

    pub fn new(grammar: &Grammar, direction: Direction) -> Self {
        let boxes = thompson::boxes(&grammar.rules, direction, NodeTests::Branches);
        let boxes = Vec::from_iter(boxes.into_iter().map(|built| built.nfa));
        let (mut places, mut offsets) = (Vec::new(), Vec::new());
        for nfa in &boxes {
            offsets.push(places.len());
            places.resize(places.len() + nfa.len(), Place::default());
        }
        for (nfa, &offset) in boxes.iter().zip(&offsets) {
            for (from, transitions) in (offset..).zip(nfa) {
                for &(symbol, to) in transitions {
                    let to = offset + to as usize;
                    match symbol {
                        None | Some(Symbol::Check(Check::Always | Check::Is(_))) => places[from].epsilon.push(to),
                        Some(Symbol::Edge(label, direction) | Symbol::Template { label, direction, .. }) => {
                            places[from].edges.push((EdgeUse { label, direction, purpose: Purpose::Walk }, to));
                        }
                        Some(Symbol::Check(Check::HasEdge(label, direction, target))) => {
                            places[from].edges.push((EdgeUse { label, direction, purpose: Purpose::Test(target) }, to));
                        }
                        Some(Symbol::Call(callee)) => {
                            let callee = offsets[callee as usize];
                            places[from].calls.push((callee + ENTRY as usize, to));
                            places[callee + EXIT as usize].returns.push(to);
                        }
                        Some(Symbol::Test { .. }) => unreachable!("longer node tests are branches"),
                    }
                }
            }
        }
        let mut states = Numbering::new();
        states.number((ENTRY as usize, Stack::Empty));
        Self {
            places,
            states,
            frames: Numbering::new(),
            moves: Numbering::new(),
            next_moves: HashMap::new(),
            keeps_stacks: true,
        }
    }

    /// Those of all its moves, some more than once.
    pub fn edge_uses(&self) -> impl Iterator<Item = EdgeUse> {
        self.places.iter().flat_map(|place| &place.edges).map(|&(edges, _)| edges)
    }

    /// Each of [`Self::edge_uses`], with the node tests of which one has to pass right after it. `None` if there may be none.
    pub fn tests_after(&self) -> impl Iterator<Item = (EdgeUse, Option<Vec<EdgeUse>>)> {
        let tests_at = |start: usize| {
            let (mut reached, mut pending, mut tests) = (HashSet::new(), vec![start], Vec::new());
            while let Some(place) = pending.pop() {
                let Place { epsilon, edges, calls, .. } = &self.places[place];
                let is_end = epsilon.is_empty() && edges.is_empty();
                if is_end || !calls.is_empty() || edges.iter().any(|(edges, _)| edges.purpose == Purpose::Walk) {
                    return None;
                }
                tests.extend(edges.iter().map(|&(edges, _)| edges));
                pending.extend(epsilon.iter().filter(|&&to| reached.insert(to)));
            }
            Some(tests)
        };
        let all = self.places.iter().flat_map(|place| &place.edges);
        all.map(move |&(edges, to)| (edges, if edges.purpose == Purpose::Walk { tests_at(to) } else { None }))
    }

    /// Takes what [`Self::next_moves`] gives.
    pub fn move_at(&self, position: usize) -> Move {
        self.moves.0[position]
    }

    /// The moves that leave the ε-closure of `state`, each once.
    pub fn next_moves(&mut self, state: usize) -> &[usize] {
        if !self.next_moves.contains_key(&state) {
            let moves = self.find_moves(state);
            self.next_moves.insert(state, moves);
        }
        &self.next_moves[&state]
    }

    /// From now on each move leads to a state without a stack. For a graph where a vertex is reached with very many.
    pub fn forget_stacks(&mut self) {
        if std::mem::take(&mut self.keeps_stacks) {
            self.next_moves.clear();
        }
    }

    fn find_moves(&mut self, state: usize) -> Vec<usize> {
        let (first, stack) = self.states.0[state];
        let mut pending = vec![(first, if self.keeps_stacks { stack } else { Stack::Unknown })];
        let (mut reached, mut called, mut moves) = (HashSet::new(), HashSet::new(), Vec::new());
        while let Some((place, stack)) = pending.pop() {
            if !reached.insert((place, stack)) {
                continue;
            }
            let Place { epsilon, edges, calls, returns } = &self.places[place];
            pending.extend(epsilon.iter().map(|&to| (to, stack)));
            for &(edges, to) in edges {
                moves.push(self.moves.number(Move { edges, to: self.states.number((to, stack)) }));
            }
            for &(entry, after) in calls {
                let has_room = self.frames.0.len() < MAX_STACKS || self.frames.1.contains_key(&(after, stack));
                // The same call twice with no edge in between is left recursion, which would use up all stacks.
                let is_kept = stack != Stack::Unknown && has_room && called.insert(after);
                pending.push((
                    entry,
                    if is_kept { Stack::Top(self.frames.number((after, stack))) } else { Stack::Unknown },
                ));
            }
            match stack {
                Stack::Top(frame) if !returns.is_empty() => pending.push(self.frames.0[frame]),
                Stack::Unknown => pending.extend(returns.iter().map(|&after| (after, stack))),
                _ => {}
            }
        }
        moves.sort_unstable();
        moves.dedup();
        moves
    }
}
