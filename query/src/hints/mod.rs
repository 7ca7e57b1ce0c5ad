//! Why a right answer may not be the intended one.
//!
//! Invariant: a hint never changes an answer, and makes no request. What it says of a remote store comes from the
//! index that the query was routed by, which errs on the side of presence.

use limit::first_distinct;
pub use unsearched::unsearched_hint;

use crate::Prepared;

mod errors;
mod graphs;
mod limit;
mod names;
mod parameters;
mod prefixes;
mod sites;
mod unsearched;

impl Prepared {
    /// The hints that are known before the query has run.
    pub fn hints_before(&self) -> Vec<String> {
        let mut sites = Vec::new();
        sites::gather(&self.query.pattern, (&self.members, self.dataset.is_none()), &mut sites);
        let kinds = [
            self.ignored_parameters(),
            self.disputed_prefixes.clone(),
            self.unknown_names(&sites),
            self.unknown_graphs(),
            self.empty_defaults(&sites),
            self.near_misses(),
        ];
        let unsearched = unsearched_hint(&self.snapshot, self.query.searched.iter().copied());
        kinds.into_iter().flat_map(first_distinct).chain(unsearched).collect()
    }

    /// The hints that the last run adds, given the number of rows in its answer.
    pub fn hints_after(&self, rows: u64) -> Vec<String> {
        let disjoint = if rows == 0 { self.disjoint_joins() } else { Vec::new() };
        let report = self.report.lock();
        [self.expression_errors(&report), disjoint, report.hints.clone()].into_iter().flat_map(first_distinct).collect()
    }
}
