//! The patterns of three edges that have a middle edge, and another edge at each of its ends.

use foldhash::{HashMap, HashSet};
use smallvec::SmallVec;

use super::network::{ENOUGH, Link, NOBODY};
use super::signatures::{ArmNumbers, Census};
use crate::level::Harvest;
use crate::shape::Arm;

/// An arm of a node, with the first few neighbours that it leads to.
struct Branch {
    arm: Arm,
    number: u32,
    neighbours: SmallVec<[u32; ENOUGH]>,
}

impl Branch {
    fn avoiding(&self, node: u32) -> impl Iterator<Item = u32> {
        self.neighbours.iter().copied().filter(move |&neighbour| neighbour != node)
    }
}

struct Paths<'a> {
    census: &'a Census<'a>,
    numbers: ArmNumbers,
    branches: HashMap<u32, Vec<Branch>>,
    /// Numbers the sets of arms that are left at a node when one link is taken away.
    rests: HashMap<Vec<u32>, u32>,
    /// By the node's signature, the link's bundle, the label at its other end, and whether it is the node's own.
    known_rests: HashMap<(u32, u32, u32, bool), u32>,
    /// The arm at the subject, the middle edge, and the arm at the object.
    seen: HashSet<(u32, u32, u32)>,
}

pub(super) fn gather(census: &Census<'_>, harvest: &mut Harvest) {
    let (numbers, branches, rests, known_rests, seen) = Default::default();
    let mut paths = Paths { census, numbers, branches, rests, known_rests, seen };
    let mut settled = HashSet::default();
    for node in census.network.nodes() {
        for &link in census.network.links(node).iter().filter(|link| link.neighbour != NOBODY) {
            if census.network.arms(link).all(|arm| arm.incoming) {
                continue;
            }
            let near = paths.rest(node, link.neighbour, link.bundle, true);
            let class = (near, link.bundle, paths.rest(link.neighbour, node, link.bundle, false));
            if !settled.contains(&class) && paths.add_around(node, link, harvest) {
                settled.insert(class);
            }
        }
        if census.is_over(harvest) {
            return;
        }
    }
}

impl Paths<'_> {
    /// The number of the set of arms that `node` has apart from its link to `other`.
    fn rest(&mut self, node: u32, other: u32, bundle: u32, is_own: bool) -> u32 {
        let key = (self.census.signatures[node as usize], bundle, self.census.network.labels[other as usize].0, is_own);
        if let Some(&rest) = self.known_rests.get(&key) {
            return rest;
        }
        self.prepare(node);
        let left = self.branches[&node].iter().filter(|branch| branch.avoiding(other).next().is_some());
        let next = self.rests.len() as u32;
        let rest = *self.rests.entry(left.map(|branch| branch.number).collect()).or_insert(next);
        *self.known_rests.entry(key).or_insert(rest)
    }

    /// Returns whether no other link with the same arms beside it can add more.
    fn add_around(&mut self, subject: u32, link: Link, harvest: &mut Harvest) -> bool {
        let (census, object) = (self.census, link.neighbour);
        self.prepare(subject);
        self.prepare(object);
        let (at_subject, at_object) = (&self.branches[&subject], &self.branches[&object]);
        let mut is_settled = true;
        for middle in census.network.arms(link).filter(|arm| !arm.incoming) {
            let number = self.numbers.of(census.network.labels[subject as usize], middle);
            for left in at_subject.iter().filter(|left| left.avoiding(object).next().is_some()) {
                for right in at_object.iter().filter(|right| right.avoiding(subject).next().is_some()) {
                    let key = (left.number, number, right.number);
                    if self.seen.contains(&key) {
                        continue;
                    }
                    let mut ends = left.avoiding(object).flat_map(|a| right.avoiding(subject).map(move |b| (a, b)));
                    let Some((start, end)) = ends.find(|&(start, end)| start != end || start == NOBODY) else {
                        is_settled = false;
                        continue;
                    };
                    self.seen.insert(key);
                    census.add(
                        &[(subject, middle, object), (subject, left.arm, start), (object, right.arm, end)],
                        harvest,
                    );
                }
                if census.is_over(harvest) {
                    return false;
                }
            }
        }
        is_settled
    }

    fn prepare(&mut self, node: u32) {
        let network = &self.census.network;
        self.branches.entry(node).or_insert_with(|| {
            let mut sample = Vec::new();
            network.sample(node, &mut sample);
            let edges = sample.iter().flat_map(|&link| network.arms(link).map(move |arm| (arm, link.neighbour)));
            let mut edges: Vec<(Arm, u32)> = edges.collect();
            edges.sort_unstable();
            let branch = |alike: &[(Arm, u32)]| Branch {
                arm: alike[0].0,
                number: self.numbers.of(network.labels[node as usize], alike[0].0),
                neighbours: alike.iter().take(ENOUGH).map(|edge| edge.1).collect(),
            };
            edges.chunk_by(|one, next| one.0 == next.0).map(branch).collect()
        });
    }
}
