//! Subset construction and minimization. Each is skipped where it would make a box larger or take too long.

use hashbrown::HashMap;

use super::state::{Automaton, Continuation, StateId, Symbol, Transition};
use super::thompson::{ENTRY, EXIT, Nfa};
use crate::components::Adjacency;
use crate::graph::Check;

/// The transitions that the subset construction may visit, for each transition of the box.
const EFFORT: usize = 64;
/// Minimization can be quadratic, so larger boxes go without.
const MAX_MINIMIZED_STATES: usize = 128;

pub(super) fn simplified(nfa: &Nfa) -> Automaton {
    match determinized(nfa) {
        Some(automaton) if (2..=MAX_MINIMIZED_STATES).contains(&automaton.len()) => minimized(&automaton),
        Some(automaton) => automaton,
        None => verbatim(nfa),
    }
}

/// The automaton as it is. Its ε-transitions become checks that always pass.
fn verbatim(nfa: &Nfa) -> Automaton {
    let transition = |&(symbol, to): &(Option<Symbol>, StateId)| Transition {
        symbol: symbol.unwrap_or(Symbol::Check(Check::Always)),
        continuation: if to == EXIT { Continuation::END } else { Continuation { accepts: false, next: Some(to) } },
    };
    nfa.iter().map(|moves| moves.iter().map(transition).collect()).collect()
}

fn determinized(nfa: &Nfa) -> Option<Automaton> {
    let size = nfa.iter().map(Vec::len).sum::<usize>();
    let mut subsets = Subsets::new(nfa, EFFORT * size);
    let (entry, _) = subsets.closure(&[ENTRY])?;
    subsets.number(entry);
    let (mut automaton, mut moves, mut reached) = (Automaton::new(), Vec::new(), Vec::new());
    while let Some(subset) = subsets.list.get(automaton.len()) {
        moves.clear();
        let all = subset.iter().flat_map(|&state| &nfa[state as usize]);
        moves.extend(all.filter_map(|&(symbol, to)| Some((symbol?, to))));
        moves.sort_unstable();
        subsets.effort = subsets.effort.checked_sub(moves.len())?;
        let mut transitions = Vec::new();
        for alike in moves.chunk_by(|one, other| one.0 == other.0) {
            reached.clear();
            reached.extend(alike.iter().map(|&(_, to)| subsets.skip_forced(to)));
            let continuation = subsets.continuation(&reached)?;
            if continuation.accepts || continuation.next.is_some() {
                transitions.push(Transition { symbol: alike[0].0, continuation });
            }
        }
        automaton.push(transitions);
    }
    (automaton.len() <= size).then_some(automaton)
}

/// The sets of states that become the new states. Each method gives `None` once it is out of effort.
struct Subsets<'a> {
    nfa: &'a Nfa,
    epsilon: Adjacency,
    list: Vec<Vec<StateId>>,
    numbers: HashMap<Vec<StateId>, StateId>,
    /// By state. A thousand alternatives end in the same one, whose closure may be as large.
    continuations: Vec<Option<Continuation>>,
    seen_in: Vec<u32>,
    round: u32,
    effort: usize,
}

impl<'a> Subsets<'a> {
    fn new(nfa: &'a Nfa, effort: usize) -> Self {
        let moves = (0..).zip(nfa).flat_map(|(from, moves)| moves.iter().map(move |&(symbol, to)| (symbol, from, to)));
        let epsilon = Adjacency::new(nfa.len(), moves.filter(|it| it.0.is_none()).map(|(_, from, to)| (from, to)));
        let (continuations, seen_in) = (vec![None; nfa.len()], vec![0; nfa.len()]);
        Self { nfa, epsilon, list: Vec::new(), numbers: HashMap::new(), continuations, seen_in, round: 0, effort }
    }

    /// Follows a few ε-transitions that are the only way on.
    fn skip_forced(&self, state: StateId) -> StateId {
        (0..8).fold(state, |state, _| if let [(None, to)] = self.nfa[state as usize][..] { to } else { state })
    }

    /// What follows a symbol that leads to these states.
    fn continuation(&mut self, reached: &[StateId]) -> Option<Continuation> {
        let only = reached.iter().all(|&state| state == reached[0]).then_some(reached[0] as usize);
        if let Some(known) = only.and_then(|only| self.continuations[only]) {
            return Some(known);
        }
        let (subset, accepts) = self.closure(reached)?;
        let continuation = Continuation { accepts, next: (!subset.is_empty()).then(|| self.number(subset)) };
        only.into_iter().for_each(|only| self.continuations[only] = Some(continuation));
        Some(continuation)
    }

    fn number(&mut self, subset: Vec<StateId>) -> StateId {
        *self.numbers.entry(subset).or_insert_with_key(|subset| {
            self.list.push(subset.clone());
            self.list.len() as StateId - 1
        })
    }

    /// The states of the ε-closure that read a symbol, and whether the closure has the exit.
    fn closure(&mut self, states: &[StateId]) -> Option<(Vec<StateId>, bool)> {
        self.round += 1;
        let (mut pending, mut reading) = (states.to_vec(), Vec::new());
        while let Some(state) = pending.pop() {
            if std::mem::replace(&mut self.seen_in[state as usize], self.round) == self.round {
                continue;
            }
            let epsilon = self.epsilon.of(state);
            self.effort = self.effort.checked_sub(1 + epsilon.len())?;
            pending.extend(epsilon);
            if self.nfa[state as usize].len() > epsilon.len() {
                reading.push(state);
            }
        }
        reading.sort_unstable();
        Some((reading, self.seen_in[EXIT as usize] == self.round))
    }
}

/// Moore's algorithm: splits classes of states until the states of each class have the same transitions.
fn minimized(automaton: &Automaton) -> Automaton {
    let (mut classes, mut count) = (vec![0; automaton.len()], 1);
    loop {
        let renamed = |&Transition { symbol, continuation }: &Transition| Transition {
            symbol,
            continuation: Continuation { next: continuation.next.map(|next| classes[next as usize]), ..continuation },
        };
        let mut merged = Automaton::new();
        let class_of = |transitions: &Vec<Transition>| {
            let signature: Vec<Transition> = transitions.iter().map(renamed).collect();
            merged.iter().position(|known| *known == signature).unwrap_or_else(|| {
                merged.push(signature);
                merged.len() - 1
            }) as StateId
        };
        classes = automaton.iter().map(class_of).collect();
        if std::mem::replace(&mut count, merged.len()) == merged.len() {
            return merged;
        }
    }
}
