//! The operators for paths. `confed_cfpq` searches; these choose its edges, its sources and its direction.

mod bidirectional;
mod edges;
mod join;
mod matcher;
mod shortest;

pub(super) use join::PathJoin;
pub(super) use shortest::ShortestPath;
