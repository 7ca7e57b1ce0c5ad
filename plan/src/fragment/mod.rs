//! The fragments of a query that remote stores answer, and their text. `docs/federation.md` has the user's view.
//!
//! Triple patterns that can only match within one store go to it together, as an exclusive group, and a pattern whose
//! data is all in one store goes whole. `build/fragments.rs` makes those choices.

mod conditions;
mod definition;
pub(crate) mod needs;
mod request;
mod writer;

pub use definition::{Body, Duplicates, Fragment, FragmentId, Graphs, RemotePath};
pub use request::{RequestWriter, Unspellable};
pub(crate) use writer::{Writer, sent_name};
