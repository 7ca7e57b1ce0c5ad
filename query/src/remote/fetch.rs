//! Fills the tables of subqueries, with all the requests of one round side by side.

use std::cell::RefCell;
use std::sync::Arc;

use confed_client::{Answer, Endpoint, OnFailure, RemoteError, Rows, Select};
use confed_store::{Term, TermId};
use foldhash::{HashMap, HashSet};

use super::blanks::Blanks;
use super::crawl::Crawls;
use super::reply::lacks_a_count;
use super::request::Wanted;
use super::{Matches, Remotes, quirks_of};
use crate::budget::Budget;
use crate::plan::Repeats;
use crate::terms::{Terms, UNBOUND};
use crate::{Error, Snapshot};

/// One run of a query, as far as remote stores go. A *store* here is a member's position, or past those a stranger's.
pub(crate) struct Session<'q> {
    pub remotes: &'q Remotes,
    pub(super) snapshot: &'q Snapshot,
    pub(super) terms: &'q Terms,
    pub(super) names: &'q [String],
    pub(super) budget: &'q Budget,
    /// By subquery, and for a `SERVICE` elsewhere by its endpoint. A step takes its table out while it runs.
    tables: RefCell<HashMap<(usize, TermId), Matches>>,
    strangers: RefCell<Vec<Arc<Endpoint>>>,
    graph_names: RefCell<HashMap<usize, Vec<TermId>>>,
    pub(super) blanks: RefCell<Blanks>,
    pub(super) crawls: RefCell<Crawls>,
}

/// The rows of a subquery that have one of some keys. With no columns, all its rows.
pub(crate) struct Want {
    /// A position among the tables that are filled.
    pub table: usize,
    pub columns: Vec<usize>,
    pub keys: Vec<TermId>,
    /// What sending a key costs, in rows, counting the keys that are likely to follow it.
    pub key_cost: u64,
}

/// Asks a few stores for a few rows, in case that is enough.
pub(crate) struct Sample {
    pub rows: usize,
    pub stores: usize,
    /// Those that have given all that is wanted.
    pub settled: HashSet<usize>,
}

pub(super) struct Call {
    table: usize,
    pub store: usize,
    pub select: Select,
}

impl<'q> Session<'q> {
    pub fn new(
        remotes: &'q Remotes,
        snapshot: &'q Snapshot,
        terms: &'q Terms,
        names: &'q [String],
        budget: &'q Budget,
    ) -> Self {
        let (tables, strangers, graph_names, blanks, crawls) = Default::default();
        Self { remotes, snapshot, terms, names, budget, tables, strangers, graph_names, blanks, crawls }
    }

    /// `endpoint` is unbound unless the subquery is a `SERVICE` elsewhere.
    pub fn take_table(&self, id: usize, endpoint: TermId) -> Result<Matches, Error> {
        if let Some(matches) = self.tables.borrow_mut().remove(&(id, endpoint)) {
            return Ok(matches);
        }
        let query = &self.remotes.subqueries[id];
        let mut stores = query.stores.clone();
        if let Some(url) = self.terms.get(endpoint).and_then(Term::text) {
            let stranger = Endpoint::external(url, self.remotes.federation.allowed())
                .map_err(|cause| Error::of_stranger(url, &cause))?;
            let mut strangers = self.strangers.borrow_mut();
            stores.push(self.snapshot.members().len() + strangers.len());
            strangers.push(Arc::new(stranger));
        }
        Ok(Matches::new(query.columns(), stores, query.overlaps || query.repeats == Repeats::Ignored))
    }

    pub fn return_table(&self, id: usize, endpoint: TermId, matches: Matches) {
        self.tables.borrow_mut().insert((id, endpoint), matches);
    }

    /// Takes out the tables of these subqueries for as long as `work` runs.
    pub fn with_tables<T>(
        &self,
        ids: &[usize],
        work: impl FnOnce(&mut [(usize, Matches)]) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let mut tables =
            ids.iter().map(|&id| Ok((id, self.take_table(id, UNBOUND)?))).collect::<Result<Vec<_>, Error>>()?;
        let outcome = work(&mut tables);
        tables.into_iter().for_each(|(id, matches)| self.return_table(id, UNBOUND, matches));
        outcome
    }

    pub(super) fn is_stranger(&self, store: usize) -> bool {
        store >= self.snapshot.members().len()
    }

