//! Apriori-style mining, for sizes beyond a census: patterns of the last level that share a kernel are joined, and each
//! candidate that could occur is searched for once.
//!
//! A kernel of a pattern is the pattern less one edge. Every pattern of three edges or more is the join of two of
//! its kernels, and can occur only if all its kernels do.

use std::sync::atomic::AtomicBool;

use foldhash::{HashMap, HashSet};
use rayon::prelude::*;

use crate::labelled_graph::LabelledGraph;
use crate::level::{Level, LevelBuilder};
use crate::search::{OutOfBudget, SearchBudget, find};
use crate::shape::{EdgeKind, Instance, Shape};

/// How many patterns are joined between two checks of the budget.
const BATCH: usize = 256;

pub(crate) fn mine(
    graph: LabelledGraph<'_>,
    levels: &[Level],
    builder: &mut LevelBuilder,
    stop: &AtomicBool,
) -> Result<(), OutOfBudget> {
    let [pairs, .., last] = levels else { return Ok(()) };
    let mut specific_edges = HashMap::<Shape, HashSet<EdgeKind>>::default();
    for shape in last.patterns.keys() {
        for (kernel, edge) in shape.kernels() {
            specific_edges.entry(kernel).or_default().insert(shape.kind(edge));
        }
    }
    let patterns: Vec<(&Shape, &Instance)> = last.patterns.iter().collect();
    let mut absent = HashSet::default();
    for batch in patterns.chunks(BATCH) {
        let mut candidates = HashMap::default();
        for &(shape, instance) in batch {
            SearchBudget::Until(stop).spend(1)?;
            let kinds: HashSet<EdgeKind> = shape.kernels().flat_map(|(k, _)| &specific_edges[&k]).copied().collect();
            for joined in
                kinds.into_iter().flat_map(|kind| placements(shape, kind)).filter(|s| pairs.allows_last_edge(s))
            {
                let canonical = joined.canonical();
                if !builder.has(&canonical) && !absent.contains(&canonical) {
                    candidates.entry(canonical).or_insert((joined, instance));
                }
            }
        }
        let look_for = |(canonical, (joined, near)): (Shape, (Shape, &Instance))| {
            let can_occur = joined.kernels().all(|(kernel, _)| last.patterns.contains(&kernel));
            let instance = if can_occur { find_near(graph, &joined, near, stop)? } else { None };
            Ok((canonical, joined, instance))
        };
        let results: Vec<_> = Vec::from_iter(candidates).into_par_iter().map(look_for).collect::<Result<_, _>>()?;
        for (canonical, joined, instance) in results {
            match instance {
                Some(instance) => builder.add(&joined, &instance),
                None => drop(absent.insert(canonical)),
            }
        }
        if builder.is_over_budget() {
            break;
        }
    }
    Ok(())
}

/// Every way to add an edge of this kind to a shape: to a new leaf, or between two of its nodes.
fn placements(shape: &Shape, kind: EdgeKind) -> Vec<Shape> {
    let labelled = |label| shape.nodes().filter(move |&node| shape.label(node) == label);
    let mut shapes = Vec::new();
    for (label, half_edge) in kind.half_edges() {
        for node in labelled(label) {
            shapes.push(shape.with_half_edge(node, half_edge));
            let others = labelled(half_edge.far).filter(|&other| other != node && !half_edge.incoming);
            shapes.extend(others.map(|other| shape.with_edge(node, half_edge, other)));
        }
    }
    shapes.retain(|shape| !shape.repeats_an_edge());
    shapes
}

/// Tries first to extend the instance of the pattern that was joined.
fn find_near(
    graph: LabelledGraph<'_>,
    shape: &Shape,
    near: &[u32],
    stop: &AtomicBool,
) -> Result<Option<Instance>, OutOfBudget> {
    let budget = &mut SearchBudget::Until(stop);
    find(graph, shape, near, budget)?.map_or_else(|| find(graph, shape, &[], budget), |found| Ok(Some(found)))
}
