//! SPARQL with context-free paths, from text to algebra and back. This crate knows no stores.
//!
//! [`scan`] cuts a text into tokens, and [`parse_query`] or [`parse_update`] parses them. [`Query::lower`] then gives the
//! [`Algebra`](algebra::Algebra), in which variables and [`Terms`] are numbers. All later stages work on that tree.
//!
//! | Module | Job |
//! |---|---|
//! | `syntax` | Tokens, and the declarations that confed reads itself: `BASE`, `PREFIX` and `PATH` |
//! | [`algebra`] | The tree, and its properties: which variables it binds, and whether it is deterministic |
//! | `adapter` | All that depends on spargebra, the parser: its workarounds, its errors, and its algebra |
//! | `pretty` | Parts of a query, written for people |
//!
//! Parsing recurses on the shape of the text: run it on a stack that fits its [`complexity`].

mod adapter;
pub mod algebra;
mod error;
mod outline;
mod parsed;
mod prefixes;
mod pretty;
pub mod regex;
mod syntax;
mod terms;
pub mod update;

pub use adapter::{Members, parse_query, parse_update};
pub use error::{MemberError, SemanticError, SyntaxError};
pub use outline::outline;
pub use parsed::{DatasetClause, Form, Query};
pub use prefixes::{DefaultPrefixes, Prefixes};
pub use pretty::{PrettyPrinter, list};
pub use syntax::{IriTemplate, Parameter, Path, Repetition, Rule, Scanned, StoredRules, complexity, scan, scan_with};
pub use terms::{Terms, UNBOUND};
