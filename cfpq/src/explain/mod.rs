//! Paths as data: why two vertices match, where a [`Solver`](crate::Solver) only says that they do.
//!
//! The [`chart`] finds derivations, shortest first. [`shortest`] reads one off it, and [`ranking`] the first k different
//! ones, as [`ropes`]. The [`explainer`] also finds the edges of all of them, without listing any.

mod chart;
mod explainer;
mod ranking;
mod ropes;
mod shortest;

pub use explainer::{Explainer, Paths};
pub use shortest::{Shortest, ShortestError};
