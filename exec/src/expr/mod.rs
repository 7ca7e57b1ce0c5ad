//! [Expressions](https://www.w3.org/TR/sparql11-query/#expressions), evaluated a column at a time.
//!
//! `None` stands for the standard's type error, which is no failure of the query: a filter drops the row,
//! and `BIND` leaves its variable unbound.
//!
//! Invariant: a term is read as a number or a date only by the operator that needs it to be one, so one that
//! merely passes through keeps its spelling.
//!
//! A function is declared in `sparql/src/algebra/function.rs`, and evaluated in `functions`, `strings` or `xpath`.

mod aggregate;
mod backtracking;
mod cast;
mod causes;
mod columns;
mod compare;
mod errors;
mod evaluator;
mod functions;
mod interner;
mod lanes;
mod memo;
mod number;
mod operand;
mod ranking;
mod regex;
mod scalar;
mod sort_key;
mod strings;
mod text_test;
mod times;
mod value;
mod xpath;

pub(crate) use aggregate::Accumulators;
pub(crate) use errors::ErrorLog;
pub use errors::{Cause, ErrorCount};
pub(crate) use evaluator::Evaluator;
pub(crate) use ranking::Ranking;
pub(crate) use sort_key::SortKey;
