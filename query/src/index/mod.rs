//! SPARQL over the indexes (`query`), on their RDF form (`forms`). Beyond an index, its store is asked (`on_demand`).

mod basic_pattern;
pub(crate) mod forms;
mod on_demand;
mod query;

pub use query::IndexQuery;
