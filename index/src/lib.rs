//! The index of the typed graph patterns in a store, after Basse, Gandon, Mirbel and Lo, "Incremental
//! characterization of RDF Triple Stores" (2012). `docs/index.md` has the definitions.
//!
//! An [`Index`] is mined from a graph, level by level, and follows its writes. A [`Summary`] is an index with the names
//! of its terms, and is what routing and the renderings read. [`Facts`] are a summary spelled out with IRIs, from
//! which a remote store gets its own.

mod around;
mod bytes;
mod canonical;
mod census;
mod facts;
mod index;
mod joins;
mod kernels;
mod labelled_graph;
mod labels;
mod level;
mod pattern;
mod rdf_form;
mod render;
mod renumbering;
mod search;
mod shape;
mod sketch;
mod summary;
mod table;
mod terms;
mod traversal;
mod upkeep;

pub use bytes::Increment;
pub use facts::{ClassFacts, Facts, PatternFacts, PredicateFacts, TermFacts};
pub use index::{Index, Settings};
pub use labels::ANONYMOUS_CLASS;
pub use pattern::{Edge, Iri, Pattern};
pub use rdf_form::ANY_LITERAL;
pub use render::{Rendering, store_graph};
pub use shape::MAX_SIZE;
pub use sketch::Sketch;
pub use summary::{Edition, FactsError, Summary};
pub use terms::{Place, TermStatistics, prefix_of};
