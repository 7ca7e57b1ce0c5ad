//! Subset construction and minimization. Each is skipped where it would make a box larger or take too long.

use std::collections::BTreeMap;

use hashbrown::HashMap;

use super::state::{Automaton, Continuation, StateId, Symbol, Transition};
use super::thompson::{ENTRY, EXIT, Nfa};
use crate::graph::Check;

/// The transitions that the subset construction may visit, for each transition of the box.
const EFFORT: usize = 64;
/// Minimization is quadratic, so larger boxes go without.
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
    let mut closure = EpsilonClosure { nfa, seen_in: vec![0; nfa.len()], round: 0, effort: EFFORT * size };
    let mut subsets = vec![closure.of(vec![ENTRY])?.0];
    let mut numbers = HashMap::<_, StateId>::from([(subsets[0].clone(), 0)]);
    let mut automaton = Automaton::new();
    while let Some(subset) = subsets.get(automaton.len()) {
        let mut by_symbol = BTreeMap::<Symbol, Vec<StateId>>::new();
        for &(symbol, to) in subset.iter().flat_map(|&state| &nfa[state as usize]) {
            symbol.into_iter().for_each(|symbol| by_symbol.entry(symbol).or_default().push(to));
        }
        let mut transitions = Vec::new();
        for (symbol, reached) in by_symbol {
            let (subset, accepts) = closure.of(reached)?;
            if subset.is_empty() && !accepts {
                continue;
            }
            let next = (!subset.is_empty()).then(|| {
                *numbers.entry(subset).or_insert_with_key(|subset| {
                    subsets.push(subset.clone());
                    subsets.len() as StateId - 1
                })
            });
            transitions.push(Transition { symbol, continuation: Continuation { accepts, next } });
        }
        automaton.push(transitions);
    }
    (automaton.len() <= size).then_some(automaton)
}

struct EpsilonClosure<'a> {
    nfa: &'a Nfa,
    seen_in: Vec<u32>,
    round: u32,
    effort: usize,
}

impl EpsilonClosure<'_> {
    /// The states of the ε-closure that read a symbol, and whether the closure has the exit. `None` if out of effort.
    fn of(&mut self, mut pending: Vec<StateId>) -> Option<(Vec<StateId>, bool)> {
        self.round += 1;
        let mut reading = Vec::new();
        while let Some(state) = pending.pop() {
            if std::mem::replace(&mut self.seen_in[state as usize], self.round) == self.round {
                continue;
            }
            let moves = &self.nfa[state as usize];
            self.effort = self.effort.checked_sub(1 + moves.len())?;
            pending.extend(moves.iter().filter(|(symbol, _)| symbol.is_none()).map(|(_, to)| to));
            if moves.iter().any(|(symbol, _)| symbol.is_some()) {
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
