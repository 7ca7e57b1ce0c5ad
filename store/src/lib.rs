//! RDF as matrices: terms, graphs, datasets, and how they are read from files and kept on disk.
//!
//! A [`Dictionary`] numbers terms. A [`Graph`] is one [`Relation`](confed_matrix::Relation) over those numbers for
//! each predicate, a [`Dataset`] is a default graph and named ones, and a [`Store`] is a dataset as queries see it.
//! All four are immutable and cheap to clone: a [`Change`] gives a new value and leaves readers with the old one.
//!
//! [`load::Loader`] parses RDF documents into [`Quads`], and [`disk::Journal`] keeps the data folder.

mod change;
mod dataset;
mod dictionary;
mod diff;
pub mod disk;
pub mod grammar;
mod graph;
mod interner;
mod iri_rewrite;
pub mod load;
mod original;
mod quads;
mod rdfs;
mod reload;
mod renumbering;
mod store;
mod term;
mod triples;
pub mod wording;

pub use change::Change;
pub use dataset::Dataset;
pub use dictionary::{Dictionary, DictionaryFull, DictionaryWriter};
pub use graph::Graph;
pub use iri_rewrite::IriRewrite;
pub use original::Original;
pub use quads::{GraphName, Quads};
pub use renumbering::Renumbering;
pub use store::{Difference, Entailment, MemberId, Store, StoreOptions};
pub use term::{Term, TermId};
pub use triples::{Triple, Triples};
