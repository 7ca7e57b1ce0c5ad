//! Orachev, Epelbaum, Azimov and Grigorev, "Context-free path querying by Kronecker product" (2020).
//!
//! The Kronecker product of the machine and the graph has an edge from (p, u) to (q, v) if and only if one symbol
//! leads from p to q and from u to v. A path in it from a box's entry to the end is a match of that box,
//! which becomes an edge of the graph for the next round.

use std::collections::BTreeMap;

use confed_matrix::{Entry, Matrix};

use super::Algebra;
use crate::machine::{Machine, StateId, Symbol};
use crate::{Direction, Grammar, Stopped};

pub(super) fn solve(grammar: &Grammar, direction: Direction, algebra: &mut Algebra) -> Result<Matrix, Stopped> {
    let machine = grammar.machine(direction);
    let vertices = algebra.identity.row_numbers();
    // The product's rows must have 32-bit numbers, and one that has more is past any budget.
    let rows = (machine.states.len() + 1).saturating_mul(vertices.len());
    if rows >= u32::MAX as usize {
        return algebra.make_room(rows.min(1 << 40)).and(Err(Stopped));
    }
    let size = vertices.len() as u32;
    let rank = |vertex| vertices.partition_point(|&other| other < vertex) as u32;
    let entries = (0..machine.end()).filter(|&state| machine.state(state).is_entry);
    let mut boxes: BTreeMap<StateId, Matrix> = entries.map(|entry| (entry, Matrix::default())).collect();
    let mut closure = Matrix::diagonal(boxes.keys().flat_map(|entry| entry * size..(entry + 1) * size));
    let transitions = transitions(machine);
    let mut changed = true;
    while std::mem::take(&mut changed) {
        let mut product = Matrix::default();
        for (&symbol, transitions) in &transitions {
            let edges = Matrix::from_entries(edges(symbol, &boxes, algebra).entries().map(|(u, v)| (rank(u), rank(v))));
            algebra.make_room(product.len() + transitions.len() * edges.len())?;
            product = product.union(&transitions.kronecker(&edges, size));
        }
        let mut frontier = closure.clone();
        while !frontier.is_empty() {
            frontier = algebra.product(&frontier, &product)?.without(&closure);
            algebra.grow(&mut closure, &frontier)?;
        }
        for (&entry, matches) in &mut boxes {
            let block = closure.entries().filter(|&(from, to)| from / size == entry && to / size == machine.end());
            let pairs = block.map(|(from, to)| (vertices[(from % size) as usize], vertices[(to % size) as usize]));
            changed |= algebra.grow(matches, &Matrix::from_entries(pairs))?;
        }
    }
    let matches = &boxes[&Machine::START];
    Ok(if grammar.matches_empty() { matches.union(algebra.identity) } else { matches.clone() })
}

/// The machine's adjacency matrix for each symbol.
fn transitions(machine: &Machine) -> BTreeMap<Symbol, Matrix> {
    let mut entries = BTreeMap::<Symbol, Vec<Entry>>::new();
    for (from, state) in (0..).zip(&machine.states) {
        for transition in &state.transitions {
            entries.entry(transition.symbol).or_default().extend(machine.after(transition.onward).map(|to| (from, to)));
        }
    }
    entries.into_iter().map(|(symbol, entries)| (symbol, Matrix::from_entries(entries))).collect()
}

/// The graph's adjacency matrix for a symbol, as far as it is known.
fn edges(symbol: Symbol, boxes: &BTreeMap<StateId, Matrix>, algebra: &Algebra) -> Matrix {
    match symbol {
        Symbol::Edge(label, direction) => algebra.edges(label, direction),
        Symbol::Call(entry) => boxes[&entry].clone(),
        Symbol::Check(check) => {
            Matrix::from_entries(algebra.identity.entries().filter(|entry| algebra.graph.passes(check, entry.0)))
        }
        Symbol::Test { entry, origin: Some(origin) } => Matrix::diagonal(boxes[&entry].columns(origin)),
        Symbol::Test { entry, origin: None } => Algebra::passing(&boxes[&entry], None),
    }
}
