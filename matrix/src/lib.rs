//! Boolean sparse matrices and their kernels. This crate knows nothing of RDF.
//!
//! A [`Matrix`] is an immutable set of (row, column) entries that is cheap to clone and to change a little.
//! A [`Relation`] is a matrix together with its transpose.
//! A [`Row`] and a [`GrowingRow`] are single rows that a search finds, sparse or dense as suits them.
//! A [`Budget`] is how long work, in any crate, learns of its limits.

mod bits;
mod budget;
mod csr;
mod directory;
mod growing_row;
mod kernel;
mod matrix;
mod relation;
mod row;
mod sieve;

pub use budget::{Budget, Reservation, Stopped, Unlimited};
pub use directory::Ranks;
pub use growing_row::GrowingRow;
pub use kernel::Kernel;
pub use matrix::{Matrix, MatrixId};
pub use relation::Relation;
pub use row::Row;
pub use sieve::Sieve;

/// A row and a column. Neither is ever `u32::MAX`.
pub type Entry = (u32, u32);
