//! An index under new term ids, without mining it again.

use confed_store::TermId;

use crate::Index;
use crate::labels::{ANONYMOUS, Labels, TypeSet};
use crate::level::Level;
use crate::shape::{EdgeKind, Instance, Shape};

impl Index {
    /// About how much memory it takes to renumber it and to serialize the copy.
    pub fn bytes_to_copy(&self) -> usize {
        let larger: usize = self.levels.iter().chain([&self.surplus]).map(|level| level.patterns.len()).sum();
        let sets: usize = self.labels.sets.iter().map(|(_, set)| 160 + 8 * set.types.len()).sum();
        sets + 100 * self.kinds.len() + 300 * (larger + self.places.len())
    }

    /// The index of the renumbered graph. A pattern with a dropped term, always an unverified one, is dropped.
    pub fn renumbered(&self, new_id: impl Fn(TermId) -> Option<TermId>) -> Self {
        let new = |old: u32| new_id(TermId(old)).map(|id| id.0);
        let type_set = |set: &TypeSet| {
            let types = set.types.iter().map(|&class| if class == ANONYMOUS { Some(class) } else { new(class) });
            let mut types: Vec<u32> = types.collect::<Option<_>>()?;
            types.sort_unstable();
            Some(TypeSet { types: types.into(), members: set.members })
        };
        let pattern = |(shape, instance): (&Shape, &Instance)| {
            let mut shape = shape.clone();
            for edge in &mut shape.edges {
                edge.predicate = new(edge.predicate)?;
            }
            // The canonical order of the nodes depends on the predicates' ids.
            Some(shape.canonical_with(&instance.iter().copied().map(new).collect::<Option<Instance>>()?))
        };
        let level = |old: &Level| {
            let mut level = Level::default();
            old.patterns.iter().filter_map(pattern).for_each(|(shape, instance)| level.set(shape, Some(instance)));
            level.patterns.compact();
            level
        };
        let places = self.places.iter().filter_map(|(at, terms)| Some((at.with_name(new(at.name())?), terms.clone())));
        let sets = self.labels.sets.iter().filter_map(|(&label, set)| Some((label, type_set(set)?)));
        let kind =
            |(kind, &count): (&EdgeKind, _)| Some((EdgeKind { predicate: new(kind.predicate)?, ..*kind }, count));
        Self {
            places: places.collect(),
            labels: Labels::from_sets(sets.collect()),
            kinds: self.kinds.iter().filter_map(kind).collect(),
            levels: self.levels.iter().map(level).collect(),
            mined_to: self.mined_to,
            surplus: level(&self.surplus),
            ..Self::empty(self.settings)
        }
    }
}
