//! The patterns that are cycles through three nodes.
//!
//! Each link is kept at its end of lower degree, which makes a strictly triangular matrix `L` with short rows even at
//! hubs. The triangles are the entries of `L · L` under the mask `L`.

use foldhash::HashSet;

use super::network::{Link, NOBODY};
use super::signatures::Census;
use crate::level::Harvest;

pub(super) fn gather(census: &Census<'_>, harvest: &mut Harvest) {
    let network = &census.network;
    let rank = |node: u32| (network.links(node).len(), node);
    let (mut starts, mut upward) = (vec![0], Vec::new());
    for node in network.nodes() {
        let leads_up = |link: &&Link| link.neighbour != NOBODY && rank(link.neighbour) > rank(node);
        upward.extend(network.links(node).iter().filter(leads_up));
        starts.push(upward.len());
    }
    let row = |node: u32| -> &[Link] { &upward[starts[node as usize]..starts[node as usize + 1]] };

    // For each node, the last row that led to it, and its place in that row.
    let mut mask = vec![(NOBODY, 0); network.terms.len()];
    let mut seen = HashSet::default();
    for node in network.nodes().filter(|&node| row(node).len() > 1) {
        (0u32..).zip(row(node)).for_each(|(place, link)| mask[link.neighbour as usize] = (node, place));
        for &first in row(node) {
            for &second in row(first.neighbour).iter().filter(|link| mask[link.neighbour as usize].0 == node) {
                let third = row(node)[mask[second.neighbour as usize].1 as usize];
                if seen.insert((network.labels[node as usize], first.sort(), second.sort(), third.bundle)) {
                    add(census, node, [first, second, third], harvest);
                }
            }
            if census.is_over(harvest) {
                return;
            }
        }
    }
}

/// The first and third link are `node`'s, and the second joins their neighbours.
fn add(census: &Census<'_>, node: u32, [first, second, third]: [Link; 3], harvest: &mut Harvest) {
    let edges = |node, link: Link| census.network.arms(link).map(move |arm| (node, arm, link.neighbour));
    for one in edges(node, first) {
        for two in edges(first.neighbour, second) {
            if census.is_over(harvest) {
                return;
            }
            edges(node, third).for_each(|three| census.add(&[one, two, three], harvest));
        }
    }
}
