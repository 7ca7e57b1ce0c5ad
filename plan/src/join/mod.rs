//! The cost-based choice of how a join is answered: in which order, and by which methods.
//!
//! | Module | Job |
//! |---|---|
//! | `graph`, `items` | The parts of a join, its `BIND`s and its conditions, and what each of them needs |
//! | `rows`, `selectivity`, `samples` | How many rows each set of them gives |
//! | `moves` | The ways to go from one set to a larger one, and what they cost |
//! | `repeats` | How few rows are listed where equal ones are only counted or dropped |
//! | `search` | Dynamic programming over the sets |
//! | `greedy` | An order for a join of too many parts, which is then planned a few at a time |

mod graph;
mod greedy;
mod items;
mod moves;
mod repeats;
mod rows;
mod samples;
mod search;
mod selectivity;

pub(crate) use graph::{JoinGraph, Part, Start};
pub(crate) use greedy::{JoinInput, greedy_order};
pub(crate) use items::{Items, START, Tests, members, part_at};
pub(crate) use moves::Move;
pub(crate) use search::{JoinTree, MAX_PARTS, best_tree};
