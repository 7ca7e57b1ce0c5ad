//! An index on disk: a full image, and the edits of each commit since. Each is a [`Delta`]; the image's is from an empty index.
//!
//! The layout is a released format, described in `docs/index.md`. A change to any type in it needs a new version.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::labels::{ANONYMOUS, Label, Labels, TypeSet};
use crate::level::Level;
use crate::overlay_map::Edits;
use crate::shape::{EdgeKind, Instance, Shape};
use crate::terms::{Place, TermStatistics};
use crate::{Index, Settings};

const VERSION: u8 = 1;

#[derive(Serialize, Deserialize)]
pub(crate) struct Delta {
    version: u8,
    settings: Settings,
    mined_to: usize,
    places: Edits<Place<u32>, Arc<TermStatistics>>,
    type_sets: Edits<Label, TypeSet>,
    kinds: Edits<EdgeKind, u64>,
    /// From size 2 on. Levels beyond these are dropped.
    levels: Vec<Edits<Shape, Instance>>,
    surplus: Edits<Shape, Instance>,
}

impl Delta {
    /// False only if the patterns are those of `older`.
    pub fn changes_patterns(&self, older: &Index) -> bool {
        self.mined_to != older.mined_to
            || self.type_sets.iter().any(|(label, set)| set.is_some() != older.labels.sets.contains(label))
            || self.kinds.iter().any(|(kind, count)| count.is_some() != older.kinds.contains(kind))
            || self.levels.iter().any(|edits| !edits.is_empty())
    }
}

impl Index {
    pub fn to_bytes(&self) -> Vec<u8> {
        self.edits_since(&Self::empty(self.settings))
    }

    /// What turns `older` into this index. Its size follows what differs, whatever the two have been through.
    pub fn edits_since(&self, older: &Self) -> Vec<u8> {
        postcard::to_stdvec(&self.delta_since(older)).expect("numbers, strings and lists can be written to memory")
    }

    /// `None` unless the bytes are those of an index whose ids are all below `terms`.
    pub fn from_bytes(image: &[u8], increments: &[Vec<u8>], terms: u32) -> Option<Self> {
        let mut index = Self::empty(Settings::default());
        for bytes in [image].into_iter().chain(increments.iter().map(Vec::as_slice)) {
            index.apply(postcard::from_bytes(bytes).ok()?)?;
        }
        index.compact();
        index.labels = Labels::from_sets(index.labels.sets);
        index.fits(terms).then_some(index)
    }

    pub(crate) fn delta_since(&self, older: &Self) -> Delta {
        let none = Level::default();
        let edits = |(position, level): (usize, &Level)| {
            level.patterns.edits_since(&older.levels.get(position).unwrap_or(&none).patterns)
        };
        Delta {
            version: VERSION,
            settings: self.settings,
            mined_to: self.mined_to,
            places: self.places.edits_since(&older.places),
            type_sets: self.labels.sets.edits_since(&older.labels.sets),
            kinds: self.kinds.edits_since(&older.kinds),
            levels: self.levels.iter().enumerate().map(edits).collect(),
            surplus: self.surplus.patterns.edits_since(&older.surplus.patterns),
        }
    }

    fn apply(&mut self, delta: Delta) -> Option<()> {
        if delta.version != VERSION || delta.levels.len() >= delta.mined_to {
            return None;
        }
        (self.settings, self.mined_to) = (delta.settings, delta.mined_to);
        delta.places.into_iter().for_each(|(place, terms)| self.places.set(place, terms));
        delta.type_sets.into_iter().for_each(|(label, set)| self.labels.sets.set(label, set));
        delta.kinds.into_iter().for_each(|(kind, count)| self.kinds.set(kind, count));
        self.levels.resize_with(delta.levels.len(), Level::default);
        let levels = self.levels.iter_mut().zip(delta.levels).chain([(&mut self.surplus, delta.surplus)]);
        for (level, edits) in levels {
            for (shape, instance) in edits {
                let images = instance.as_deref().unwrap_or_default();
                if !shape.is_well_formed() || ![0, shape.labels.len()].contains(&images.len()) {
                    return None;
                }
                // The format leaves the order of nodes free.
                let (shape, images) = shape.canonical_with(images);
                level.set(shape, instance.map(|_| images));
            }
        }
        Some(())
    }

    fn fits(&self, terms: u32) -> bool {
        let is_term = |term: u32| term < terms;
        let is_sound = |(shape, instance): (&Shape, &Instance)| {
            shape.edges.iter().all(|edge| is_term(edge.predicate)) && instance.iter().copied().all(is_term)
        };
        self.places.keys().all(|place| is_term(place.name()))
            && self.labels.sets.iter().all(|(_, set)| set.types.iter().all(|&t| t == ANONYMOUS || is_term(t)))
            && self.kinds.keys().all(|kind| is_term(kind.predicate))
            && self.levels.iter().chain([&self.surplus]).all(|level| level.patterns.iter().all(is_sound))
    }
}
