//! The patterns of one size above 1, each with one instance as its proof.

use foldhash::HashMap;

use crate::shape::{Instance, Shape};
use crate::table::Table;

/// The shapes are canonical. An empty instance marks a pattern in doubt: its instance was deleted, and the
/// search for another has not ended. The patterns of a remote store have no instances and are not in doubt.
#[derive(Clone, Debug, Default)]
pub(crate) struct Level {
    pub patterns: Table<Shape, Instance>,
    pub in_doubt: usize,
}

impl Level {
    pub fn set(&mut self, shape: Shape, instance: Option<Instance>) {
        self.in_doubt += usize::from(instance.as_ref().is_some_and(Instance::is_empty));
        self.in_doubt -= usize::from(self.patterns.get(&shape).is_some_and(Instance::is_empty));
        self.patterns.set(shape, instance);
    }

    /// A quick test on the level of size 2, which most ways to add an edge to a large shape fail.
    pub fn allows_last_edge(&self, shape: &Shape) -> bool {
        shape.pairs_with_last().all(|pair| self.patterns.contains(&pair))
    }

    pub fn doubtful(&self) -> Vec<Shape> {
        let doubtful = self.patterns.with_value(Instance::is_empty).take(self.in_doubt);
        doubtful.map(|(shape, _)| shape.clone()).collect()
    }
}

/// A level that is being mined.
pub(crate) struct Harvest {
    patterns: HashMap<Shape, Instance>,
    /// More patterns than this show that the level is past the budget.
    enough: usize,
}

impl Harvest {
    /// Mining goes on a little past the `room` in the budget, so that a few deletions do not call for another try.
    pub fn new(room: usize) -> Self {
        Self { patterns: HashMap::default(), enough: room.saturating_add(room / 8 + 16) }
    }

    pub fn add(&mut self, shape: &Shape, instance: &[u32]) {
        let (shape, instance) = shape.canonical_with(instance);
        self.patterns.entry(shape).or_insert(instance);
    }

    pub fn has(&self, canonical: &Shape) -> bool {
        self.patterns.contains_key(canonical)
    }

    pub fn has_enough(&self) -> bool {
        self.patterns.len() > self.enough
    }

    pub fn into_level(self) -> Level {
        Level { patterns: self.patterns.into(), in_doubt: 0 }
    }
}
