//! The patterns in which one node is on every edge.

use foldhash::HashSet;

use super::network::{Link, NOBODY};
use super::signatures::{ArmNumbers, Census};
use crate::level::Harvest;
use crate::shape::Arm;

/// An edge at the centre.
#[derive(Clone, Copy)]
struct Spoke {
    arm: Arm,
    /// See [`ArmNumbers`].
    number: u32,
    link: Link,
    /// How many links of its link's sort come before that link.
    rank: usize,
}

impl Spoke {
    /// Links of one sort are alike, so a star only ever takes the first ones.
    fn can_follow(&self, previous: &Self) -> bool {
        self.rank == 0 || (self.link.sort() == previous.link.sort() && self.rank <= previous.rank + 1)
    }

    /// Its arm, and whether it leads where the `previous` spoke does.
    fn key(&self, previous: &Self) -> u32 {
        2 * self.number + u32::from(self.link.neighbour == previous.link.neighbour && self.link.neighbour != NOBODY)
    }
}

pub(super) fn gather(census: &Census<'_>, size: usize, harvest: &mut Harvest) {
    let (mut numbers, mut seen) = (ArmNumbers::default(), HashSet::default());
    let (mut sample, mut spokes) = (Vec::new(), Vec::new());
    for &centre in &census.examples {
        census.network.sample(centre, &mut sample);
        spokes.clear();
        for (rank, &link) in sample.chunk_by(|a, b| a.sort() == b.sort()).flat_map(|alike| alike.iter().enumerate()) {
            let mut number = |arm| numbers.of(census.network.labels[centre as usize], arm);
            spokes.extend(census.network.arms(link).map(|arm| Spoke { arm, number: number(arm), link, rank }));
        }
        let edge = |spoke: &Spoke| (centre, spoke.arm, spoke.link.neighbour);
        let after = |place: usize| {
            let (spokes, previous) = (&spokes, &spokes[place]);
            (place + 1..spokes.len()).map(|next| (next, &spokes[next])).filter(|(_, next)| next.can_follow(previous))
        };
        for (place, first) in spokes.iter().enumerate().filter(|(_, spoke)| spoke.rank == 0) {
            for (place, second) in after(place) {
                if census.is_over(harvest) {
                    return;
                }
                if size == 2 {
                    if seen.insert((first.number, second.key(first), 0)) {
                        census.add(&[edge(first), edge(second)], harvest);
                    }
                    continue;
                }
                for (_, third) in after(place) {
                    if seen.insert((first.number, second.key(first), third.key(second))) {
                        census.add(&[edge(first), edge(second), edge(third)], harvest);
                    }
                }
            }
        }
    }
}
