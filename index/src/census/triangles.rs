//! The patterns that are cycles through three nodes.
//!
//! The upward links make a strictly triangular matrix `L`. The triangles are the entries of `L · L` under the mask `L`.

use foldhash::HashSet;

use super::links::Link;
use super::signatures::Census;
use crate::level::LevelBuilder;

pub(super) fn mine(census: &Census<'_>, builder: &mut LevelBuilder) {
    let (adjacency, row, mut seen) = (&census.adjacency, |node| census.upward.links(node), HashSet::default());
    for node in adjacency.nodes().filter(|&node| row(node).len() > 1) {
        for &first in row(node) {
            let (mut seconds, mut thirds) = (row(first.neighbour), row(node));
            while let ([second, ..], [third, ..]) = (seconds, thirds) {
                if second.neighbour == third.neighbour
                    && seen.insert((adjacency.label(node), first.kind(), second.kind(), third.bundle))
                {
                    add(census, node, [first, *second, *third], builder);
                }
                seconds = &seconds[usize::from(second.neighbour <= third.neighbour)..];
                thirds = &thirds[usize::from(third.neighbour <= second.neighbour)..];
            }
            if census.should_stop(builder) {
                return;
            }
        }
    }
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