    pub(super) fn endpoint(&self, store: usize) -> Arc<Endpoint> {
        match self.snapshot.members().get(store).and_then(|member| member.remote.as_ref()) {
            Some(remote) => remote.endpoint.clone(),
            None => self.strangers.borrow()[store - self.snapshot.members().len()].clone(),
        }
    }

    /// Fills `tables`, each with the id of its subquery. Gives whether they now have all that is wanted.
    pub fn fetch(
        &self,
        tables: &mut [(usize, Matches)],
        wants: &[Want],
        mut sample: Option<&mut Sample>,
    ) -> Result<bool, Error> {
        let (mut calls, mut is_all) = (Vec::new(), true);
        for want in wants {
            let (id, matches) = &mut tables[want.table];
            let (query, keys) = (&self.remotes.subqueries[*id], matches.unasked(&want.columns, &want.keys));
            let wanted = Wanted { columns: &want.columns, keys: &keys, key_cost: want.key_cost };
            for store in matches.stores.clone() {
                if matches.whole.contains(&store)
                    || sample.as_ref().is_some_and(|sample| sample.settled.contains(&store))
                {
                    continue;
                }
                if sample.as_ref().is_some_and(|sample| calls.len() >= sample.stores) {
                    is_all = false;
                    break;
                }
                for keys in self.keys_for(query, matches, store, &wanted) {
                    let mut select = self.select(query, store, keys)?;
                    select.limit =
                        select.limit.or(sample.as_ref().map(|sample| sample.rows).filter(|&rows| rows < usize::MAX));
                    calls.push(Call { table: want.table, store, select });
                }
            }
        }
        drop_needless(&mut calls);

        let mut unsettled = HashSet::default();
        for (rows, call) in self.answers(tables, &mut calls)?.into_iter().zip(&calls) {
            let (id, matches) = &mut tables[call.table];
            let is_part = |rows: &Rows| sample.as_ref().is_some_and(|sample| rows.len() >= sample.rows);
            match rows {
                Some(rows) if is_part(&rows) => {
                    matches.take_in(call.store, &self.read(*id, call, &rows, None));
                    unsettled.insert(call.store);
                }
                Some(rows) => self.take_in_whole(*id, matches, call, &rows)?,
                None => drop(matches.whole.insert(call.store)),
            }
        }
        if let Some(sample) = &mut sample {
            sample.settled.extend(calls.iter().map(|call| call.store).filter(|store| !unsettled.contains(store)));
        }
        is_all &= unsettled.is_empty();
        for want in wants.iter().filter(|want| is_all && !want.columns.is_empty()) {
            tables[want.table].1.note_asked(&want.columns, &want.keys);
        }
        for (id, matches) in tables {
            self.take_in_blanks(*id, matches);
            let more = matches.bytes().saturating_sub(matches.reserved);
            self.budget.reserve(more)?;
            matches.reserved += more;
        }
        self.remotes.blank_readers.borrow().check(self.snapshot)?;
        Ok(is_all)
    }

    /// A store that refuses a query is asked again without the filters. `None` is a store that is left out.
    fn answers(&self, tables: &[(usize, Matches)], calls: &mut [Call]) -> Result<Vec<Option<Rows>>, Error> {
        let query = |call: &Call| &self.remotes.subqueries[tables[call.table].0];
        let mut answers = self.send(&calls.iter().map(|call| (call.store, &call.select)).collect::<Vec<_>>())?;
        for (call, answer) in calls.iter_mut().zip(&mut answers) {
            query(call).add_traffic(answer);
            if answer.rows.as_ref().is_err_and(RemoteError::is_refusal) {
                let plain = self.pattern(query(call), call.store, false)?;
                if std::mem::replace(&mut call.select.pattern, plain) != call.select.pattern {
                    *answer = self.send(&[(call.store, &call.select)])?.remove(0);
                    query(call).add_traffic(answer);
                }
            }
            if answer.rows.as_ref().is_ok_and(|rows| lacks_a_count(&call.select, rows)) {
                answer.rows = Err(RemoteError::Malformed("a COUNT gave no number".into()));
            }
        }
        self.settle(calls.iter().map(|call| call.store).zip(answers).collect())
    }

