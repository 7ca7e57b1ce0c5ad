//! The parts of a query that remote stores answer. `docs/federation.md` has the user's view.
//!
//! The planner cuts a query into [`Subquery`]s: patterns that can only match within one store go together (`holdings`),
//! and a query for one store goes whole (`text`). At run time a [`Session`] fetches the rows of a subquery for a
//! batch of keys (`fetch`) into a table that lasts for the query (`matches`). Joins, paths (`crawl`), `SERVICE` and
//! `DESCRIBE` all read such tables.
//!
//! Invariants:
//! - Rows are joined again here, on the terms that came back, and pushed filters are tested again here.
//! - All blank nodes of a store that the rest of the query can see come from one reply (`blanks`).

mod automaton;
mod blanks;
mod crawl;
mod describe;
mod fetch;
mod holdings;
mod matches;
mod replies;
mod reply;
mod request;
mod stand_in;
mod text;

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

pub(crate) use blanks::BlankReaders;
use confed_cfpq::Direction;
use confed_client::{Answer, Quirks, Rows};
use confed_store::TermId;
pub(crate) use crawl::{Ends, PathRequests, Walk};
pub(crate) use fetch::{Sample, Session, Want};
use foldhash::HashMap;
pub(crate) use holdings::Holdings;
pub(crate) use matches::Matches;
use oxiri::Iri;
pub(crate) use replies::Replies;
pub(crate) use stand_in::with_stand_ins;
pub(crate) use text::{Writer, sent_name};

use crate::algebra::{Expr, TriplePattern, Var, VarSet};
use crate::plan::Repeats;
use crate::{Federation, Request, Snapshot};

/// Why each member that has failed this query did so, by position.
pub(crate) type Failures = BTreeMap<usize, String>;

/// All that one query asks of remote stores.
pub(crate) struct Remotes {
    pub subqueries: Vec<Subquery>,
    /// By the id of each path's leaf.
    pub paths: HashMap<usize, RemotePath>,
    /// The subquery for all triples, which `DESCRIBE` looks its resources up in.
    pub description: Option<usize>,
    pub holdings: Holdings,
    /// With the snapshot and the request, for a `SERVICE` whose variable names a member.
    pub federation: Federation,
    pub snapshot: Arc<Snapshot>,
    pub request: Request,
    pub base: Option<Iri<String>>,
    /// Those of the queries that such a `SERVICE` has run.
    pub hints: RefCell<Vec<String>>,
    pub failures: RefCell<Failures>,
    /// The members that the answer lacks.
    pub missing: RefCell<BTreeSet<usize>>,
    pub blank_readers: RefCell<BlankReaders>,
}

/// The subqueries that a path reads, each for one triple pattern of three variables or with a constant predicate.
pub(crate) struct RemotePath {
    /// By label.
    pub edges: Vec<usize>,
    /// All subjects and all objects, if the empty path can match and the query does not give its node.
    pub nodes: Vec<usize>,
    /// The ways in which it can be crawled: from each end that is a constant or that earlier steps can bind.
    pub directions: Vec<Direction>,
}

/// A pattern whose solutions are the union of those in each of some stores.
pub(crate) struct Subquery {
    pub body: Body,
    pub graphs: Graphs,
    /// Remote members. None for a `SERVICE` elsewhere, whose endpoint is known at run time.
    pub stores: Vec<usize>,
    /// Each variable, with its name in the text.
    pub vars: Vec<(Var, String)>,
    /// Those that every solution binds, which alone can be keys.
    pub certain: VarSet,
    /// Whether two stores can hold the same match, which then counts once.
    pub overlaps: bool,
    /// The rows that one value of a variable is expected to find.
    pub fanouts: Vec<(Var, f64)>,
    /// The variables that the rest of the query reads or binds.
    pub visible: VarSet,
    pub repeats: Repeats,
    pub traffic: Cell<Traffic>,
}

pub(crate) enum Body {
    /// A store may apply the filters or not.
    Triples { triples: Vec<TriplePattern>, filters: Vec<Expr> },
    /// A whole group, with those of its variables that can be blank nodes.
    Text { text: String, blanks: VarSet },
}

/// The graph that a subquery is matched in.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Graphs {
    Default,
    /// The merge of these named graphs.
    Merge(Vec<TermId>),
    /// Each named graph by itself. The variable is the subquery's own, and its key is the active graph.
    Each(Var),
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Traffic {
    pub requests: usize,
    pub rows: usize,
    /// Summed over requests that ran side by side.
    pub time: Duration,
}

impl Subquery {
    /// The variables of its table. Telling a repeated match from a second one takes them all.
    pub fn columns(&self) -> Vec<Var> {
        let needs_all = self.overlaps && self.repeats != Repeats::Ignored;
        self.vars.iter().map(|(var, _)| *var).filter(|&var| needs_all || self.visible.contains(var)).collect()
    }

    /// None for a whole group.
    pub fn triples(&self) -> &[TriplePattern] {
        if let Body::Triples { triples, .. } = &self.body { triples } else { &[] }
    }

    /// Whether asking twice gives the same rows. A literal that holds one of the words only costs the sampling.
    pub fn is_steady(&self) -> bool {
        const UNSTEADY: [&str; 8] =
            ["LIMIT ", "OFFSET ", "RAND(", "UUID(", "NOW(", "BNODE(", "SAMPLE(", "GROUP_CONCAT("];
        !matches!(&self.body, Body::Text { text, .. } if UNSTEADY.iter().any(|word| text.contains(word)))
    }

    fn add_traffic(&self, answer: &Answer) {
        let mut traffic = self.traffic.get();
        traffic.requests += answer.requests;
        traffic.rows += answer.rows.as_ref().map_or(0, Rows::len);
        traffic.time += answer.time;
        self.traffic.set(traffic);
    }

    fn name(&self, var: Var) -> &str {
        self.vars.iter().find(|(own, _)| *own == var).map_or("", |(_, name)| name)
    }
}

/// Assumes the worst of a store that has not been greeted.
pub(crate) fn quirks_of(snapshot: &Snapshot, member: usize) -> Quirks {
    let known = snapshot.members().get(member).and_then(|member| member.remote.as_ref()?.endpoint.quirks());
    known.unwrap_or(Quirks { odd_literals: true, has_named_graphs: true, repeats_matches: true, ..Quirks::default() })
}
