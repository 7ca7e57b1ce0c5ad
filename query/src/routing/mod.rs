//! Which stores can contribute to each leaf of a query, judged from their indexes alone.
//!
//! Invariant: a store that holds a match which the answer depends on is always selected. Selecting one too many costs
//! time; selecting one too few loses answers silently. So, in doubt, keep the store.
//!
//! Step 1 (`offers`) looks at each leaf by itself. Step 2 (`joins`) compares what the leaves of a `scope` can give
//! their variables. Step 3 (`patterns`) asks a store's index about leaves that can only match together in that store.

mod domain;
mod joins;
mod offers;
mod paths;
mod patterns;
mod report;
mod scope;

use confed_index::Summary;

use crate::Snapshot;
use crate::algebra::{Leaf, Pattern, Slot, Target, Var};
use crate::terms::Terms;
use offers::Offer;
pub use report::{Dropped, PatternSources, Sources};
use scope::Scope;

/// Steps 2 and 3 end after about this many comparisons, some milliseconds' worth.
const EFFORT: usize = 200_000;

/// How hard to try. The answer is the same in each case.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Routing {
    /// Every leaf reads every store.
    Off,
    /// As `Full`, but without step 3 for a leaf that is down to one local store, where looking is as quick.
    #[default]
    Quick,
    Full,
}

/// Why a store is not read for a leaf.
#[derive(Clone, Debug)]
enum Reason {
    /// It has no named graph that this can be.
    NoGraph(Slot),
    NoPredicate,
    NoClass,
    /// The constant at this end is no term that it can have there.
    NoConstant(End),
    /// What it can have at this end is nothing that the variable can be.
    NoPartner(End, Var),
    /// This other leaf, which must match too, has no store.
    Futile(usize),
    /// These leaves would have to match together in it.
    NoPattern(Vec<usize>),
}

/// 0 is the subject, and 1 the object.
type End = usize;

#[derive(Debug)]
pub(crate) struct Routes {
    /// For each leaf, the positions of the members that it reads, ascending.
    members: Vec<Vec<usize>>,
    /// Each with its leaf and member.
    dropped: Vec<(usize, usize, Reason)>,
    /// Whether some part of the query reads the names of graphs, and no triple in them.
    lists_graphs: bool,
}

struct Router<'a> {
    leaves: &'a [Leaf],
    snapshot: &'a Snapshot,
    /// By member.
    summaries: &'a [Summary],
    terms: &'a Terms,
    routing: Routing,
    routes: Routes,
    /// For each leaf, what its members can still match it with, by ascending member. `None` until step 1.
    offers: Vec<Option<Vec<Offer<'a>>>>,
    /// For each variable, how many places name it. Only one that has several can tell anything.
    mentions: Vec<u32>,
    effort: usize,
}

impl Routes {
    /// `members` are those that the query is over; `SERVICE` may name others.
    pub fn new(
        pattern: &Pattern,
        leaves: &[Leaf],
        snapshot: &Snapshot,
        members: &[usize],
        terms: &Terms,
        routing: Routing,
    ) -> Self {
        let routes = Self { members: candidates(pattern, leaves, members), dropped: Vec::new(), lists_graphs: false };
        if routing == Routing::Off {
            return routes;
        }
        let summaries: Vec<Summary> = snapshot.members().iter().map(|member| snapshot.summary_of(member)).collect();
        let (offers, mentions) = (vec![None; leaves.len()], mentions(pattern));
        let mut router = Router {
            leaves,
            snapshot,
            summaries: &summaries,
            terms,
            routing,
            routes,
            offers,
            mentions,
            effort: EFFORT,
        };
        let scope = Scope::of(pattern);
        router.routes.lists_graphs = scope.lists_graphs();
        router.gather_offers(&scope, &[]);
        router.narrow(&scope, joins::Domains::default(), &[]);
        router.routes
    }

    pub fn of(&self, leaf: &Leaf) -> &[usize] {
        &self.members[leaf.id]
    }

    /// Each member that has a graph which some leaf is matched against, at least once.
    pub fn reached(&self) -> impl Iterator<Item = usize> {
        let dropped = self.dropped.iter().filter(|(.., reason)| !matches!(reason, Reason::NoGraph(_)));
        self.members.iter().flatten().copied().chain(dropped.map(|&(_, member, _)| member))
    }
}

impl Router<'_> {
    /// Whether there was that much left.
    fn spend(&mut self, effort: usize) -> bool {
        self.effort = self.effort.saturating_sub(effort);
        self.effort > 0
    }

    fn is_shared(&self, var: Var) -> bool {
        self.mentions.get(var.0 as usize).is_some_and(|&count| count > 1)
    }

    fn is_local(&self, member: usize) -> bool {
        self.snapshot.members()[member].store().is_some()
    }

    /// Drops the members of a leaf that `judge` has a reason against, and returns whether there were any.
    fn drop_where(&mut self, leaf: usize, mut judge: impl FnMut(usize) -> Option<Reason>) -> bool {
        let Routes { members, dropped, .. } = &mut self.routes;
        let before = dropped.len();
        members[leaf].retain(|&member| judge(member).map(|reason| dropped.push((leaf, member, reason))).is_none());
        if let Some(offers) = self.offers[leaf].as_mut().filter(|_| dropped.len() > before) {
            offers.retain(|offer| members[leaf].binary_search(&offer.member).is_ok());
        }
        dropped.len() > before
    }
}

fn candidates(pattern: &Pattern, leaves: &[Leaf], members: &[usize]) -> Vec<Vec<usize>> {
    let mut candidates = vec![members.to_vec(); leaves.len()];
    pattern.walk(&mut |pattern| {
        let Pattern::Service { target, inner, .. } = pattern else { return };
        for leaf in inner.leaves() {
            candidates[leaf.id] = if let Target::Member(member) = target { vec![*member] } else { Vec::new() };
        }
    });
    candidates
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
