//! What is worked out about the states once all boxes are there.

use super::state::{Shape, State, StateId, Symbol};
use crate::components::Adjacency;

/// Trying more transitions than this at each vertex costs more than looking up those that apply.
const WIDE: usize = 32;

/// Marks the states from which a text is compared before another is bound: a liveness analysis.
pub(super) fn mark_live_texts(states: &mut [State]) {
    let (mut live, mut keeping) = (Vec::new(), Vec::new());
    for (state, transition) in
        (0..).zip(&*states).flat_map(|(id, state)| state.transitions.iter().map(move |t| (id, t)))
    {
        match transition.symbol {
            Symbol::Template { binds: true, .. } => {}
            Symbol::Template { binds: false, .. } => live.push(state),
            _ => keeping.extend(transition.continuation.next.map(|next| (next, state))),
        }
    }
    let predecessors = Adjacency::new(states.len(), keeping.into_iter());
    while let Some(state) = live.pop() {
        if !std::mem::replace(&mut states[state as usize].keeps_text, true) {
            live.extend(predecessors.of(state));
        }
    }
}

/// Gives each entry the shape of its box, and of all that this calls or tests.
pub(super) fn mark_shapes(states: &mut [State]) {
    let mut calls = Vec::new();
    for id in 0..states.len() {
        let State { transitions, entry, in_loop, .. } = &states[id];
        // A search does not enter a box whose rounds it counts.
        let is_wide = transitions.len() > WIDE && states[*entry as usize].counted.is_none();
        let (entry, mut shape) = (*entry, Shape { has_loop: *in_loop, is_wide, ..Shape::default() });
        for transition in transitions {
            shape.has_calls |= matches!(transition.symbol, Symbol::Call(_));
            match transition.symbol {
                Symbol::Call(callee) | Symbol::Test { entry: callee, .. } => calls.push((entry, callee)),
                Symbol::Template { .. } => shape.has_templates = true,
                Symbol::Edge(..) | Symbol::Check(_) => {}
            }
        }
        states[entry as usize].shape.include(shape);
    }
    let graph = Adjacency::new(states.len(), calls.into_iter());
    let entries = Vec::from_iter((0..states.len() as StateId).filter(|&state| states[state as usize].is_entry));
    graph.components(entries, |boxes| {
        let mut shape = Shape::default();
        boxes.iter().for_each(|&entry| shape.include(states[entry as usize].shape));
        shape.recurses_in_loop = shape.has_loop && graph.is_cyclic(boxes);
        boxes
            .iter()
            .flat_map(|&entry| graph.of(entry))
            .for_each(|&callee| shape.include(states[callee as usize].shape));
        boxes.iter().for_each(|&entry| states[entry as usize].shape = shape);
    });
}
