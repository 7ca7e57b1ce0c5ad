//! The k shortest different paths of a chart's item, by k-best A* parsing (Pauls and Klein, 2009).
//!
//! Paths are built from their parts, in the order of the shortest whole path that each can be a part of. So little is built
//! that the answer does not use. An item keeps a path once, however it was derived, and keeps no more than k: a whole path
//! with any other part there would have k others before it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use confed_matrix::Reservation;
use hashbrown::{HashMap, HashSet};

use super::chart::{Chart, Derivation, ItemId};
use super::ropes::{Fingerprint, RopeId, Ropes};
use crate::components::Adjacency;
use crate::{Budget, Stopped};

const CHECK_EVERY: usize = 4096;

/// An item that is a part of the goal.
#[derive(Default)]
struct Part {
    /// The fewest edges that a whole path has beside those of this item.
    outside: u64,
    /// The items that are derived from it, and how.
    uses: Vec<(ItemId, Derivation)>,
    /// Shortest first.
    paths: Vec<RopeId>,
}

pub(super) struct Ranking<'a> {
    pub ropes: Ropes,
    parts: HashMap<ItemId, Part>,
    /// A path for an item, after the length of the shortest whole path with it. Among equals the newest comes first.
    agenda: BinaryHeap<(Reverse<u64>, usize, ItemId, RopeId)>,
    kept: HashSet<(ItemId, Fingerprint)>,
    /// Only whole paths up to this length count.
    longest: u64,
    work: usize,
    held: Reservation,
    budget: &'a dyn Budget,
}

impl<'a> Ranking<'a> {
    pub fn new(longest: u64, budget: &'a dyn Budget) -> Self {
        let (parts, agenda, kept, work, held) = Default::default();
        Self { ropes: Ropes::new(), parts, agenda, kept, longest, work, held, budget }
    }

    /// Up to `count` paths, shortest first. Takes a chart that keeps its derivations.
    pub fn rank(&mut self, chart: &Chart, goal: ItemId, count: usize) -> Result<Vec<RopeId>, Stopped> {
        for entry in self.find_parts(chart, goal)? {
            self.propose(entry, Ropes::EMPTY, Ropes::EMPTY)?;
        }
        while let Some((_, _, item, path)) = self.agenda.pop() {
            let part = self.parts.entry(item).or_default();
            if part.paths.len() == count || !self.kept.insert((item, self.ropes.get(path).fingerprint)) {
                continue;
            }
            part.paths.push(path);
            if item == goal && part.paths.len() == count {
                break;
            }
            // Joining the i-th path with the j-th makes one that has i × j others no longer than itself.
            let (uses, partners) = (std::mem::take(&mut part.uses), count / part.paths.len());
            for &(whole, derivation) in &uses {
                self.extend(item, path, whole, derivation, partners)?;
            }
            self.parts.entry(item).or_default().uses = uses;
        }
        Ok(self.parts.remove(&goal).map_or_else(Vec::new, |goal| goal.paths))
    }

    /// Dijkstra's algorithm from the goal down its derivations. Gives the entries that it comes to.
    fn find_parts(&mut self, chart: &Chart, goal: ItemId) -> Result<Vec<ItemId>, Stopped> {
        let derivations = chart.derivations.as_deref().unwrap_or_default();
        let by_item = Adjacency::new(chart.items.len(), derivations.iter().zip(0..).map(|(of, at)| (of.0, at)));
        let inside = |item: ItemId| chart.items[item as usize].length;
        let (mut queue, mut settled, mut entries) =
            (BinaryHeap::from([Reverse((0, goal))]), HashSet::new(), Vec::new());
        while let Some(Reverse((outside, item))) = queue.pop() {
            if !settled.insert(item) {
                continue;
            }
            self.parts.entry(item).or_default().outside = outside;
            for derivation in by_item.of(item).iter().map(|&at| derivations[at as usize].1) {
                self.check()?;
                // Each item that it is derived from, with the edges that the rest of the derivation adds.
                let parts = match derivation {
                    Derivation::Entry => {
                        entries.push(item);
                        [None, None]
                    }
                    Derivation::Test(before) => [Some((before, 0)), None],
                    Derivation::Edge(before, _) => [Some((before, 1)), None],
                    Derivation::Call(before, end) => [Some((before, inside(end))), Some((end, inside(before)))],
                };
                for (part, added) in parts.into_iter().flatten() {
                    let outside = u64::saturating_add(outside, added);
                    if outside.saturating_add(inside(part)) <= self.longest {
                        self.parts.entry(part).or_default().uses.push((item, derivation));
                        queue.push(Reverse((outside, part)));
                    }
                }
            }
        }
        Ok(entries)
    }

    /// Proposes for `whole` what a derivation makes of a new path of `item`, with so many paths of its other item.
    fn extend(
        &mut self,
        item: ItemId,
        path: RopeId,
        whole: ItemId,
        derivation: Derivation,
        partners: usize,
    ) -> Result<(), Stopped> {
        match derivation {
            Derivation::Entry | Derivation::Test(_) => self.propose(whole, path, Ropes::EMPTY),
            Derivation::Edge(_, step) => {
                let edge = self.ropes.edge(step);
                self.propose(whole, path, edge)
            }
            Derivation::Call(before, end) => {
                let other = if item == before { end } else { before };
                (0..self.parts[&other].paths.len().min(partners)).try_for_each(|position| {
                    let partner = self.parts[&other].paths[position];
                    if item == before { self.propose(whole, path, partner) } else { self.propose(whole, partner, path) }
                })
            }
        }
    }

    fn propose(&mut self, item: ItemId, first: RopeId, second: RopeId) -> Result<(), Stopped> {
        let lengths = [first, second].map(|part| self.ropes.get(part).length);
        let whole = lengths.into_iter().fold(self.parts[&item].outside, u64::saturating_add);
        if whole <= self.longest {
            self.agenda.push((Reverse(whole), self.work, item, self.ropes.join(first, second)));
        }
        self.check()
    }

    fn check(&mut self) -> Result<(), Stopped> {
        self.work += 1;
        if !self.work.is_multiple_of(CHECK_EVERY) {
            return Ok(());
        }
        // Each unit of work has added about one use, one proposal or one path.
        self.held.resize(self.ropes.bytes() + 128 * self.parts.len() + 48 * self.work, self.budget)
    }
}

impl Drop for Ranking<'_> {
    fn drop(&mut self) {
        self.held.clear(self.budget);
    }
}
