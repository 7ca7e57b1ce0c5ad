//! Context-free path queries over labelled Boolean matrices. This crate knows nothing of RDF.
//!
//! A [`Grammar`] says which sequences of edges match, and a [`Graph`] gives the edges of each [`Label`].
//! A [`Solver`] finds, for the sources that it is given, the vertices at which a matching path ends.
//! A [`Cache`] lets solvers share their work. [`Shortest`] and an [`Explainer`] find the paths themselves.
//! An [`Approximation`] says which edges to fetch when the graph is not at hand.

mod approximation;
mod cache;
mod components;
mod explain;
mod grammar;
mod graph;
mod helpers;
mod incidence;
mod inclusion;
mod layered;
mod machine;
mod multi_source;
mod normal_form;
mod path;
mod plain;
mod product;
mod repetition;
mod rules;
mod simplification;
mod solver;
mod templates;
mod tuned;

pub use approximation::{Approximation, EdgeUse, Move, Purpose};
pub use cache::Cache;
pub use confed_matrix::{Budget, Stopped, TimeSlice, Unlimited};
pub use explain::{Explainer, Paths, Shortest, ShortestError};
pub use grammar::Grammar;
pub use graph::{Graph, Part, Step};
pub use helpers::Permit;
pub use path::{Direction, Label, Name, Path, RuleId};
pub use rules::{GrammarError, Mention, recursive_test};
pub use solver::{Engine, Solver};
