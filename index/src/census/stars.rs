//! The patterns in which one node is on every edge.

use foldhash::HashSet;

use super::links::{Link, NO_NODE};
use super::signatures::{Census, HalfEdgeNumbers};
use crate::level::LevelBuilder;
use crate::shape::HalfEdge;

/// An edge at the centre.
#[derive(Clone, Copy)]
struct Spoke {
    half: HalfEdge,
    /// See [`HalfEdgeNumbers`].
    number: u32,
    link: Link,
    /// How many links of its link's kind come before that link.
    rank: usize,
}

impl Spoke {
    /// Links of one kind are interchangeable, so a star only ever takes the first ones.
    fn can_follow(&self, previous: &Self) -> bool {
        self.rank == 0 || (self.link.kind() == previous.link.kind() && self.rank <= previous.rank + 1)
    }

    /// Its half-edge, and whether it leads where the `previous` spoke does.
    fn key(&self, previous: &Self) -> u32 {
        2 * self.number + u32::from(self.link.neighbour == previous.link.neighbour && self.link.neighbour != NO_NODE)
    }
}

pub(super) fn mine(census: &Census<'_>, size: usize, builder: &mut LevelBuilder) {
    let (mut numbers, mut seen) = (HalfEdgeNumbers::default(), HashSet::default());
    let (mut sample, mut spokes) = (Vec::new(), Vec::new());
    for centre in census.adjacency.nodes().filter(|&node| census.representatives[node as usize] == node) {
        sample.clear();
        sample.extend(census.adjacency.sample(centre));
        spokes.clear();
        for (rank, &link) in sample.chunk_by(|a, b| a.kind() == b.kind()).flat_map(|alike| alike.iter().enumerate()) {
            let mut number = |half| numbers.of(census.adjacency.label(centre), half);
            spokes.extend(census.adjacency.half_edges(link).map(|half| Spoke {
                half,
                number: number(half),
                link,
                rank,
            }));
        }
        let edge = |spoke: &Spoke| (centre, spoke.half, spoke.link.neighbour);
        let after = |position: usize| {
            let (spokes, previous) = (&spokes, &spokes[position]);
            (position + 1..spokes.len()).map(|next| (next, &spokes[next])).filter(|(_, next)| next.can_follow(previous))
        };
        for (position, first) in spokes.iter().enumerate().filter(|(_, spoke)| spoke.rank == 0) {
            for (position, second) in after(position) {
                if census.should_stop(builder) {
                    return;
                }
                if size == 2 {
                    if seen.insert((first.number, second.key(first), 0)) {
                        census.add(&[edge(first), edge(second)], builder);
                    }
                    continue;
                }
                for (_, third) in after(position) {
                    if seen.insert((first.number, second.key(first), third.key(second))) {
                        census.add(&[edge(first), edge(second), edge(third)], builder);
                    }
                }
            }
        }
    }
}
