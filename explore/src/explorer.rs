//! The snapshot and the budget of one request, and its questions to remote stores.
//!
//! Invariant: a remote store that fails or is slow only makes the outcome less exact, and is not asked again.
//! It is given up by cancelling, since a store that misses a deadline counts as down for everyone's queries.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, OnceLock};
use std::thread;
use std::time::{Duration, Instant};

use confed_query::{Budget, CatalogError, Federation, LimitError, Request, Snapshot};
use confed_store::grammar::is_plain_iri;
use confed_store::{Graph, MemberId, Term};
use parking_lot::Mutex;

use crate::describers::Describers;

/// The time for one query to a remote store, and for all that one request sends. One store may take half of the latter.
const TIME_FOR_ONE: Duration = Duration::from_secs(4);
const TIME_FOR_ALL: Duration = Duration::from_secs(30);
/// Stores are asked side by side, so that a slow one takes no time from the others.
pub(crate) const STORES_AT_ONCE: usize = 16;
/// How often a wait for a remote store looks at the request's budget.
const TICK: Duration = Duration::from_millis(50);

pub struct Explorer<'a> {
    pub(crate) federation: &'a Federation,
    pub(crate) snapshot: Arc<Snapshot>,
    pub(crate) budget: Arc<Budget>,
    /// Those that labels are wanted in, best first.
    pub(crate) languages: Vec<String>,
    /// The stores that a search and the map leave out.
    without: Vec<String>,
    no_cache: bool,
    remote_deadline: Instant,
    time_for_store: Duration,
    /// What the queries to each remote store have taken so far.
    spent: Mutex<BTreeMap<MemberId, Duration>>,
    failed: Mutex<BTreeSet<MemberId>>,
    describers: OnceLock<Describers>,
}

impl<'a> Explorer<'a> {
    /// Of the request it takes the time limit, the cancellation, `without` and `no_cache`.
    pub fn new(federation: &'a Federation, request: &Request) -> Self {
        let budget = federation.budget(request);
        let time_for_all = TIME_FOR_ALL.min(budget.time_left() / 2);
        Self {
            federation,
            snapshot: federation.snapshot(),
            remote_deadline: Instant::now() + time_for_all,
            time_for_store: time_for_all / 2,
            spent: Mutex::default(),
            budget,
            languages: Vec::new(),
            without: request.without.clone(),
            no_cache: request.no_cache,
            failed: Mutex::default(),
            describers: OnceLock::new(),
        }
    }

    /// For a further request over the same snapshot. It has limits of its own, and keeps what has been counted.
    pub fn renewed(self, request: &Request) -> Self {
        Self { snapshot: self.snapshot, describers: self.describers, ..Self::new(self.federation, request) }
    }

    /// Labels in these languages are preferred, the first most.
    pub fn in_languages(self, languages: Vec<String>) -> Self {
        Self { languages, ..self }
    }

    /// All triples of a local store or a mirror, whatever their graphs.
    pub(crate) fn graph(&self, member: MemberId) -> Option<&Graph> {
        self.snapshot[member].store().map(|store| store.visible().union())
    }

    pub(crate) fn graphs(&self) -> impl Iterator<Item = (MemberId, &Graph)> {
        self.snapshot.member_ids().filter_map(|member| Some((member, self.graph(member)?)))
    }

    /// The named stores, or all if none is named, except those that the request leaves out.
    pub(crate) fn chosen(&self, names: &[String]) -> Result<Vec<MemberId>, CatalogError> {
        let ids = |names: &[String]| names.iter().map(|name| self.snapshot.id_of(name)).collect::<Result<Vec<_>, _>>();
        let (named, left_out) = (ids(names)?, ids(&self.without)?);
        Ok(self
            .snapshot
            .member_ids()
            .filter(|id| (named.is_empty() || named.contains(id)) && !left_out.contains(id))
            .collect())
    }

    pub(crate) fn name(&self, member: MemberId) -> String {
        self.snapshot[member].name().to_owned()
    }

    pub(crate) fn describers(&self) -> Result<&Describers, LimitError> {
        if let Some(known) = self.describers.get() {
            return Ok(known);
        }
        let found = Describers::of(self.graphs(), |_| true, self.snapshot.dictionary(), &self.budget)?;
        Ok(self.describers.get_or_init(|| found))
    }

    /// Whether it is remote, takes more than queries need, and has not failed.
    pub(crate) fn may_ask(&self, member: MemberId) -> bool {
        let is_probed = self.snapshot[member].remote().is_some_and(|remote| remote.endpoint.settings().probe);
        is_probed && !self.failed.lock().contains(&member)
    }

    /// The pattern in any graph of a remote store.
    pub(crate) fn in_any_graph(&self, member: MemberId, pattern: &str) -> String {
        let remote = self.snapshot[member].remote();
        remote.map_or_else(|| pattern.to_owned(), |remote| remote.endpoint.in_any_graph(pattern, "graph"))
    }

    /// Shows `visit` the rows of a `SELECT` over a remote store. Gives whether those were all.
    pub(crate) fn ask(&self, member: MemberId, text: &str, mut visit: impl FnMut(&[Option<Term<'_>>]) + Send) -> bool {
        let (start, spent) = (Instant::now(), self.spent.lock().get(&member).copied().unwrap_or_default());
        let deadline = self.remote_deadline.min(start + TIME_FOR_ONE.min(self.time_for_store.saturating_sub(spent)));
        let is_wanted = || Instant::now() < deadline && self.budget.check().is_ok();
        let request = &Request { store: Some(self.name(member)), no_cache: self.no_cache, ..Request::default() };
        let mut on_row = |row: &[Option<Term<'_>>]| {
            visit(row);
            Ok(())
        };
        let mut answer = || {
            thread::scope(|scope| {
                let (_running, ended) = mpsc::channel::<()>();
                let timer = thread::Builder::new().spawn_scoped(scope, move || {
                    while ended.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) && is_wanted() {}
                    request.cancel.cancel();
                });
                let run = || self.federation.query(text, request)?.for_each_row(&mut on_row);
                timer.is_ok() && self.federation.with_stack_for(text, run).is_ok()
            })
        };
        let is_answered = self.may_ask(member) && is_wanted() && answer();
        self.spent.lock().insert(member, spent + start.elapsed());
        self.failed.lock().extend((!is_answered).then_some(member));
        is_answered
    }
}

/// The IRIs for a `VALUES`, without those that a query cannot spell.
pub(crate) fn listed<'a>(iris: impl IntoIterator<Item = &'a str>) -> String {
    iris.into_iter().filter(|iri| is_plain_iri(iri)).flat_map(|iri| ["<", iri, "> "]).collect()
}
