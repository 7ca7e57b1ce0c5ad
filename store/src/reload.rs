//! The change from a dataset to a fresh load of its files, whose blank nodes are all new.
//!
//! Invariant: the change leads to the fresh quads up to the names of blank nodes, however those are paired.
//! Pairing them well only makes it small. Nodes get colours by colour refinement (Weisfeiler and Leman), the rarest
//! colours are paired first, and each pair is propagated to its neighbours. Trees, such as OWL's lists and class
//! expressions, are hashed whole, so equal ones are paired without a fault at any depth.

use std::hash::{BuildHasher, Hash};

use foldhash::quality::FixedState;
use foldhash::{HashMap, HashMapExt};

use crate::{Change, Dataset, Dictionary, GraphName, Quads, TermId, TermKind, Triple};

/// Refining a component stops once it has read this many edges, or its own `MIN_ROUNDS` times if that is more. Nodes that
/// differ only farther away are told apart by propagating pairs.
const MAX_REFINED_EDGES: usize = 1 << 24;
const MIN_ROUNDS: usize = 16;

/// Subject, predicate, object and graph.
type Quad = [Option<TermId>; 4];

/// What pairing takes for each place at which a quad has a blank node, on both sides together.
const BYTES_PER_BLANK: usize = 128;

/// A dataset beside a fresh load of its files.
#[derive(Debug)]
pub struct Reload {
    pub old: Dataset,
    pub fresh: Dataset,
    /// It has the terms of both.
    pub dictionary: Dictionary,
    old_names: HashMap<TermId, TermId>,
    fresh_names: HashMap<TermId, TermId>,
}

impl Reload {
    /// If the blank nodes of the two do not fit in `memory`, none is paired.
    pub fn new(old: &Dataset, fresh: &Dataset, dictionary: &Dictionary, memory: usize) -> Self {
        let blanks = |dataset| Blanks::of(dataset, dictionary, memory / BYTES_PER_BLANK);
        let old_names = match rayon::join(|| blanks(old), || blanks(fresh)) {
            (Some(old), Some(fresh)) => Pairing::of(&old, &fresh),
            _ => HashMap::new(),
        };
        let fresh_names = old_names.iter().map(|(&fresh, &old)| (old, fresh)).collect();
        Self { old: old.clone(), fresh: fresh.clone(), dictionary: dictionary.clone(), old_names, fresh_names }
    }

    /// For quads that are in memory anyway.
    pub fn of_quads(old: &Dataset, fresh: Quads, dictionary: &Dictionary) -> Self {
        Self::new(old, &Dataset::default().changed(&Change::adding(fresh)), dictionary, usize::MAX)
    }

    /// In the old names of their blank nodes, where those have one.
    pub fn added(&self) -> impl Iterator<Item = (GraphName, Triple)> {
        let unshared = self.fresh.without(&self.old).map(|quad| renamed(quad, &self.old_names));
        unshared.filter(|&quad| self.old_names.is_empty() || !self.old.contains(quad))
    }

    pub fn removed(&self) -> impl Iterator<Item = (GraphName, Triple)> {
        let is_kept = |&quad: &_| !self.fresh_names.is_empty() && self.fresh.contains(renamed(quad, &self.fresh_names));
        self.old.without(&self.fresh).filter(move |quad| !is_kept(quad))
    }

    pub fn dropped(&self) -> impl Iterator<Item = TermId> {
        let unshared = self.old.named_graphs().names_not_in(self.fresh.named_graphs());
        unshared.filter(|name| !self.fresh_names.get(name).is_some_and(|&fresh| self.fresh.named_graphs().has(fresh)))
    }

    pub fn change(&self) -> Change {
        let (removed, added) = rayon::join(|| self.removed().collect(), || self.added().collect());
        Change { removed, added, created: Vec::new(), dropped: self.dropped().collect() }
    }
}

fn renamed((graph, triple): (GraphName, Triple), names: &HashMap<TermId, TermId>) -> (GraphName, Triple) {
    let name = |term: TermId| names.get(&term).copied().unwrap_or(term);
    (graph.map(name), triple.map(name))
}

/// The blank nodes of a dataset, numbered from 0.
#[derive(Default)]
struct Blanks {
    terms: Vec<TermId>,
    /// For each node, the other blank nodes in its quads, each with a hash of the quad and of the two positions in it.
    neighbours: Vec<Vec<(u64, usize)>>,
    /// For each node, a hash of its own quads.
    initial_colours: Vec<u64>,
}

