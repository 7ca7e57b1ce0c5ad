//! The index of the typed graph patterns in a store, after Basse, Gandon, Mirbel and Lo, "Incremental
//! characterization of RDF Triple Stores" (2012). `docs/index.md` has the definitions.
//!
//! An [`Index`] is mined from a graph, level by level, and maintained incrementally under writes. A [`Summary`] is an
//! index with the dictionary of its terms: source selection tests a [`Sketch`] of a query against it, and people read a
//! [`Rendering`] of it. [`Facts`] are a summary written out with IRIs, and are what a remote store's is built from.

mod canonical;
mod census;
mod encoding;
mod facts;
mod growth;
mod index;
mod joins;
mod kernels;
mod labelled_graph;
mod labels;
mod level;
mod maintenance;
mod overlay_map;
mod pattern;
mod rdf_form;
pub mod render;
mod renumbering;
mod resources;
mod search;
mod seen_facts;
mod shape;
mod sketch;
mod stored;
mod summary;
mod terms;
mod traversal;

pub use facts::{ClassFacts, Facts, PatternFacts, PredicateFacts, TermFacts};
pub use index::{Index, Settings};
pub use labels::ANONYMOUS_CLASS;
pub use pattern::{Edge, Iri, Pattern};
pub use rdf_form::ANY_LITERAL;
pub use render::{Rendering, store_graph};
pub use shape::MAX_SIZE;
pub use sketch::Sketch;
pub use stored::StoredIndex;
pub use summary::{Edition, FactsError, Summary};
pub use terms::{Place, TermStatistics, prefix_of};
