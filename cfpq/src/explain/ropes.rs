//! Paths that share their parts, so that joining two and comparing two take constant time.

use std::hash::BuildHasher;

use foldhash::quality::RandomState;
use hashbrown::HashMap;

use crate::Step;

const PRIME: u64 = (1 << 61) - 1;

pub(super) type RopeId = u32;

/// Two Karp–Rabin fingerprints of a path's edges, on random bases. Different paths of `n` edges have the same with a
/// chance of (n / 2⁶¹)².
pub(super) type Fingerprint = [u64; 2];

#[derive(Clone, Copy)]
enum Content {
    Empty,
    Edge(Step),
    Pair(RopeId, RopeId),
}

#[derive(Clone, Copy)]
pub(super) struct Rope {
    content: Content,
    pub length: u64,
    pub fingerprint: Fingerprint,
    /// The bases to the power of the length.
    shift: [u64; 2],
}

pub(super) struct Ropes {
    ropes: Vec<Rope>,
    edges: HashMap<Step, RopeId>,
    bases: [u64; 2],
}

impl Ropes {
    pub const EMPTY: RopeId = 0;

    pub fn new() -> Self {
        let empty = Rope { content: Content::Empty, length: 0, fingerprint: [0; 2], shift: [1; 2] };
        let bases = [0, 1].map(|lane| RandomState::default().hash_one(lane) % PRIME);
        Self { ropes: vec![empty], edges: HashMap::new(), bases }
    }

    pub fn get(&self, id: RopeId) -> &Rope {
        &self.ropes[id as usize]
    }

    pub fn edge(&mut self, step: Step) -> RopeId {
        *self.edges.entry(step).or_insert_with(|| {
            let id = self.ropes.len() as RopeId;
            self.ropes.push(Rope {
                content: Content::Edge(step),
                length: 1,
                fingerprint: [id.into(); 2],
                shift: self.bases,
            });
            id
        })
    }

    pub fn join(&mut self, first: RopeId, second: RopeId) -> RopeId {
        if first == Self::EMPTY || second == Self::EMPTY {
            return first.max(second);
        }
        let (left, right) = (self.get(first), self.get(second));
        let times = |a: u64, b: u64| (u128::from(a) * u128::from(b) % u128::from(PRIME)) as u64;
        self.ropes.push(Rope {
            content: Content::Pair(first, second),
            length: left.length.saturating_add(right.length),
            fingerprint: [0, 1]
                .map(|at| (times(left.fingerprint[at], right.shift[at]) + right.fingerprint[at]) % PRIME),
            shift: [0, 1].map(|at| times(left.shift[at], right.shift[at])),
        });
        self.ropes.len() as RopeId - 1
    }

    pub fn steps(&self, id: RopeId) -> Vec<Step> {
        let (mut steps, mut pending) = (Vec::new(), vec![id]);
        while let Some(id) = pending.pop() {
            match self.get(id).content {
                Content::Empty => {}
                Content::Edge(step) => steps.push(step),
                Content::Pair(first, second) => pending.extend([second, first]),
            }
        }
        steps
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.ropes[..]) + 24 * self.edges.capacity()
    }
}
