//! One SPARQL endpoint over many RDF stores, with context-free paths, as a library.
//!
//! ```
//! use confed::{Answer, Confed};
//!
//! let confed = Confed::in_memory()?;
//! confed.create_store("family")?;
//! confed.update("family", "PREFIX : <urn:x:> INSERT DATA { :ann :parent :eve . :bob :parent :eve }")?;
//!
//! let query = "PREFIX : <urn:x:>
//!     PATH :cousin { :parent / :cousin? / ^:parent }
//!     SELECT ?who { :ann :cousin ?who FILTER(?who != :ann) }";
//! let Answer::Rows { rows, .. } = confed.query(query)? else { unreachable!() };
//! assert_eq!(rows[0][0].as_ref().unwrap().to_string(), "<urn:x:bob>");
//! # Ok::<(), confed::Error>(())
//! ```
//!
//! A [`Request`] adds parameters, a time limit and a way to cancel. [`Rows`] come as they are found, and bring the hints.
//!
//! ```
//! use std::time::Duration;
//!
//! use confed::{Confed, Literal, Request};
//!
//! let confed = Confed::builder().query_memory(1 << 30).prefix("", "urn:x:").open()?;
//! confed.create_store("family")?;
//! confed.update("family", "INSERT DATA { :ann :name 'Ann' ; :age 7 }")?;
//!
//! let request = Request::new("SELECT ?age { ?who :name $name ; :age ?age }")
//!     .parameter("name", Literal::from("Ann"))
//!     .timeout(Duration::from_secs(5));
//! let mut rows = confed.rows(&request)?;
//! for row in &mut rows {
//!     assert_eq!(row?.get("age"), Some(&Literal::from(7).into()));
//! }
//! assert!(rows.hints().is_empty());
//! # Ok::<(), confed::Error>(())
//! ```
//!
//! This is the whole public API. The `confed-*` crates are its parts, and make no promise of their own.

#![warn(missing_docs)]

mod api;

pub use api::answer::Answer;
pub use api::endpoint::Endpoint;
pub use api::error::Error;
pub use api::federation::{Builder, Changes, Confed};
pub use api::request::{Cancel, Request};
pub use api::rows::{Row, Rows};
pub use confed_query::ErrorKind;
pub use oxrdf::{Literal, NamedNode, Term, Triple};
