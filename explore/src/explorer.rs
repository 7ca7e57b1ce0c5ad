//! The snapshot and the budget of one request, and its questions to remote stores.
//!
//! Invariant: a remote store that fails or is slow only makes the outcome less exact, and is not asked again.

use std::collections::BTreeSet;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use confed_query::{Budget, Error, Federation, LimitError, Request, Snapshot};
use confed_store::grammar::is_plain_iri;
use confed_store::{Graph, MemberId, Term};
use parking_lot::Mutex;

use crate::describers::Describers;

/// The time for one query to remote stores, and for all that one request sends.
const TIME_FOR_ONE: Duration = Duration::from_secs(2);
const TIME_FOR_ALL: Duration = Duration::from_secs(20);

pub struct Explorer<'a> {
    pub(crate) federation: &'a Federation,
    pub(crate) snapshot: Arc<Snapshot>,
    pub(crate) budget: Arc<Budget>,
    /// Those that labels are wanted in, best first.
    pub(crate) languages: Vec<String>,
    request: Request,
    remote_deadline: Instant,
    failed: Mutex<BTreeSet<MemberId>>,
    describers: OnceLock<Describers>,
}

impl<'a> Explorer<'a> {
    /// Of the request it takes the time limit, the cancellation and `no_cache`.
    pub fn new(federation: &'a Federation, request: &Request) -> Self {
        let Request { cancel, no_cache, .. } = request.clone();
        let budget = federation.budget(request);
        Self {
            federation,
            snapshot: federation.snapshot(),
            remote_deadline: Instant::now() + TIME_FOR_ALL.min(budget.time_left() / 2),
            budget,
            languages: Vec::new(),
            request: Request { cancel, no_cache, ..Request::default() },
            failed: Mutex::default(),
            describers: OnceLock::new(),
        }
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

    /// The pattern in any graph of some remote stores.
    pub(crate) fn in_any_graph(&self, members: &[MemberId], pattern: &str) -> String {
        let mut remotes = members.iter().filter_map(|&member| self.snapshot[member].remote());
        match remotes.any(|remote| remote.endpoint.may_have_named_graphs()) {
            true => format!("{{ {pattern} }} UNION {{ GRAPH ?graph {{ {pattern} }} }}"),
            false => pattern.to_owned(),
        }
    }

    /// Shows `visit` the rows of a `SELECT` over some remote stores. Gives whether all of them have answered.
    pub(crate) fn ask(
        &self,
        members: &[MemberId],
        text: &str,
        mut visit: impl FnMut(&[Option<Term<'_>>]) + Send,
    ) -> bool {
        let time = TIME_FOR_ONE.min(self.remote_deadline.saturating_duration_since(Instant::now()));
        let is_asked = |member: MemberId| members.contains(&member) && self.may_ask(member);
        if !members.iter().any(|&member| is_asked(member)) {
            return false;
        }
        let without = self.snapshot.member_ids().filter(|&member| !is_asked(member)).map(|member| self.name(member));
        let request =
            Request { without: without.collect(), timeout: Some(time), partial: true, ..self.request.clone() };
        let missing = self.federation.with_stack_for(text, || {
            let query = self.federation.query(text, &request)?;
            query.for_each_row(|row| {
                visit(row);
                Ok(())
            })?;
            Ok::<_, Error>(Vec::from_iter(
                query.missing_stores().iter().filter_map(|name| self.snapshot.id_of(name).ok()),
            ))
        });
        let failed = missing.unwrap_or_else(|_| members.to_vec());
        self.failed.lock().extend(&failed);
        failed.is_empty()
    }
}

/// The IRIs for a `VALUES`, without those that a query cannot spell.
pub(crate) fn listed<'a>(iris: impl IntoIterator<Item = &'a str>) -> String {
    iris.into_iter().filter(|iri| is_plain_iri(iri)).flat_map(|iri| ["<", iri, "> "]).collect()
}