impl Blanks {
    /// `None` if they are at more than `most` places in its quads.
    fn of(dataset: &Dataset, dictionary: &Dictionary, mut most: usize) -> Option<Self> {
        let (mut blanks, mut numbers) = (Self::default(), HashMap::new());
        for (graph, [subject, predicate, object]) in dataset.quads() {
            let mut quad: Quad = [Some(subject), Some(predicate), Some(object), graph];
            let nodes = quad.each_mut().map(|term| {
                let term = term.take_if(|&mut term| dictionary.kind(term) == TermKind::Blank)?;
                Some(*numbers.entry(term).or_insert_with(|| blanks.push(term)))
            });
            let positions = || nodes.iter().enumerate().filter_map(|(position, node)| Some((position, (*node)?)));
            for (position, node) in positions() {
                most = most.checked_sub(1)?;
                let role = hash((quad, position, nodes.map(|other| other.map(|other| other == node))));
                blanks.initial_colours[node] = blanks.initial_colours[node].wrapping_add(role);
                let others = positions().filter(|&(_, other)| other != node);
                blanks.neighbours[node].extend(others.map(|(there, other)| (hash((role, there)), other)));
            }
        }
        Some(blanks)
    }

    fn push(&mut self, term: TermId) -> usize {
        self.terms.push(term);
        self.neighbours.push(Vec::new());
        self.initial_colours.push(0);
        self.terms.len() - 1
    }

    /// Takes off the leaves, layer by layer, and adds the colour of each to its parent's. Gives each with its parent.
    fn hash_subtrees(&self, colours: &mut [u64]) -> Vec<[usize; 2]> {
        let (mut degrees, mut branches) = (Vec::from_iter(self.neighbours.iter().map(Vec::len)), Vec::new());
        let mut leaves = Vec::from_iter((0..degrees.len()).filter(|&node| degrees[node] == 1));
        while !leaves.is_empty() {
            // Of two leaves that are each other's neighbour, neither is the parent.
            let parent = |leaf: usize| Some((leaf, *self.neighbours[leaf].iter().find(|own| degrees[own.1] > 1)?));
            for (leaf, (role, parent)) in Vec::from_iter(leaves.drain(..).filter_map(parent)) {
                colours[parent] = colours[parent].wrapping_add(hash((role, colours[leaf])));
                degrees[parent] -= 1;
                leaves.extend((degrees[parent] == 1).then_some(parent));
                branches.push([leaf, parent]);
            }
        }
        branches
    }

    /// For each node, a hash of its surroundings and of its connected component of blank nodes.
    fn refined_colours(&self) -> Vec<u64> {
        let mut colours = self.initial_colours.clone();
        let (branches, mut is_core) = (self.hash_subtrees(&mut colours), vec![true; colours.len()]);
        branches.iter().for_each(|&[node, _]| is_core[node] = false);
        let mut is_seen = vec![false; colours.len()];
        for first in (0..colours.len()).filter(|&node| is_core[node]) {
            let mut core = Vec::from_iter((!std::mem::replace(&mut is_seen[first], true)).then_some(first));
            let mut next = 0;
            while let Some(&node) = core.get(next) {
                let others = self.neighbours[node].iter().map(|&(_, other)| other).filter(|&other| is_core[other]);
                core.extend(others.filter(|&other| !std::mem::replace(&mut is_seen[other], true)));
                next += 1;
            }
            if core.len() > 1 {
                self.refine(&core, &mut colours);
            }
        }
        for [node, parent] in branches.into_iter().rev() {
            colours[node] = hash((colours[node], colours[parent]));
        }
        colours
    }

    /// Takes what is left of a component without its subtrees, and goes on until a round tells no more nodes apart.
    fn refine(&self, core: &[usize], colours: &mut [u64]) {
        let (edges, mut known) = (core.iter().map(|&node| self.neighbours[node].len()).sum::<usize>(), 0);
        for _ in 0..MIN_ROUNDS.max(MAX_REFINED_EDGES / edges) {
            let around =
                |node: usize| sum(self.neighbours[node].iter().map(|&(role, other)| hash((role, colours[other]))));
            let mut next = Vec::from_iter(core.iter().map(|&node| hash((colours[node], around(node)))));
            core.iter().zip(&next).for_each(|(&node, &colour)| colours[node] = colour);
            next.sort_unstable();
            next.dedup();
            if std::mem::replace(&mut known, next.len()) == next.len() {
                break;
            }
        }
        let whole = sum(core.iter().map(|&node| colours[node]));
        core.iter().for_each(|&node| colours[node] = hash((colours[node], whole)));
    }
}

