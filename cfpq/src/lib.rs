//! Context-free path queries over labelled Boolean matrices. This crate knows nothing of RDF.
//!
//! A [`Grammar`] says which sequences of edges match, and a [`Graph`] gives the edges of each [`Label`].
//! A [`Solver`] finds, for the sources that it is given, the vertices at which a matching path ends.

mod budget;
mod grammar;
mod graph;
mod normal_form;
mod plain;
mod solver;

pub use budget::{Budget, Stopped, Unlimited};
pub use grammar::{Grammar, GrammarError, Label, Path, RuleId};
pub use graph::{Direction, Graph};
pub use solver::{Engine, Solver};
