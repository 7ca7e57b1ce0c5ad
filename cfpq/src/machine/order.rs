//! Numbers the states of a box in topological order of their strongly connected components, by Kosaraju's algorithm.

use super::state::{Automaton, State, StateId};

/// Appends the states that the entry leads to: the entry first, and each loop before all that follows it.
pub(super) fn append(mut automaton: Automaton, states: &mut Vec<State>) {
    let first = states.len();
    let components = components(&automaton);
    let mut numbers = vec![0; automaton.len()];
    for (&state, number) in components.iter().flatten().zip(first as StateId..) {
        numbers[state] = number;
    }
    for component in &components {
        let in_loop = component.len() > 1 || successors(&automaton, component[0]).any(|next| next == component[0]);
        for &state in component {
            let mut transitions = std::mem::take(&mut automaton[state]);
            for transition in &mut transitions {
                transition.continuation.next = transition.continuation.next.map(|next| numbers[next as usize]);
            }
            states.push(State { transitions, is_entry: state == 0, in_loop, reaches_loop: in_loop });
        }
    }
    for state in (first..states.len()).rev() {
        let mut following = states[state].transitions.iter().filter_map(|transition| transition.continuation.next);
        states[state].reaches_loop |= following.any(|next| states[next as usize].reaches_loop);
    }
}

fn successors(automaton: &Automaton, state: usize) -> impl Iterator<Item = usize> {
    automaton[state].iter().filter_map(|transition| Some(transition.continuation.next? as usize))
}

/// The strongly connected components, in topological order.
fn components(automaton: &Automaton) -> Vec<Vec<usize>> {
    let mut unplaced = vec![false; automaton.len()];
    let mut predecessors = vec![Vec::new(); automaton.len()];
    let (mut finished, mut stack) = (Vec::new(), vec![(0, successors(automaton, 0))]);
    unplaced[0] = true;
    while let Some((state, remaining)) = stack.last_mut() {
        let Some(next) = remaining.next() else {
            finished.push(*state);
            stack.pop();
            continue;
        };
        predecessors[next].push(*state);
        if !std::mem::replace(&mut unplaced[next], true) {
            stack.push((next, successors(automaton, next)));
        }
    }
    let mut components = Vec::new();
    for root in finished.into_iter().rev() {
        let (mut component, mut pending) = (Vec::new(), vec![root]);
        while let Some(state) = pending.pop() {
            if std::mem::take(&mut unplaced[state]) {
                component.push(state);
                pending.extend(&predecessors[state]);
            }
        }
        components.extend((!component.is_empty()).then_some(component));
    }
    components
}
