//! All patterns of two and three edges, from a few passes over the graph.
//!
//! Such a pattern is a star (some node is on every edge), a path with a middle edge, or a triangle.
//! A node's signature is its label and how many links it has of each sort, up to three. Nodes with one signature are
//! the centres of the same stars, so one of them is looked at. Links with the same arms beside them are the middle
//! of the same paths, unless a path's ends fall on one resource. Signatures cannot see triangles, which are listed.

mod network;
mod paths;
mod signatures;
mod stars;
mod triangles;

pub(crate) use signatures::Census;

use crate::level::Harvest;

/// The largest size that a census finds.
pub(crate) const MAX_SIZE: usize = 3;

/// Adds the patterns of `size` edges, until the level is over the budget or the census is stopped.
pub(crate) fn gather(census: &Census<'_>, size: usize, harvest: &mut Harvest) {
    stars::gather(census, size, harvest);
    if size == 3 {
        paths::gather(census, harvest);
        triangles::gather(census, harvest);
    }
}
