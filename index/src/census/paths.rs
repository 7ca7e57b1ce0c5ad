//! The patterns of three edges that have a middle edge, and another edge at each of its ends.

use foldhash::{HashMap, HashSet};
use smallvec::SmallVec;

use super::links::{Link, MAX_LINKS_OF_A_KIND, NO_NODE};
use super::signatures::{Census, HalfEdgeNumbers};
use crate::level::LevelBuilder;
use crate::shape::HalfEdge;

/// About what the branches of a node take.
const BRANCHES_BYTES: usize = 512;

/// A half-edge of a node, with the first few neighbours that it leads to.
struct Branch {
    half: HalfEdge,
    number: u32,
    neighbours: SmallVec<[u32; MAX_LINKS_OF_A_KIND]>,
}

impl Branch {
    fn avoiding(&self, node: u32) -> impl Iterator<Item = u32> {
        self.neighbours.iter().copied().filter(move |&neighbour| neighbour != node)
    }
}

struct Paths<'a> {
    census: &'a Census<'a>,
    numbers: HalfEdgeNumbers,
    branches: HashMap<u32, Vec<Branch>>,
    /// Numbers the sets of half-edges that are left at a node when one link is taken away.
    remainders: HashMap<Vec<u32>, u32>,
    /// By the node's representative, the link's bundle, the label at its other end, and whether it is the node's own.
    known_remainders: HashMap<(u32, u32, u32, bool), u32>,
    /// The half-edge at the subject, the middle edge, and the half-edge at the object.
    seen: HashSet<(u32, u32, u32)>,
}

pub(super) fn mine(census: &Census<'_>, builder: &mut LevelBuilder) {
    let (numbers, branches, remainders, known_remainders, seen) = Default::default();
    let mut paths = Paths { census, numbers, branches, remainders, known_remainders, seen };
    // The classes of links that can add nothing more, and the same by the representatives of their ends.
    let (mut exhausted, mut quickly_exhausted) = (HashSet::default(), HashSet::default());
    let representatives = &census.representatives[..];
    for node in census.adjacency.nodes() {
        for &link in census.adjacency.links(node).iter().filter(|link| link.neighbour != NO_NODE) {
            if census.adjacency.half_edges(link).all(|half| half.incoming) {
                continue;
            }
            let ends = (representatives[node as usize], link.bundle, representatives[link.neighbour as usize]);
            if quickly_exhausted.contains(&ends) {
                continue;
            }
            let near = paths.remainder(node, link.neighbour, link.bundle, true);
            let class = (near, link.bundle, paths.remainder(link.neighbour, node, link.bundle, false));
            if exhausted.contains(&class) || paths.add_around(node, link, builder) {
                exhausted.insert(class);
                quickly_exhausted.insert(ends);
            }
        }
        // All of these only save time.
        if BRANCHES_BYTES * (paths.branches.len() + paths.remainders.len())
            + 32 * (paths.known_remainders.len() + quickly_exhausted.len())
            > census.memory
        {
            (paths.branches, paths.remainders, paths.known_remainders) = Default::default();
            (exhausted, quickly_exhausted) = Default::default();
        }
        if census.should_stop(builder) {
            return;
        }
    }
}

impl Paths<'_> {
    /// The number of the set of half-edges that `node` has apart from its link to `other`.
    fn remainder(&mut self, node: u32, other: u32, bundle: u32, is_own: bool) -> u32 {
        let key = (self.census.representatives[node as usize], bundle, self.census.adjacency.label(other).0, is_own);
        if let Some(&remainder) = self.known_remainders.get(&key) {
            return remainder;
        }
        self.compute_branches(node);
        let left = self.branches[&node].iter().filter(|branch| branch.avoiding(other).next().is_some());
        let next = self.remainders.len() as u32;
        let remainder = *self.remainders.entry(left.map(|branch| branch.number).collect()).or_insert(next);
        *self.known_remainders.entry(key).or_insert(remainder)
    }

    /// Adds the paths whose middle is `link`. Returns whether other links of its class can add nothing more.
    fn add_around(&mut self, subject: u32, link: Link, builder: &mut LevelBuilder) -> bool {
        let (census, object) = (self.census, link.neighbour);
        self.compute_branches(subject);
        self.compute_branches(object);
        let (at_subject, at_object) = (&self.branches[&subject], &self.branches[&object]);
        let mut is_exhausted = true;
        for middle in census.adjacency.half_edges(link).filter(|half| !half.incoming) {
            let number = self.numbers.of(census.adjacency.label(subject), middle);
            for left in at_subject.iter().filter(|left| left.avoiding(object).next().is_some()) {
                for right in at_object.iter().filter(|right| right.avoiding(subject).next().is_some()) {
                    let key = (left.number, number, right.number);
                    if self.seen.contains(&key) {
                        continue;
                    }
                    let mut ends = left.avoiding(object).flat_map(|a| right.avoiding(subject).map(move |b| (a, b)));
                    let Some((start, end)) = ends.find(|&(start, end)| start != end || start == NO_NODE) else {
                        is_exhausted = false;
                        continue;
                    };
                    self.seen.insert(key);
                    census.add(
                        &[(subject, middle, object), (subject, left.half, start), (object, right.half, end)],
                        builder,
                    );
                }
                if census.should_stop(builder) {
                    return false;
                }
            }
        }
        is_exhausted
    }

    fn compute_branches(&mut self, node: u32) {
        let adjacency = &self.census.adjacency;
        self.branches.entry(node).or_insert_with(|| {
            let edges = adjacency
                .sample(node)
                .flat_map(|link| adjacency.half_edges(link).map(move |half| (half, link.neighbour)));
            let mut edges: Vec<(HalfEdge, u32)> = edges.collect();
            edges.sort_unstable();
            let branch = |alike: &[(HalfEdge, u32)]| Branch {
                half: alike[0].0,
                number: self.numbers.of(adjacency.label(node), alike[0].0),
                neighbours: alike.iter().take(MAX_LINKS_OF_A_KIND).map(|edge| edge.1).collect(),
            };
            edges.chunk_by(|one, next| one.0 == next.0).map(branch).collect()
        });
    }
}