    /// Asks no store that has failed this query already.
    pub(super) fn send(&self, selects: &[(usize, &Select)]) -> Result<Vec<Answer>, Error> {
        let is_up = |store: usize| !self.remotes.failures.borrow().contains_key(&store);
        let asked: Vec<_> = selects
            .iter()
            .filter(|(store, _)| is_up(*store))
            .map(|&(store, select)| (self.snapshot.members().get(store), self.endpoint(store), select))
            .collect();
        let asked: Vec<_> = (asked.iter())
            .map(|(member, endpoint, select)| {
                (member.map_or(endpoint.full_url(), |member| member.name()), &**endpoint, *select)
            })
            .collect();
        let on_failure = if self.remotes.request.partial { OnFailure::GoOn } else { OnFailure::DropTheRest };
        let mut answers = self.remotes.federation.select_all(&asked, on_failure, self.budget)?.into_iter();
        Ok(selects
            .iter()
            .map(|(store, _)| is_up(*store).then(|| answers.next()).flatten().unwrap_or_default())
            .collect())
    }

    /// The first failure, unless the query may go on without its store.
    pub(super) fn settle(&self, answers: Vec<(usize, Answer)>) -> Result<Vec<Option<Rows>>, Error> {
        for (store, answer) in &answers {
            let earlier = self.remotes.failures.borrow().get(store).cloned();
            match (&answer.rows, earlier) {
                (Err(_), Some(cause)) => self.fail(*store, cause)?,
                (Ok(_) | Err(RemoteError::Stopped(_)), _) => {}
                (Err(cause), None) if cause.is_forbidden() => {
                    return Err(Error::of_stranger(self.endpoint(*store).address(), cause));
                }
                (Err(cause), None) => self.fail(*store, cause.to_string())?,
            }
        }
        let is_dropped =
            |(store, answer): &(usize, Answer)| answer.rows.is_err() && !self.remotes.missing.borrow().contains(store);
        if answers.iter().any(is_dropped) {
            return Err(Error::Cancelled);
        }
        let bytes = answers.iter().filter_map(|(_, answer)| answer.rows.as_ref().ok()).map(Rows::bytes).sum();
        self.budget.hold(bytes)?;
        Ok(answers.into_iter().map(|(_, answer)| answer.rows.ok()).collect())
    }

    pub(super) fn fail(&self, store: usize, cause: String) -> Result<(), Error> {
        self.remotes.failures.borrow_mut().entry(store).or_insert_with(|| cause.clone());
        let Some(member) = self.snapshot.members().get(store) else {
            return Err(Error::StrangerFailed { url: self.endpoint(store).address().to_owned(), cause });
        };
        if !self.remotes.request.partial {
            return Err(Error::StoreFailed { store: member.name().to_owned(), cause });
        }
        if self.remotes.missing.borrow_mut().insert(store) {
            tracing::warn!(store = member.name(), cause, "a partial answer goes on without a store");
        }
        Ok(())
    }

    /// The named graphs that the remote ones among `members` have triples in.
    pub fn graph_names(&self, members: &[usize]) -> Result<Vec<TermId>, Error> {
        let has_some = |&member: &usize| {
            self.remotes.holdings.is_remote(member) && quirks_of(self.snapshot, member).has_named_graphs
        };
        let stores: Vec<usize> = members.iter().copied().filter(has_some).collect();
        let select = Select { distinct: true, ..Select::new(&["g"], "GRAPH ?g { ?s ?p ?o }") };
        let mut known = self.graph_names.borrow_mut();
        let asked: Vec<_> =
            stores.iter().filter(|store| !known.contains_key(store)).map(|&store| (store, &select)).collect();
        let answers = self.settle(asked.iter().map(|(store, _)| *store).zip(self.send(&asked)?).collect())?;
        for ((store, _), rows) in asked.into_iter().zip(answers.into_iter().map(Option::unwrap_or_default)) {
            let names = (0..rows.len()).filter_map(|row| rows.text(row, 0));
            known.insert(store, names.map(|name| self.terms.intern(Term::Iri(name))).collect());
        }
        Ok(stores.iter().flat_map(|store| &known[store]).copied().collect())
    }
}

/// A request for all rows of a table is its only one to that store, so the reply's blank nodes come in no other.
fn drop_needless(calls: &mut Vec<Call>) {
    let target = |call: &Call| (call.table, call.store);
    let whole: HashSet<_> = calls.iter().filter(|call| call.select.keys.is_none()).map(target).collect();
    let mut kept = HashSet::default();
    calls.retain(|call| !whole.contains(&target(call)) || call.select.keys.is_none() && kept.insert(target(call)));
}
