//! A client for other people's SPARQL endpoints, called from plain threads.
//!
//! Invariant: a [`Select`] gives all of its rows or an error, never a part. Row caps are paged past (`paging`), busy
//! servers are waited for (`host`), and a reply counts only if it parses to its very end (`results`).
//!
//! An [`Endpoint`] is made from its [`Settings`] and answers a [`Select`] with [`Rows`]; a [`Round`] runs several
//! concurrently. An endpoint knows its server's [`Dialect`] and [`Health`]. [`Endpoint::probe`] finds what a store holds,
//! and [`Endpoint::dump`] copies it. External endpoints and [`Document`]s, which a query names, are reached only through an
//! [`AllowList`].

mod allow;
mod answer;
mod combined;
mod credentials;
mod dialect;
mod document;
mod dump;
mod endpoint;
mod error;
mod exchange;
mod health;
mod host;
mod key;
mod network;
mod packed;
mod paging;
mod probe;
mod results;
mod running_confed;
mod select;
mod settings;
mod spelling;
pub mod syntax;

pub use allow::AllowList;
pub use answer::{Answer, OnFailure, Round, Unanswered};
pub use dialect::{Capabilities, Capability, Dialect};
pub use document::{Document, fetch_document, fetch_json_ld};
pub use dump::{Dump, FailedDump};
pub use endpoint::Endpoint;
pub use error::{RemoteError, SettingsError, Stopped};
pub use health::Health;
pub use key::{Key, Keys};
pub use network::{KeepGoing, bytes_received, set_contact};
pub use paging::KEYS_IN_A_REQUEST;
pub use probe::{ProbeBudget, Probed};
pub use results::{Cell, Rows};
pub use running_confed::{Body, RunningConfed, ServerError, ServerReply};
pub use select::{Counting, Select};
pub use settings::{Auth, LONGEST_TIME, Login, Routing, Secret, Settings};

/// Feeds the parsers of this crate, for `fuzz/`.
#[cfg(fuzzing)]
pub fn fuzz(bytes: &[u8]) {
    for media in ["application/sparql-results+json", "application/sparql-results+xml"] {
        if let Ok(rows) = results::parse(Some(media.to_owned()), bytes, &["s".to_owned(), "o".to_owned()]) {
            (0..rows.len()).for_each(|row| assert_eq!(rows.row(row).count(), 2));
        }
    }
}
