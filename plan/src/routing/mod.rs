//! Source selection: which stores can contribute to each leaf of a query, judged from their indexes alone.
//!
//! Invariant: a store that holds a match which the answer depends on is always selected. Selecting one too many costs
//! time; selecting one too few loses answers silently. So, in doubt, keep the store.
//!
//! Step 1 (`candidates`, `paths`) looks at each leaf by itself. Step 2 (`joins`) propagates what the leaves of a
//! conjunction can give their variables. Step 3 (`patterns`) asks a store's index about leaves that can only match
//! together in that store. Before all that, `ask` fills in for the remote indexes that are missing or doubtful.

mod ask;
mod candidates;
mod joins;
mod paths;
mod patterns;
mod report;
mod router;
mod routes;
mod select;

pub use ask::{Failures, ask_remote_members};
pub use report::{Dropped, PatternSources, Sources};
pub use routes::{Routes, Routing};
pub(crate) use select::SourceSelection;
