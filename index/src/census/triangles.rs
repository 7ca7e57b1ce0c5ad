//! The patterns that are cycles through three nodes.
//!
//! Each link is kept at its end of lower degree, which makes a strictly triangular matrix `L` with short rows even at
//! hubs. The triangles are the entries of `L · L` under the mask `L`.

use foldhash::HashSet;

use super::adjacency::{Link, NO_NODE};
use super::signatures::Census;
use crate::level::LevelBuilder;

pub(super) fn mine(census: &Census<'_>, builder: &mut LevelBuilder) {
    let adjacency = &census.adjacency;
    let rank = |node: u32| (adjacency.links(node).len(), node);
    let (mut starts, mut upward) = (vec![0], Vec::new());
    for node in adjacency.nodes() {
        let leads_up = |link: &&Link| link.neighbour != NO_NODE && rank(link.neighbour) > rank(node);
        upward.extend(adjacency.links(node).iter().filter(leads_up));
        starts.push(upward.len());
    }
    let row = |node: u32| -> &[Link] { &upward[starts[node as usize]..starts[node as usize + 1]] };

    // For each node, the last row that led to it, and its place in that row.
    let mut mask = vec![(NO_NODE, 0); adjacency.terms.len()];
    let mut seen = HashSet::default();
    for node in adjacency.nodes().filter(|&node| row(node).len() > 1) {
        (0u32..).zip(row(node)).for_each(|(position, link)| mask[link.neighbour as usize] = (node, position));
        for &first in row(node) {
            for &second in row(first.neighbour).iter().filter(|link| mask[link.neighbour as usize].0 == node) {
                let third = row(node)[mask[second.neighbour as usize].1 as usize];
                if seen.insert((adjacency.labels[node as usize], first.kind(), second.kind(), third.bundle)) {
                    add(census, node, [first, second, third], builder);
                }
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
