//! Very many quads as a series of changes, each of which fits in memory.

use confed_segment::Space;

use crate::{GraphName, Quads, Triple};

/// What a quad may take on its way into a dataset, with what follows from it.
const QUAD_BYTES: usize = 1024;

/// The caller seals what it has changed after each. Without a folder that frees nothing, so there is just one.
pub fn slices(mut quads: impl Iterator<Item = (GraphName, Triple)>, space: &Space) -> impl Iterator<Item = Quads> {
    let len = if space.has_folder() { (space.memory() / QUAD_BYTES).max(1) } else { usize::MAX };
    std::iter::from_fn(move || Some(quads.by_ref().take(len).collect::<Quads>()).filter(|slice| !slice.is_empty()))
}
