//! Fetches what remote stores add to an answer. `docs/federation.md` has the user's view.
//!
//! A [`Session`] fetches the rows of a fragment for a batch of keys (`fetch`, `keys`) into a table that lasts for the
//! query (`rows`). Bind joins, paths (`crawl`), `SERVICE` and `DESCRIBE` all read such tables.
//!
//! Invariants:
//! - Rows are joined again here, on the terms that came back, and pushed filters are tested again here.
//! - All blank nodes of a store that the rest of the query can see come from one reply (`blank_nodes`).

mod bindings;
mod blank_nodes;
mod crawl;
mod describe;
mod fetch;
mod fetched;
mod keys;
mod look_ahead;
mod reply;
mod rows;
mod session;

pub(crate) use bindings::Bindings;
pub(crate) use crawl::{Crawler, Ends, Walk};
pub(crate) use fetch::{Demand, Sample};
pub(crate) use rows::FragmentRows;
pub(crate) use session::Session;
