//! Orachev, Epelbaum, Azimov and Grigorev, "Context-free path querying by Kronecker product" (2020).
//!
//! The Kronecker product of the machine and the graph has an edge from (p, u) to (q, v) if and only if one symbol
//! leads from p to q and from u to v. A path in it from a box's entry to the end is a match of that box,
//! which becomes an edge of the graph for the next round.

use std::collections::BTreeMap;

use confed_matrix::Entry;

use super::boolean::{BoolMatrix, Memory};
use super::dense_graph::DenseGraph;
use crate::graph::Check;
use crate::machine::{Machine, StateId, Symbol};
use crate::{Budget, Direction, Grammar, Stopped};

/// The matches of each box that are known so far, by its entry state.
type Boxes<'a> = BTreeMap<StateId, BoolMatrix<'a>>;

pub(super) fn solve<'a>(
    grammar: &Grammar,
    direction: Direction,
    graph: &mut DenseGraph<'a>,
) -> Result<BoolMatrix<'a>, Stopped> {
    let (machine, budget) = (grammar.machine(direction), graph.budget);
    let product_size = (machine.states.len() + 1).saturating_mul(graph.vertices.len());
    // The product's rows must have 32-bit numbers. The budget is asked for a larger one, so that it knows why.
    if product_size >= u32::MAX as usize {
        return Memory::reserve(20 * product_size.min(1 << 40), budget).and(Err(Stopped));
    }
    let (size, no_matches) = (graph.vertices.len() as u32, graph.matrix([])?);
    let mut boxes: Boxes = machine.entries().map(|entry| (entry, no_matches.clone())).collect();
    let starts = boxes.keys().flat_map(|entry| entry * size..(entry + 1) * size);
    let mut closure = BoolMatrix::from_entries(product_size, starts.map(|start| (start, start)), budget)?;
    let transitions = transitions(machine, budget)?;
    let mut changed = true;
    while std::mem::take(&mut changed) {
        let mut product = BoolMatrix::from_entries(product_size, [], budget)?;
        for (&symbol, transitions) in &transitions {
            product.add(&transitions.kronecker(&edges(symbol, &boxes, graph)?)?)?;
        }
        let mut frontier = closure.clone();
        while !frontier.is_empty() {
            frontier = frontier.product(&product)?.without(&closure)?;
            closure.add(&frontier)?;
        }
        for (&entry, matches) in &mut boxes {
            let block = closure.entries().filter(|&(from, to)| from / size == entry && to / size == machine.end());
            changed |= matches.add(&graph.matrix(block.map(|(from, to)| (from % size, to % size)))?)?;
        }
    }
    let mut matches = boxes[&Machine::START].clone();
    if grammar.matches_empty() {
        matches.add(&graph.identity()?)?;
    }
    Ok(matches)
}

/// The machine's adjacency matrix for each symbol.
fn transitions<'a>(machine: &Machine, budget: &'a dyn Budget) -> Result<BTreeMap<Symbol, BoolMatrix<'a>>, Stopped> {
    let mut entries = BTreeMap::<Symbol, Vec<Entry>>::new();
    for (from, state) in (0..).zip(&machine.states) {
        for transition in &state.transitions {
            entries
                .entry(transition.symbol)
                .or_default()
                .extend(machine.after(transition.continuation).map(|to| (from, to)));
        }
    }
    let matrix = |entries| BoolMatrix::from_entries(machine.states.len() + 1, entries, budget);
    entries.into_iter().map(|(symbol, entries)| Ok((symbol, matrix(entries)?))).collect()
}

/// The graph's adjacency matrix for a symbol, as far as it is known.
fn edges<'a>(symbol: Symbol, boxes: &Boxes<'a>, graph: &mut DenseGraph<'a>) -> Result<BoolMatrix<'a>, Stopped> {
    match symbol {
        Symbol::Edge(label, direction) => graph.edges(label, direction),
        Symbol::Template { .. } => unreachable!("the plain engines spell templates out"),
        Symbol::Call(entry) => Ok(boxes[&entry].clone()),
        Symbol::Check(Check::Always) => graph.identity(),
        Symbol::Check(Check::Is(vertex)) => graph.diagonal([graph.position(vertex)]),
        Symbol::Check(Check::HasEdge(label, direction, target)) => {
            let edges = graph.edges(label, direction)?;
            graph.passing(&edges, target)
        }
        Symbol::Test { entry, origin: Some(origin) } => {
            let origin = graph.position(origin);
            graph.diagonal(boxes[&entry].entries().filter(|pair| pair.0 == origin).map(|pair| pair.1))
        }
        Symbol::Test { entry, origin: None } => graph.passing(&boxes[&entry], None),
    }
}
