//! The cost-based choice of how a join is answered: in which order, and by which methods.
//!
//! | Module | Job |
//! |---|---|
//! | `graph` | The parts of a join, its `BIND`s and its conditions, and what each of them needs |
//! | `selectivity`, `samples` | How many rows each set of them gives |
//! | `moves` | The ways to go from one set to a larger one, and what they cost |
//! | `search` | Dynamic programming over the sets |
//! | `greedy` | An order for a join of too many parts, which is then planned a few at a time |

mod graph;
mod greedy;
mod moves;
mod samples;
mod search;
mod selectivity;

pub(crate) use graph::{Items, JoinGraph, Part, START, Start, Tests, members};
pub(crate) use greedy::{JoinInput, greedy_order};
pub(crate) use moves::Move;
pub(crate) use search::{JoinTree, MAX_PARTS, best_tree};
