//! The adapter to spargebra, which parses SPARQL. No other module reads its algebra, or knows its faults or its wording.
//!
//! On the way in, `workarounds` respells the tokens that spargebra would misread or take exponential time on. Afterwards
//! `placeholders` takes the respellings out of the tree, or `diagnose` brings an error back to the user's own text.
//! `parameters` puts terms in place of variables, and `minus` keeps those shared. `lower` turns the tree into confed's
//! algebra. `print` writes it as text, for a `SERVICE` to an external endpoint.
//!
//! `faults` is the table of what is worked around. Its tests fail when a new spargebra no longer needs a workaround.

mod diagnose;
#[cfg(test)]
mod faults;
mod foreign;
mod functions;
mod grouping;
mod list_patterns;
mod long_values;
mod lower;
mod minus;
mod parameters;
mod parse;
mod placeholders;
mod print;
mod properties;
mod repetition;
mod service_order;
mod unbound_services;
mod visit;
mod workarounds;

pub use lower::Members;
pub use parse::{parse_query, parse_update};
