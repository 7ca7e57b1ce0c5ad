//! A subgraph census: all patterns of two and three edges, from a few passes over the graph.
//!
//! Such a pattern is a star (some node is on every edge), a path with a middle edge, or a triangle.
//! A node's signature is its label and how many links it has of each kind, up to three. Nodes with equal signatures are
//! the centres of the same stars, so one representative is enough. Links with the same half-edges at their ends are the
//! middle of the same paths, unless a path's ends coincide. Signatures do not show triangles, so those are enumerated.

mod adjacency;
mod links;
mod paths;
mod signatures;
mod stars;
mod triangles;
mod upward;

pub(crate) use signatures::Census;

use crate::level::LevelBuilder;

/// The largest size that a census finds.
pub(crate) const MAX_SIZE: usize = 3;

/// Adds the patterns of `size` edges, until the level is over the budget or the census is stopped.
pub(crate) fn mine(census: &Census<'_>, size: usize, builder: &mut LevelBuilder) {
    stars::mine(census, size, builder);
    if size == 3 {
        paths::mine(census, builder);
        triangles::mine(census, builder);
    }
}
