//! All cores for one pipeline, by morsels (Leis, Boncz, Kemper and Neumann, 2014).
//!
//! Once a pipeline has run for a while, it is cut in two. The query's own thread runs the first steps, and each batch
//! that they give is a *morsel*, which any thread may take through its own operators for the other steps.
//!
//! Invariant: results come in the order that one thread would give them in. So an answer does not depend on the number
//! of cores, and neither does `LIMIT`, `SAMPLE` or the rounding of a sum.

mod exchange;
mod split;

pub(crate) use split::Parallel;
