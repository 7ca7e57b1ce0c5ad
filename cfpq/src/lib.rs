//! Context-free path queries over labelled Boolean matrices. This crate knows nothing of RDF.
//!
//! A [`Grammar`] says which sequences of edges match, and a [`Graph`] gives the edges of each [`Label`].
//! A [`Solver`] finds, for the sources that it is given, the vertices at which a matching path ends.
//! A [`Cache`] lets solvers share their work, and [`Shortest`] finds the paths themselves.
//! An [`Approximation`] says which edges to fetch when the graph is not at hand.

mod approximation;
mod cache;
mod grammar;
mod graph;
mod machine;
mod normal_form;
mod path;
mod plain;
mod rules;
mod shortest;
mod solver;
mod tuned;

pub use approximation::{Approximation, EdgeUse, Move, Purpose};
pub use cache::Cache;
pub use confed_matrix::{Budget, Stopped, Unlimited};
pub use grammar::Grammar;
pub use graph::Graph;
pub use path::{Direction, Label, Path, RuleId};
pub use rules::{GrammarError, Mention, recursive_test};
pub use shortest::{Shortest, ShortestError, Step};
pub use solver::{Engine, Solver};
