//! Numbers the states of a box in topological order of their strongly connected components.

use super::state::{Automaton, State, StateId};
use crate::components::Adjacency;

/// Appends the states that the entry leads to: the entry first, and each loop before all that follows it.
pub(super) fn append(mut automaton: Automaton, states: &mut Vec<State>) {
    let first = states.len();
    let edges = (0..).zip(&automaton).flat_map(|(state, transitions)| {
        transitions.iter().filter_map(move |transition| Some((state, transition.continuation.next?)))
    });
    let graph = Adjacency::new(automaton.len(), edges);
    // Each state with whether it is in a loop, the last first.
    let mut order = Vec::new();
    graph.components([0], |members| {
        let in_loop = graph.is_cyclic(members);
        order.extend(members.iter().rev().map(|&state| (state as usize, in_loop)));
    });
    let mut numbers = vec![0; automaton.len()];
    order.iter().rev().zip(first as StateId..).for_each(|(&(state, _), number)| numbers[state] = number);
    for (state, in_loop) in order.into_iter().rev() {
        let mut transitions = std::mem::take(&mut automaton[state]);
        for transition in &mut transitions {
            transition.continuation.next = transition.continuation.next.map(|next| numbers[next as usize]);
        }
        let entry = first as StateId;
        states.push(State {
            transitions,
            entry,
            is_entry: state == 0,
            in_loop,
            reaches_loop: in_loop,
            ..State::default()
        });
    }
    for state in (first..states.len()).rev() {
        let mut following = states[state].transitions.iter().filter_map(|transition| transition.continuation.next);
        states[state].reaches_loop |= following.any(|next| states[next as usize].reaches_loop);
    }
}
