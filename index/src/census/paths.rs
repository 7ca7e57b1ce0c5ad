//! The patterns of three edges that have a middle edge, and another edge at each of its ends.

use foldhash::{HashMap, HashSet};
use smallvec::SmallVec;

use super::network::ENOUGH;
use super::{Arm, ArmNumbers, Census, Harvest, Link, NOBODY};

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
    /// The arm at the subject, the middle edge, and the arm at the object.
    seen: HashSet<(u32, u32, u32)>,
}

pub(super) fn gather(census: &Census<'_>, harvest: &mut Harvest) {
    let mut paths =
        Paths { census, numbers: ArmNumbers::default(), branches: HashMap::default(), seen: HashSet::default() };
    let mut settled = HashSet::default();
    for node in census.network.nodes() {
        for &link in census.network.links(node).iter().filter(|link| link.neighbour != NOBODY) {
            if census.network.arms(link).all(|arm| arm.incoming) {
                continue;
            }
            let class = (census.signatures[node as usize], link.bundle, census.signatures[link.neighbour as usize]);
            if !settled.contains(&class) && paths.add_around(node, link, harvest) {
                settled.insert(class);
            }
            if census.is_over(harvest) {
                return;
            }
        }
    }
}

impl Paths<'_> {
    /// Returns whether no other link between the same signatures can add more.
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
