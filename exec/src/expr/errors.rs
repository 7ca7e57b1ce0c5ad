//! Counts the rows for which an expression was an error, and keeps the cause of the first.

use std::collections::BTreeMap;

use confed_sparql::algebra::{Expr, Var};
use confed_store::TermId;
use parking_lot::Mutex;

/// The errors of one step of a plan, by the position of each expression in it.
#[derive(Debug, Default)]
pub(crate) struct ErrorLog(Mutex<BTreeMap<usize, ErrorCount>>);

#[derive(Clone, Debug)]
pub struct ErrorCount {
    pub rows: u64,
    pub cause: Cause,
}

#[derive(Clone, Debug)]
pub enum Cause {
    Unbound(Var),
    /// This part of the expression does not take these values.
    Operands(Expr, Vec<TermId>),
    /// With its flags, if it has any.
    InvalidRegex(Vec<TermId>),
    NoTruthValue(TermId),
    /// An aggregate cannot add this to what it has.
    Summand(TermId),
}

impl ErrorLog {
    /// Only the first error is asked for its `cause`. If that gives none, the rows do not count as errors.
    pub fn add(&self, position: usize, rows: u64, cause: impl FnOnce() -> Option<Cause>) {
        let mut counts = self.0.lock();
        if let Some(count) = counts.get_mut(&position) {
            count.rows = count.rows.saturating_add(rows);
        } else if let Some(cause) = cause() {
            counts.insert(position, ErrorCount { rows, cause });
        }
    }

    pub fn take(&self) -> BTreeMap<usize, ErrorCount> {
        std::mem::take(&mut self.0.lock())
    }
}
