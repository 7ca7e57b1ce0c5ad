//! The operators for paths. `confed_cfpq` searches; these choose its edges, its sources and its direction.

mod bidirectional;
mod data;
mod edges;
mod join;
mod literals;
mod matcher;
mod shortest;
mod small_graphs;

pub(super) use data::PathData;
pub(super) use join::PathJoin;
pub(super) use shortest::ShortestPath;
pub(super) use small_graphs::{SmallGraphPaths, graphs_to_search};