/// In each array of two, the first entry is for the old dataset and the second for the new one.
struct Pairing<'a> {
    sides: [&'a Blanks; 2],
    is_paired: [Vec<bool>; 2],
    pairs: Vec<[usize; 2]>,
}

impl<'a> Pairing<'a> {
    /// The old name of each new blank node that has one.
    fn of(old: &'a Blanks, new: &'a Blanks) -> HashMap<TermId, TermId> {
        let sides = [old, new];
        let mut pairing = Self { sides, is_paired: sides.map(|side| vec![false; side.terms.len()]), pairs: Vec::new() };
        pairing.pair_by([&old.refined_colours(), &new.refined_colours()]);
        // In a component that was edited, the nodes whose own quads are the same can still be kept.
        pairing.pair_by([&old.initial_colours, &new.initial_colours]);
        pairing.pairs.iter().map(|pair| (new.terms[pair[1]], old.terms[pair[0]])).collect()
    }

    /// Each choice is followed through before the next is made, so that later ones agree with it.
    fn pair_by(&mut self, colours: [&[u64]; 2]) {
        let (mut choices, mut next) = (self.classes(|side| colours[side].iter().copied().zip(0..)), self.pairs.len());
        while let Some(mut class) = choices.pop() {
            if self.pair_one(&mut class) {
                choices.push(class);
            }
            while let Some(&pair) = self.pairs.get(next) {
                self.propagate(pair, colours, &mut choices);
                next += 1;
            }
        }
    }

    /// Pairs the neighbours that leave no choice, and adds the others to `choices`.
    fn propagate(&mut self, pair: [usize; 2], colours: [&[u64]; 2], choices: &mut Vec<[Vec<usize>; 2]>) {
        let sides = self.sides;
        let around = |side: usize| {
            let neighbours = sides[side].neighbours[pair[side]].iter();
            neighbours.map(move |&(role, other)| (hash((role, colours[side][other])), other))
        };
        for mut class in self.classes(around) {
            if class.iter().all(|nodes| nodes.len() == 1) {
                self.pair_one(&mut class);
            } else {
                choices.push(class);
            }
        }
    }

    /// The nodes without a partner, by colour, for the colours that both sides have, the rarest last. Each list ends in its
    /// earliest node, since nodes that look alike most likely correspond in the order in which they were read.
    fn classes<I: Iterator<Item = (u64, usize)>>(&self, coloured: impl Fn(usize) -> I) -> Vec<[Vec<usize>; 2]> {
        let mut classes = HashMap::<u64, [Vec<usize>; 2]>::new();
        for side in 0..2 {
            for (colour, node) in coloured(side).filter(|&(_, node)| !self.is_paired[side][node]) {
                classes.entry(colour).or_default()[side].push(node);
            }
        }
        classes.retain(|_, class| class.iter().all(|nodes| !nodes.is_empty()));
        for (nodes, side) in classes.values_mut().flat_map(|class| class.iter_mut().zip(self.sides)) {
            nodes.sort_unstable_by_key(|&node| std::cmp::Reverse(side.terms[node]));
        }
        let mut classes = Vec::from_iter(classes);
        classes.sort_unstable_by_key(|(colour, [old, new])| std::cmp::Reverse((old.len() + new.len(), *colour)));
        classes.into_iter().map(|(_, class)| class).collect()
    }

    fn pair_one(&mut self, class: &mut [Vec<usize>; 2]) -> bool {
        let mut next = |side: usize| std::iter::from_fn(|| class[side].pop()).find(|&node| !self.is_paired[side][node]);
        let (Some(old), Some(new)) = (next(0), next(1)) else { return false };
        (self.is_paired[0][old], self.is_paired[1][new]) = (true, true);
        self.pairs.push([old, new]);
        true
    }
}

fn hash(value: impl Hash) -> u64 {
    FixedState::default().hash_one(value)
}

fn sum(hashes: impl Iterator<Item = u64>) -> u64 {
    hashes.fold(0, u64::wrapping_add)
}
