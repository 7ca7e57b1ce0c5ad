//! The patterns that are cycles through three nodes.
//!
//! The upward links make a strictly triangular matrix `L`. The triangles are the entries of `L · L` under the mask `L`.

use std::ops::Range;

use foldhash::{HashMap, HashSet};
use rayon::prelude::*;

use super::adjacency::BLOCK;
use super::links::Link;
use super::signatures::Census;
use crate::labels::Label;
use crate::level::LevelBuilder;

/// The label of a triangle's first node, and the kinds of its links.
type Kind = (Label, u64, u64, u32);

pub(super) fn mine(census: &Census<'_>, builder: &mut LevelBuilder) {
    let (nodes, mut seen) = (census.adjacency.nodes().end, HashSet::default());
    let starts = Vec::from_iter((0..nodes).step_by(BLOCK));
    for round in starts.chunks(4 * rayon::current_num_threads()) {
        let find = |&start: &u32| new_kinds(census, start..nodes.min(start + BLOCK as u32), &seen, builder);
        for (kind, (node, links)) in round.par_iter().flat_map_iter(find).collect::<Vec<_>>() {
            if seen.insert(kind) {
                add(census, node, links, builder);
            }
        }
        if census.should_stop(builder) {
            return;
        }
    }
}

/// One triangle of each kind that these nodes are the first of.
fn new_kinds(
    census: &Census<'_>,
    nodes: Range<u32>,
    seen: &HashSet<Kind>,
    builder: &LevelBuilder,
) -> HashMap<Kind, (u32, [Link; 3])> {
    let (row, mut found) = (|node| census.upward.links(node), HashMap::default());
    for node in nodes.filter(|&node| row(node).len() > 1) {
        for &first in row(node) {
            let (mut seconds, mut thirds) = (row(first.neighbour), row(node));
            while let ([second, ..], [third, ..]) = (seconds, thirds) {
                if second.neighbour == third.neighbour {
                    let kind = (census.adjacency.label(node), first.kind(), second.kind(), third.bundle);
                    if !seen.contains(&kind) {
                        found.entry(kind).or_insert((node, [first, *second, *third]));
                    }
                }
                seconds = &seconds[usize::from(second.neighbour <= third.neighbour)..];
                thirds = &thirds[usize::from(third.neighbour <= second.neighbour)..];
            }
            if census.should_stop(builder) {
                return found;
            }
        }
    }
    found
}

/// The first and third link are `node`'s, and the second joins their neighbours.
fn add(census: &Census<'_>, node: u32, [first, second, third]: [Link; 3], builder: &mut LevelBuilder) {
    let edges = |node, link: Link| census.adjacency.half_edges(link).map(move |half| (node, half, link.neighbour));
    for one in edges(node, first) {
        for two in edges(first.neighbour, second) {
            if census.should_stop(builder) {
                return;
            }
            edges(node, third).for_each(|three| census.add(&[one, two, three], builder));
        }
    }
}
