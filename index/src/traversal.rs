//! The depth-first traversal of a shape that gives its minimum DFSR code.
//!
//! From Basse, Gandon, Mirbel and Lo, "Incremental characterization of RDF Triple Stores" (2012), section 2.
//! A traversal starts at the subject of an edge. It takes every edge between discovered nodes as soon as it can,
//! and otherwise goes on from the node discovered last that has an edge left, along it or against it.
//! Codes compare step by step, and steps by the fields of [`Step`].

use smallvec::SmallVec;

use crate::shape::{Edge, LITERAL, Node, Shape};

/// Up to this many tied steps are tried in any order. More are sorted by [`Search::greedy_code`] first.
const FEW_TIES: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Step {
    predicate: u32,
    subject_label: u32,
    /// `None` for a literal.
    object_label: Option<u32>,
    subject_time: u16,
    object_time: u16,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Traversal {
    /// In the order of their discovery.
    pub nodes: SmallVec<[Node; 16]>,
    /// The positions of the edges, in the order in which they are taken.
    pub edges: SmallVec<[u8; 16]>,
    code: SmallVec<[Step; 4]>,
}

pub(crate) fn minimum(shape: &Shape) -> Traversal {
    if shape.size() == 0 {
        return Traversal { nodes: shape.nodes().collect(), ..Traversal::default() };
    }
    let times = SmallVec::from_elem(0, shape.labels.len());
    let is_taken = SmallVec::from_elem(false, shape.size());
    let mut search =
        Search { shape, times, is_taken, clock: 0, current: Traversal::default(), best: None, is_greedy: false };
    search.descend();
    search.best.expect("a connected shape has a traversal")
}

struct Search<'a> {
    shape: &'a Shape,
    /// When each node was discovered, from 1 on; 0 if it has not been.
    times: SmallVec<[u16; 8]>,
    clock: u16,
    /// By edge.
    is_taken: SmallVec<[bool; 16]>,
    current: Traversal,
    best: Option<Traversal>,
    /// Whether it takes the first of equal steps and no other.
    is_greedy: bool,
}

impl Search<'_> {
    /// Tries each least next step, and returns the number of steps to go back to.
    fn descend(&mut self) -> usize {
        let depth = self.current.edges.len();
        let Some((step, mut ties)) = self.least_steps() else { return self.finish_traversal() };
        self.current.code.push(step);
        let mut back_to = depth;
        if self.is_greedy {
            ties.truncate(1);
        } else if ties.len() > FEW_TIES
            && self.best.as_ref().is_none_or(|best| self.current.code[..] < best.code[..=depth])
        {
            ties.sort_by_cached_key(|&position| self.greedy_code(position, step));
        }
        if self.best.as_ref().is_none_or(|best| self.current.code[..] <= best.code[..=depth]) {
            for position in ties {
                back_to = back_to.min(self.take(position, step));
                if back_to < depth {
                    break;
                }
            }
        }
        self.current.code.pop();
        back_to
    }

    /// The code of one traversal that goes on with this edge. Trying the most promising edge first spares the search
    /// from working out the best traversal after each of the others.
    fn greedy_code(&self, position: u8, step: Step) -> Option<SmallVec<[Step; 4]>> {
        let (times, is_taken, current) = (self.times.clone(), self.is_taken.clone(), self.current.clone());
        let mut search = Search { times, is_taken, current, best: None, is_greedy: true, ..*self };
        search.take(position, step);
        search.best.map(|best| best.code)
    }

    /// A second traversal with the best code shows an automorphism: all that follows the step where the two diverge has
    /// been seen already. Backtracking to there keeps a star of n equal branches from costing n! traversals.
    fn finish_traversal(&mut self) -> usize {
        match &self.best {
            Some(best) if best.code == self.current.code => {
                best.edges.iter().zip(&self.current.edges).take_while(|(one, other)| one == other).count()
            }
            _ => self.best.insert(self.current.clone()).edges.len(),
        }
    }

    fn take(&mut self, position: u8, step: Step) -> usize {
        let (edge, clock, known) = (self.shape.edges[usize::from(position)], self.clock, self.current.nodes.len());
        for (node, time) in [(edge.from, step.subject_time), (edge.to, step.object_time)] {
            self.clock = self.clock.max(time);
            if node != LITERAL && self.time(node) == 0 {
                self.times[usize::from(node)] = time;
                self.current.nodes.push(node);
            }
        }
        self.current.edges.push(position);
        self.is_taken[usize::from(position)] = true;
        let back_to = self.descend();
        self.is_taken[usize::from(position)] = false;
        self.current.edges.pop();
        self.current.nodes.drain(known..).for_each(|node| self.times[usize::from(node)] = 0);
        self.clock = clock;
        back_to
    }

    fn time(&self, node: Node) -> u16 {
        self.times.get(usize::from(node)).copied().unwrap_or(0)
    }

    /// The least step that can come next, and the different edges that give it.
    fn least_steps(&self) -> Option<(Step, SmallVec<[u8; 16]>)> {
        let edges = &self.shape.edges;
        let mut least = None;
        let mut ties = SmallVec::<[u8; 16]>::new();
        for (position, &edge) in (0..).zip(edges).filter(|&(position, _)| !self.is_taken[usize::from(position)]) {
            let (from, to) = (self.time(edge.from), self.time(edge.to));
            let turn = if from > 0 && to > 0 { 0 } else { u16::MAX - from.max(to) };
            let rank = (turn, self.step(edge));
            if least.is_none_or(|least| rank < least) {
                least = Some(rank);
                ties.clear();
            }
            if least == Some(rank) && ties.iter().all(|&tie| edges[usize::from(tie)] != edge) {
                ties.push(position);
            }
        }
        Some((least?.1, ties))
    }

    fn step(&self, edge: Edge) -> Step {
        let subject_time = Some(self.time(edge.from)).filter(|&time| time > 0).unwrap_or(self.clock + 1);
        let object_time = match self.time(edge.to) {
            _ if edge.to == edge.from => subject_time,
            0 => self.clock.max(subject_time) + 1,
            time => time,
        };
        Step {
            predicate: edge.predicate,
            subject_label: self.shape.label(edge.from).0,
            object_label: (edge.to != LITERAL).then(|| self.shape.label(edge.to).0),
            subject_time,
            object_time,
        }
    }
}
