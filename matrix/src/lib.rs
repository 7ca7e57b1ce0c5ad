//! Boolean sparse matrices and their kernels. This crate knows nothing of RDF.
//!
//! A [`Matrix`] is an immutable set of (row, column) entries that is cheap to clone and to change a little.
//! A [`Relation`] is a matrix together with its transpose.

mod csr;
mod matrix;
mod product;
mod relation;

pub use matrix::Matrix;
pub use relation::Relation;

/// A row and a column. Neither is ever `u32::MAX`.
pub type Entry = (u32, u32);
