//! Patterns by their definition. Nothing here is shared with the index.

use std::collections::{BTreeMap, BTreeSet};

use confed_index::{ANONYMOUS_CLASS, Edge, Iri, Pattern};

use crate::world::{TYPE, Triple};

/// The least renaming of a pattern, out of all.
pub fn least_renaming(pattern: &Pattern) -> Pattern {
    let mut orders = vec![Vec::new()];
    for node in 0..pattern.nodes.len() {
        let with_node = |order: Vec<usize>| (0..=node).map(move |at| [&order[..at], &[node], &order[at..]].concat());
        orders = orders.into_iter().flat_map(with_node).collect();
    }
    orders.retain(|order| order.is_sorted_by_key(|&node| &pattern.nodes[node]));
    orders.iter().map(|order| renamed(pattern, order)).min().unwrap()
}

pub fn renamed(pattern: &Pattern, order: &[usize]) -> Pattern {
    let place = |node| order.iter().position(|&other| other == node).unwrap();
    let rename = |edge: &Edge| Edge { subject: place(edge.subject), object: edge.object.map(place), ..edge.clone() };
    let mut edges: Vec<Edge> = pattern.edges.iter().map(rename).collect();
    edges.sort();
    Pattern { nodes: order.iter().map(|&node| pattern.nodes[node].clone()).collect(), edges }
}

fn resources(triple: &Triple) -> impl Iterator<Item = &String> {
    [&triple[0], &triple[2]].into_iter().filter(|term| !term.starts_with('"'))
}

/// Each pattern that occurs, as its least renaming, and whether it is concise.
pub fn patterns(graph: &BTreeSet<Triple>, max_size: usize) -> BTreeMap<Pattern, bool> {
    let types = |node: &String| -> Vec<Iri> {
        let classes = graph.iter().filter(|[s, p, _]| s == node && p == TYPE).map(|[.., class]| &**class);
        let classes = classes.map(|class| if class.starts_with(['_', '"']) { ANONYMOUS_CLASS } else { class });
        classes.collect::<BTreeSet<_>>().into_iter().map(Iri::from).collect()
    };
    let pattern = |part: &BTreeSet<&Triple>| {
        let nodes = Vec::from_iter(part.iter().flat_map(|triple| resources(triple)).collect::<BTreeSet<_>>());
        let place = |term: &String| nodes.iter().position(|&node| node == term);
        let edge = |[s, p, o]: &&Triple| Edge { subject: place(s).unwrap(), predicate: (**p).into(), object: place(o) };
        least_renaming(&Pattern {
            nodes: nodes.iter().map(|n| types(n)).collect(),
            edges: part.iter().map(edge).collect(),
        })
    };
    let alone = |node| Pattern { nodes: vec![types(node)], edges: Vec::new() };

    let edges: Vec<&Triple> = graph.iter().filter(|triple| triple[1] != TYPE).collect();
    let mut all: BTreeMap<_, _> = graph.iter().filter(|t| t[1] == TYPE).map(|t| (alone(&t[0]), true)).collect();
    for node in edges.iter().flat_map(|edge| resources(edge)) {
        all.entry(alone(node)).and_modify(|concise| *concise = false);
    }
    let mut parts: BTreeSet<BTreeSet<&Triple>> = edges.iter().map(|&edge| [edge].into()).collect();
    for size in 1..=max_size {
        let mut larger = BTreeSet::new();
        for part in parts {
            let touches =
                |edge: &&&Triple| resources(edge).any(|n| part.iter().flat_map(|t| resources(t)).any(|m| m == n));
            let next: Vec<_> =
                edges.iter().filter(|edge| size < max_size && !part.contains(*edge)).filter(touches).collect();
            *all.entry(pattern(&part)).or_insert(true) &= next.is_empty();
            larger.extend(next.into_iter().map(|&edge| part.iter().copied().chain([edge]).collect()));
        }
        parts = larger;
    }
    all
}

/// Whether triple patterns have a match. Variables start with `?`.
pub fn matches(patterns: &[Triple], graph: &BTreeSet<Triple>, bound: &BTreeMap<String, String>) -> bool {
    let Some((first, rest)) = patterns.split_first() else { return true };
    graph.iter().filter(|triple| triple[1] == first[1]).any(|triple| {
        let mut bound = bound.clone();
        let fits = first.iter().zip(triple).all(|(slot, term)| match slot.starts_with('?') {
            true => bound.entry(slot.clone()).or_insert(term.clone()) == term,
            false => slot == term,
        });
        fits && matches(rest, graph, &bound)
    })
}
