//! Answers and datasets, written in a format as the rows arrive.

mod csv;
mod format;
mod graph;
mod held_back;
mod json;
mod spelling;
mod write;
mod xml;

pub use format::Format;
pub use graph::export;
