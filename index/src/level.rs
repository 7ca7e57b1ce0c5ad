//! The patterns of one size above 1, each with one instance (an embedding in the graph) as its witness.

use foldhash::HashMap;

use crate::overlay_map::OverlayMap;
use crate::shape::{Instance, Shape};

/// The shapes are canonical. An empty instance marks a pattern as unverified: its instance was deleted, and the
/// search for another has not ended. The patterns of a remote store have no instances, yet count as verified.
#[derive(Clone, Debug, Default)]
pub(crate) struct Level {
    pub patterns: OverlayMap<Shape, Instance>,
    pub unverified: usize,
}

impl Level {
    pub fn set(&mut self, shape: Shape, instance: Option<Instance>) {
        self.unverified += usize::from(instance.as_ref().is_some_and(Instance::is_empty));
        self.unverified -= usize::from(self.patterns.get(&shape).is_some_and(Instance::is_empty));
        self.patterns.set(shape, instance);
    }

    /// For the level of size 2: whether it has each pair that the last edge is in. This prunes most large candidates.
    pub fn allows_last_edge(&self, shape: &Shape) -> bool {
        shape.pairs_with_last().all(|pair| self.patterns.contains(&pair))
    }

    pub fn unverified_shapes(&self) -> Vec<Shape> {
        let unverified = self.patterns.with_value(Instance::is_empty).take(self.unverified);
        unverified.map(|(shape, _)| shape.clone()).collect()
    }
}

/// A level that is being mined.
pub(crate) struct LevelBuilder {
    patterns: HashMap<Shape, Instance>,
    /// More patterns than this show that the level is past the budget.
    limit: usize,
}

impl LevelBuilder {
    /// Mining goes on a little past the `room` in the budget, so that a few deletions do not call for another try.
    pub fn new(room: usize) -> Self {
        Self { patterns: HashMap::default(), limit: room.saturating_add(room / 8 + 16) }
    }

    pub fn add(&mut self, shape: &Shape, instance: &[u32]) {
        let (shape, instance) = shape.canonical_with(instance);
        self.patterns.entry(shape).or_insert(instance);
    }

    pub fn has(&self, canonical: &Shape) -> bool {
        self.patterns.contains_key(canonical)
    }

    pub fn is_over_budget(&self) -> bool {
        self.patterns.len() > self.limit
    }

    pub fn into_level(self) -> Level {
        Level { patterns: self.patterns.into(), unverified: 0 }
    }
}
