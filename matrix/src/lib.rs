//! Boolean sparse matrices and their kernels. This crate knows nothing of RDF.
//!
//! A [`Matrix`] is an immutable set of (row, column) entries that is cheap to clone and to change a little.
//! A [`Relation`] is a matrix together with its transpose.
//! A [`MatrixUnion`] finds the [`Rows`] of a batch of keys in several matrices, and an [`Intersector`] what two rows share.
//! A [`TupleSet`] is a matrix's compressed sibling for tuples of any width, and a [`Sorter`] sorts more of those than fit in memory.
//! Each of these lies on the heap, or in the segments of a data folder once it has been sealed.
//! A [`Row`] and a [`GrowingRow`] are single rows that a search finds, sparse or dense as suits them.
//! A [`SetPool`] keeps many rows of densely numbered columns, compressed and each once.
//! [`Kernel`], [`Ranks`] and [`Deduplicator`] are the vector loops, rank bit vector and duplicate removal beneath them.
//! A [`Budget`] tells long-running work, in any crate, when it is out of time or memory.

mod bitset;
mod budget;
mod csr;
mod dedup;
mod directory;
mod growing_row;
mod intersection;
mod kernel;
mod keys;
mod layers;
mod matrix;
mod packed;
mod pool;
mod relation;
mod row;
mod rows;
mod sorter;
mod sum;
mod tuple_set;
mod union;

pub use budget::{Budget, Reservation, Stopped, TimeSlice, Unlimited};
pub use dedup::Deduplicator;
pub use directory::Ranks;
pub use growing_row::GrowingRow;
pub use intersection::Intersector;
pub use kernel::Kernel;
pub use matrix::{Matrix, MatrixId};
pub use pool::{AscendingSet, SetId, SetPool, Words};
pub use relation::Relation;
pub use row::Row;
pub use rows::Rows;
pub use sorter::Sorter;
pub use tuple_set::TupleSet;
pub use union::MatrixUnion;

/// A row and a column. Neither is ever `u32::MAX`.
pub type Entry = (u32, u32);
