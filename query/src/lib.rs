//! SPARQL with context-free paths over a [`Federation`] of stores.
//!
//! A query goes one way: text (`syntax`) → `algebra` and `paths` → the stores for each pattern (`routing`) →
//! `plan` → batches of ids (`exec`, `expr`) → `results`. A write goes through `federation`, by way of `update`
//! if it is SPARQL.
//!
//! Everything here blocks, and recurses on the shape of the query: call it within
//! [`Federation::with_stack_for`].

mod algebra;
mod budget;
mod error;
mod exec;
mod expr;
mod federation;
mod hints;
mod limits;
mod paths;
mod plan;
mod prefixes;
mod prepared;
mod remote;
mod request;
mod results;
mod routing;
mod speller;
mod syntax;
mod template;
mod terms;
mod threads;
mod update;

pub use budget::{Budget, Cancel, Held};
pub use confed_cfpq::Engine;
pub use confed_client::Settings as EndpointSettings;
use confed_store::wording::nearest;
pub use error::Error;
pub use federation::{Federation, FileStore, Member, Part, Refreshed, Settings, Snapshot, Upload, Uploaded};
pub use limits::Limits;
pub use paths::StoredRules;
pub use plan::Explanation;
pub use prefixes::Prefixes;
pub use prepared::{Form, Prepared};
pub use request::Request;
pub use results::Format;
pub use routing::{Dropped, PatternSources, Routing, Sources};
pub use syntax::{SyntaxError, WELL_KNOWN_PREFIXES};
pub use threads::spawn;
