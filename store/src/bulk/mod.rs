//! Builds a dictionary's part and datasets of any size, in bounded memory.
//!
//! Terms are gathered in *runs*, which are sorted one by one and kept in scratch files. Merging the runs numbers the
//! terms in order. The quads are then sorted by those numbers, once for the matrices and once for their transposes.
//! A load, a compaction, a restoration and the migration from format 1 all go this way.

mod dataset;
mod error;
mod numbers;
mod progress;
mod run;
mod slices;

pub use dataset::DatasetBuilder;
pub use error::BuildError;
pub(crate) use numbers::Numbers;
pub use progress::{Progress, Stage};
pub(crate) use run::{DEFAULT_GRAPH, Run, SortedRun};
pub use slices::slices;
