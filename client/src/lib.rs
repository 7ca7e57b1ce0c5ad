//! A client for other people's SPARQL endpoints, called from plain threads.
//!
//! Invariant: a [`Select`] gives all of its rows or an error, never a part. Row caps are paged past (`answer`), busy
//! servers are waited for (`endpoint`), and a reply counts only if it parses to its very end (`results`).
//!
//! An [`Endpoint`] is made from its [`Settings`] and answers a [`Select`] with [`Rows`]; [`select_all`] runs several
//! concurrently. [`probe_capabilities`] finds the [`Quirks`] of servers, and [`Endpoint::probe`] what a store holds.
//! External endpoints and [`Document`]s, which a query names, are reached only through an [`AllowList`].

mod allow;
mod answer;
mod credentials;
mod document;
mod endpoint;
mod error;
mod key;
mod network;
mod probe;
mod results;
mod select;
mod settings;
pub mod syntax;

pub use allow::AllowList;
pub use answer::{Answer, KEYS_IN_A_REQUEST, OnFailure, select_all};
pub use document::{Document, fetch_document, fetch_json_ld};
pub use endpoint::{Endpoint, Quirks};
pub use error::{RemoteError, SettingsError, Stopped};
pub use key::{Key, Keys};
pub use network::{KeepGoing, bytes_received};
pub use probe::{ProbeBudget, probe_capabilities};
pub use results::{Cell, Rows};
pub use select::{Counting, Select};
pub use settings::{Auth, Basic, Routing, Secret, Settings};

/// Feeds the parsers of this crate, for `fuzz/`.
#[cfg(fuzzing)]
pub fn fuzz(bytes: &[u8]) {
    for media in ["application/sparql-results+json", "application/sparql-results+xml"] {
        if let Ok(rows) = results::parse(Some(media.to_owned()), bytes, &["s".to_owned(), "o".to_owned()]) {
            (0..rows.len()).for_each(|row| assert_eq!(rows.row(row).count(), 2));
        }
    }
}
