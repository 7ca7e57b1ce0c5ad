//! One run of a query, as far as remote stores go: its tables, its requests, and the stores that have failed it.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use confed_catalog::{Addressee, RemoteFailure};
use confed_client::{Answer, Endpoint, OnFailure, RemoteError, Rows, Select};
use confed_limits::LimitError;
use confed_plan::FragmentId;
use confed_sparql::{Terms, UNBOUND};
use confed_store::{MemberId, Term, TermId};
use foldhash::{HashMap, HashSet};

use super::rows::{FragmentRows, ReplyRows, Server};
use crate::report::BlankNodeSources;
use crate::{Environment, ExecError, Report, Traffic};

pub(crate) struct Session<'q> {
    pub environment: Environment<'q>,
    pub(super) terms: &'q Terms,
    /// By fragment, and for an external `SERVICE` by its endpoint.
    tables: RefCell<HashMap<(FragmentId, TermId), FragmentRows<'q>>>,
    external: RefCell<Vec<Arc<Endpoint>>>,
    graph_names: RefCell<HashMap<MemberId, Vec<TermId>>>,
    pub(super) blanks: RefCell<BlankNodes>,
    pub blank_node_sources: RefCell<BlankNodeSources>,
    /// Why each server that has failed this query did so.
    failures: RefCell<HashMap<Server, String>>,
    /// The members that the answer lacks.
    pub missing: RefCell<BTreeSet<MemberId>>,
    /// By fragment.
    traffic: RefCell<Vec<BTreeMap<Option<MemberId>, Traffic>>>,
    /// Whether a `SERVICE SILENT` is at work, which has to leave time for the query to go on.
    is_silent: Cell<bool>,
    asked: RefCell<HashSet<Server>>,
}

/// The remote blank nodes that have come so far.
#[derive(Default)]
pub(super) struct BlankNodes {
    /// Those whose labels hold from one request to the next, both ways.
    stable: HashMap<(Server, String), TermId>,
    labels: HashMap<TermId, (Server, String)>,
    /// The members whose rows with blank nodes have been fetched.
    pub fetched: HashSet<MemberId>,
    /// Those rows by fragment, until the fragment's step next runs.
    pub waiting: HashMap<FragmentId, Vec<(MemberId, ReplyRows)>>,
}

impl BlankNodes {
    pub fn stable(&mut self, server: Server, label: &str, terms: &Terms) -> TermId {
        *self.stable.entry((server, label.to_owned())).or_insert_with_key(|key| {
            let id = terms.fresh_blank();
            self.labels.insert(id, key.clone());
            id
        })
    }

    pub fn stable_label(&self, id: TermId, server: Server) -> Option<&str> {
        self.labels.get(&id).filter(|(home, _)| *home == server).map(|(_, label)| label.as_str())
    }
}

impl<'q> Session<'q> {
    pub fn new(environment: Environment<'q>) -> Self {
        let (tables, external, graph_names, blanks, blank_node_sources, missing) = Default::default();
        let failures = environment.failures.iter().map(|(&member, cause)| (Server::Member(member), cause.clone()));
        Self {
            environment,
            terms: environment.terms,
            tables,
            external,
            graph_names,
            blanks,
            blank_node_sources,
            missing,
            failures: RefCell::new(failures.collect()),
            traffic: RefCell::new(vec![BTreeMap::new(); environment.plan.fragments.len()]),
            is_silent: Cell::new(false),
            asked: RefCell::default(),
        }
    }

    pub fn into_report(self) -> Report {
        Report {
            traffic: self.traffic.into_inner(),
            missing: self.missing.into_inner(),
            blank_node_sources: self.blank_node_sources.into_inner(),
            ..Report::default()
        }
    }

    /// Takes out a table for as long as `work` runs. `endpoint` is unbound unless the fragment is an external `SERVICE`.
    pub fn with_table<T>(
        &self,
        id: FragmentId,
        endpoint: TermId,
        work: impl FnOnce(&mut FragmentRows<'q>) -> Result<T, ExecError>,
    ) -> Result<T, ExecError> {
        let mut table = self.take_or_new(id, endpoint);
        if let Some(url) = self.terms.get(endpoint).and_then(Term::text).filter(|_| table.servers.is_empty()) {
            let endpoint = Endpoint::external(url, self.environment.allowed)
                .map_err(|cause| RemoteFailure::external(url, &cause))?;
            let mut external = self.external.borrow_mut();
            table.servers.push(Server::External(external.len()));
            external.push(Arc::new(endpoint));
        }
        let outcome = work(&mut table);
        self.tables.borrow_mut().insert((id, endpoint), table);
        outcome
    }

    fn take_or_new(&self, id: FragmentId, endpoint: TermId) -> FragmentRows<'q> {
        let fragment = &self.environment.plan[id];
        let new = || FragmentRows::new(id, fragment, fragment.stores.iter().copied().map(Server::Member).collect());
        self.tables.borrow_mut().remove(&(id, endpoint)).unwrap_or_else(new)
    }

