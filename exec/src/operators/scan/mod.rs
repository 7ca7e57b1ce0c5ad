//! The operators for triple patterns in local stores.
//!
//! Invariant: a triple that several stores or graphs of the active graph hold is matched once.

mod active_graph;
mod expansion;
mod intersect;
mod lookup;
mod merge;
mod quads;

pub(super) use intersect::Intersect;
pub(super) use lookup::Scan;
pub(super) use merge::Merge;
pub(super) use quads::QuadScan;
