//! RDF as matrices: terms, graphs, datasets, and how they are read from files and kept on disk.
//!
//! A [`Dictionary`] numbers terms. A [`Graph`] is one [`Relation`](confed_matrix::Relation) over those numbers for
//! each predicate, a [`Dataset`] is a default graph and named ones, and a [`Store`] is a dataset as queries see it.
//! All four are immutable and cheap to clone: a [`Change`] gives a new value and leaves readers with the old one.
//!
//! [`load::Loader`] parses RDF documents and tables, and [`bulk`] builds datasets of any size from those, from an [`archive`] or
//! from a folder of [`format_1`]. Dictionaries and datasets can be sealed into the segments of a data folder.
//! [`Words`] finds a dictionary's literals by a [`Phrase`].

pub mod archive;
pub mod bulk;
mod change;
mod dataset;
mod declared_prefixes;
mod dictionary;
mod diff;
pub mod format_1;
pub mod grammar;
mod graph;
mod incidence;
mod interner;
mod iri_rewrite;
pub mod load;
mod named_graphs;
mod original;
mod quads;
mod rdfs;
mod reload;
mod renumbering;
mod side_by_side;
mod store;
mod term;
mod triples;
mod used_terms;
pub mod wording;
mod words;
pub mod xsd;

pub use change::Change;
pub use dataset::Dataset;
pub use declared_prefixes::{DeclaredPrefixes, is_prefix};
pub use dictionary::{Dictionary, DictionaryFull, DictionaryWriter, TermReader};
pub use graph::Graph;
pub use iri_rewrite::IriRewrite;
pub use named_graphs::{GraphRef, NamedGraphs, SmallGraph};
pub use original::Original;
pub use quads::{GraphName, Quads};
pub use reload::Reload;
pub use renumbering::{Renumbering, TermSorter};
pub use side_by_side::side_by_side;
pub use store::{Difference, Entailment, MemberId, Store, StoreOptions};
pub use term::{Term, TermId, TermKind};
pub use triples::{Triple, Triples};
pub use used_terms::UsedTerms;
pub use words::{LiteralMatch, Phrase, Words};