    /// As [`Self::with_table`], for some fragments that go to members.
    pub fn with_tables<T>(&self, ids: &[FragmentId], work: impl FnOnce(&mut [FragmentRows<'q>]) -> T) -> T {
        let mut tables: Vec<_> = ids.iter().map(|&id| self.take_or_new(id, UNBOUND)).collect();
        let outcome = work(&mut tables);
        self.tables.borrow_mut().extend(tables.into_iter().map(|table| ((table.id, UNBOUND), table)));
        outcome
    }

    pub(super) fn count_traffic(&self, id: FragmentId, server: Server, answer: &Answer) {
        let mut traffic = self.traffic.borrow_mut();
        let traffic = traffic[id.0].entry(server.member()).or_default();
        traffic.requests += answer.requests;
        traffic.rows += answer.rows.as_ref().map_or(0, Rows::len);
        traffic.time += answer.time;
    }

    pub(super) fn has_asked(&self, server: Server) -> bool {
        self.asked.borrow().contains(&server)
    }

    pub(super) fn endpoint(&self, server: Server) -> Arc<Endpoint> {
        match server {
            Server::Member(member) => self.environment.snapshot[member]
                .source()
                .expect("fragments are for members with an endpoint")
                .endpoint
                .clone(),
            Server::External(position) => self.external.borrow()[position].clone(),
        }
    }

    pub fn silently_if<T>(&self, is_silent: bool, work: impl FnOnce() -> T) -> T {
        let outer = self.is_silent.replace(is_silent || self.is_silent.get());
        let outcome = work();
        self.is_silent.set(outer);
        outcome
    }

    /// Asks no server that has failed this query already.
    pub(super) fn send(&self, selects: &[(Server, &Select)]) -> Result<Vec<Answer>, LimitError> {
        let Environment { snapshot, dispatcher, budget, partial, .. } = self.environment;
        self.asked.borrow_mut().extend(selects.iter().map(|(server, _)| *server));
        let is_up = |server: &Server| !self.failures.borrow().contains_key(server);
        let up = selects.iter().filter(|(server, _)| is_up(server));
        let up: Vec<_> = up.map(|&(server, select)| (server.member(), self.endpoint(server), select)).collect();
        let addressed = up.iter().map(|(member, endpoint, select)| {
            let store =
                member.and_then(|member| Some(Addressee::Member(snapshot[member].name(), snapshot[member].source()?)));
            (store.unwrap_or(Addressee::External(endpoint)), *select)
        });
        let on_failure = if partial || self.is_silent.get() { OnFailure::GoOnInTime } else { OnFailure::DropTheRest };
        let mut answers = dispatcher.select_all(&addressed.collect::<Vec<_>>(), on_failure, budget)?.into_iter();
        Ok(selects
            .iter()
            .map(|(server, _)| is_up(server).then(|| answers.next()).flatten().unwrap_or_default())
            .collect())
    }

    /// The rows of each answer, or the first failure. `None` is a member that a partial answer goes on without.
    pub(super) fn rows_of(&self, answers: Vec<(Server, Answer)>) -> Result<Vec<Option<Rows>>, ExecError> {
        for (server, answer) in &answers {
            let earlier = self.failures.borrow().get(server).cloned();
            match (&answer.rows, earlier) {
                (Err(_), Some(cause)) => self.fail(*server, cause)?,
                (Ok(_) | Err(RemoteError::Stopped(_)), _) => {}
                (Err(cause), None) if cause.is_forbidden() => {
                    return Err(RemoteFailure::external(self.endpoint(*server).address(), cause).into());
                }
                (Err(cause), None) => self.fail(*server, cause.to_string())?,
            }
        }
        let is_missing =
            |server: &Server| server.member().is_some_and(|member| self.missing.borrow().contains(&member));
        if answers.iter().any(|(server, answer)| answer.rows.is_err() && !is_missing(server)) {
            return Err(LimitError::Cancelled.into());
        }
        let bytes = answers.iter().filter_map(|(_, answer)| answer.rows.as_ref().ok()).map(Rows::bytes).sum();
        self.environment.budget.hold(bytes)?;
        Ok(answers.into_iter().map(|(_, answer)| answer.rows.ok()).collect())
    }

    /// Gives the error, unless the query may go on without this server.
    pub(super) fn fail(&self, server: Server, cause: String) -> Result<(), RemoteFailure> {
        self.failures.borrow_mut().entry(server).or_insert_with(|| cause.clone());
        let Server::Member(member) = server else {
            return Err(RemoteFailure::External { url: self.endpoint(server).address().to_owned(), cause });
        };
        let store = self.environment.snapshot[member].name();
        if !self.environment.partial {
            return Err(RemoteFailure::Member { store: store.to_owned(), cause });
        }
        if self.missing.borrow_mut().insert(member) {
            tracing::warn!(store, cause, "a partial answer goes on without a store");
        }
        Ok(())
    }

    /// The named graphs that the remote ones among `members` have triples in.
    pub fn graph_names(&self, members: &[MemberId]) -> Result<Vec<TermId>, ExecError> {
        let has_some = |&member: &MemberId| {
            self.environment.snapshot[member].remote().is_some_and(|remote| remote.endpoint.may_have_named_graphs())
        };
        let members: Vec<MemberId> = members.iter().copied().filter(has_some).collect();
        let select = Select { distinct: true, ..Select::new(&["g"], "GRAPH ?g { ?s ?p ?o }").hiding(&["s", "p", "o"]) };
        let mut known = self.graph_names.borrow_mut();
        let unknown: Vec<MemberId> = members.iter().copied().filter(|member| !known.contains_key(member)).collect();
        let asked: Vec<_> = unknown.iter().map(|&member| (Server::Member(member), &select)).collect();
        let answers = self.rows_of(asked.iter().map(|(server, _)| *server).zip(self.send(&asked)?).collect())?;
        for (member, rows) in unknown.into_iter().zip(answers.into_iter().map(Option::unwrap_or_default)) {
            let names = (0..rows.len()).filter_map(|row| rows.text(row, 0));
            known.insert(member, names.map(|name| self.terms.intern(Term::Iri(name))).collect());
        }
        Ok(members.iter().flat_map(|member| &known[member]).copied().collect())
    }
}
