//! SPARQL queries and updates over a [`Federation`] of stores. This crate ties the others together, and knows no HTTP.
//!
//! [`Federation::query`] parses and plans a query, and gives a [`Prepared`]. That runs it, and writes its answer in a
//! [`Format`], explains it, or gives hints. [`Federation::update`] applies an update. Every failure is an [`Error`],
//! whose [`ErrorKind`] says whose fault it is.
//!
//! Everything here blocks, and recurses on the shape of the query: call it within [`Federation::with_stack_for`].
//! A damaged block of a data folder unwinds, so whatever reads stores also needs a [`catch_damage`] above it.

mod combiner;
mod error;
mod explain;
mod federation;
mod hints;
mod index;
mod prepared;
mod query;
mod request;
mod results;
mod update;

pub use confed_catalog::{
    Advice, CatalogError, ChangeCounts, CheckReport, FileStore, FolderUse, GraphSelection, Member, Refreshed, Remedy,
    Settings, Snapshot, Upload, UploadPart, Uploaded, check_folder, check_name,
};
pub use confed_cfpq::Engine;

pub use confed_limits::{Budget, Cancel, LimitError, Limits, spawn};
pub use confed_plan::{Rewrite, Routing, Sources};
pub use confed_segment::{Access, Array, DiskError, DiskFault, Folder, Space, Spool, catch_damage};
pub use confed_sparql::{DefaultPrefixes, Form, Parameter, Prefixes, SemanticError, StoredRules, outline};
pub use error::{Error, ErrorKind, UpdateError};
pub use explain::Explanation;
pub use federation::Federation;
pub use hints::unsearched_hint;
pub use index::IndexQuery;
pub use prepared::{Prepared, TRIPLE_COLUMNS};
pub use request::{Request, parse_time};
pub use results::{Format, export};
