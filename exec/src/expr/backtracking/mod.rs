//! A backtracking engine, for the regular expressions that have look-around or back-references.
//!
//! It can take exponential time, so it checks the query's budget as it goes. That is why it is not fancy-regex, which can only be
//! told a number of backtracks, and cannot be stopped.

mod matcher;
mod program;

pub(super) use matcher::Matcher;
pub(super) use program::Program;
