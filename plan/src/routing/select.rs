//! Runs the three steps.

use confed_catalog::Snapshot;
use confed_index::Summary;
use confed_sparql::Terms;
use confed_sparql::algebra::{Algebra, Pattern, Target, Var};
use confed_store::MemberId;

use super::joins::Domains;
use super::router::Router;
use super::{Routes, Routing};
use crate::anchors::Anchors;
use crate::conjunction::Conjunction;
use std::collections::BTreeSet;

/// Steps 2 and 3 end after about this many comparisons, some milliseconds' worth.
const EFFORT: usize = 200_000;
/// Or after this many, if all that they can save is look-ups in local stores.
const FRUGAL_EFFORT: usize = 8000;

pub(crate) struct SourceSelection<'a> {
    pub query: &'a Algebra,
    pub conjunction: &'a Conjunction<'a>,
    pub anchors: &'a Anchors,
    pub snapshot: &'a Snapshot,
    pub terms: &'a Terms,
}

impl SourceSelection<'_> {
    /// `members` are those that the query is over; `SERVICE` may name others.
    pub fn routes(&self, members: &[MemberId], routing: Routing) -> Routes {
        let Self { query, conjunction, anchors, snapshot, terms } = *self;
        let routes = Routes {
            members: addressed(query, members),
            dropped: Vec::new(),
            lists_graphs: false,
            open_patterns: BTreeSet::new(),
        };
        if routing == Routing::Off {
            return routes;
        }
        let summaries: Vec<Summary> = snapshot.members().iter().map(|member| snapshot.summary_of(member)).collect();
        let is_frugal = routing == Routing::Quick && snapshot.members().iter().all(|member| member.store().is_some());
        let mut router = Router {
            leaves: &query.leaves,
            anchors,
            snapshot,
            summaries: &summaries,
            terms,
            routing,
            routes,
            candidates: vec![None; query.leaves.len()],
            mentions: mentions(&query.pattern),
            effort: if is_frugal { FRUGAL_EFFORT } else { EFFORT },
            is_frugal,
        };
        router.routes.lists_graphs = conjunction.lists_graphs();
        conjunction.visit(&[], &mut |conjunction, _| router.find_candidates(conjunction));
        router.propagate(conjunction, Domains::default(), &[]);
        router.routes
    }
}

/// For each leaf, the members that the query matches it against.
fn addressed(query: &Algebra, members: &[MemberId]) -> Vec<Vec<MemberId>> {
    let mut addressed = vec![members.to_vec(); query.leaves.len()];
    query.pattern.walk(&mut |pattern| {
        let Pattern::Service { target, inner, .. } = pattern else { return };
        for leaf in inner.leaves() {
            addressed[leaf.id.0] = if let Target::Member(member) = target { vec![*member] } else { Vec::new() };
        }
    });
    addressed
}

fn mentions(pattern: &Pattern) -> Vec<u32> {
    let mut counts = Vec::new();
    let mut count = |Var(var)| {
        counts.resize(counts.len().max(var as usize + 1), 0);
        counts[var as usize] += 1;
    };
    pattern.walk(&mut |pattern| match pattern {
        Pattern::Leaf(leaf) => leaf.vars().for_each(&mut count),
        Pattern::Values(values) => values.columns.iter().for_each(|column| count(column.0)),
        _ => {}
    });
    counts
}
