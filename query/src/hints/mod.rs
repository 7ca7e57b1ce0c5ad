//! Why a right answer may not be the intended one.
//!
//! Invariant: a hint never changes an answer, and makes no request. What it says of a remote store comes from the
//! index that the query was routed by, which errs on the side of presence.

mod errors;
mod graphs;
mod names;
mod prefixes;

use crate::Prepared;
use crate::algebra::{Leaf, Pattern, Target};

/// Of each kind.
const MAX_HINTS: usize = 5;

/// A leaf, and where it is matched.
#[derive(Clone, Copy)]
struct Site<'a> {
    leaf: &'a Leaf,
    members: &'a [usize],
    /// Whether that is the stores' own default graphs, with no `GRAPH` and no `FROM`.
    is_default: bool,
}

impl Prepared {
    /// The hints that are known before the query has run.
    pub fn hints_before(&self) -> Vec<String> {
        let mut sites = Vec::new();
        gather(&self.pattern, (&self.members, self.dataset.is_none()), &mut sites);
        let kinds =
            [self.unknown_names(&sites), self.unknown_graphs(), self.empty_defaults(&sites), self.near_misses()];
        kinds.into_iter().flat_map(few).collect()
    }

    /// Those that a run adds, which has given this many rows.
    pub fn hints_after(&self, rows: u64) -> Vec<String> {
        let disjoint = if rows == 0 { self.disjoint_joins() } else { Vec::new() };
        [self.expression_errors(), disjoint, self.remotes.hints.take()].into_iter().flat_map(few).collect()
    }
}

fn few(hints: Vec<String>) -> Vec<String> {
    let mut kept = Vec::new();
    for hint in hints {
        if kept.len() < MAX_HINTS && !kept.contains(&hint) {
            kept.push(hint);
        }
    }
    kept
}

fn gather<'a>(pattern: &'a Pattern, (members, is_default): (&'a [usize], bool), sites: &mut Vec<Site<'a>>) {
    let place = match pattern {
        Pattern::Leaf(leaf) => return sites.push(Site { leaf, members, is_default }),
        // Such a copy is for a member that no row may name.
        Pattern::Service { named_by: Some(_), .. } => return,
        Pattern::Service { target: Target::Member(member), .. } => (std::slice::from_ref(member), true),
        Pattern::Graph { .. } => (members, false),
        _ => (members, is_default),
    };
    pattern.children().into_iter().chain(pattern.tested()).for_each(|inner| gather(inner, place, sites));
}
