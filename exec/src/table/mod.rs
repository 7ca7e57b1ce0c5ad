//! The build side of a join: rows that are all at hand, and the ways to find those that go with a row.
//!
//! | Module | Job |
//! |---|---|
//! | `join_table` | The rows, with an index for each set of variables that is looked up |
//! | `index` | The rows of one key, in the order of a value, and which of them lie within bounds |
//! | `keys` | The columns that stand for the values which the join compares |
//! | `probe` | The join of one batch with a table |

mod index;
mod join_table;
mod keys;
mod probe;

pub(crate) use join_table::JoinTable;
pub(crate) use keys::{extremes, with_build_keys};
pub(crate) use probe::{Probe, matched};
