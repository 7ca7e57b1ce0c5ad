//! Adds remote members, keeps their indexes and their mirrors fresh, and notices when one that was down is up again.
//!
//! Invariant: a probe holds no lock, and its result counts only if its member is still the same endpoint.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, SystemTime};

use confed_client::{FailedDump, Health, ProbeBudget, Probed, RemoteError, Settings};
use confed_index::Facts;
use confed_limits::{LimitError, spawn};
use confed_segment::catch_damage;

use crate::member::MemberKind;
use crate::remote::IndexState;
use crate::remote_settings::{endpoint, index_settings};
use crate::schedule::ProbeOutcome;
use crate::{Catalog, CatalogError, Member, Refreshed, RemoteFailure, RemoteStore, Transaction};

const PROBES_AT_ONCE: usize = 16;
/// How often the timer looks for a probe or a check that is due.
const TICK: Duration = Duration::from_millis(250);

#[derive(Clone)]
pub struct RemoteStores(pub Catalog);

impl RemoteStores {
    /// Brings in the configured endpoints without a request.
    pub fn attach(&self, stores: &[(String, Settings)]) -> Result<(), CatalogError> {
        let index = self.0.settings().index;
        self.0.write(|transaction| {
            stores.iter().try_for_each(|(name, settings)| transaction.configure_remote(name, settings, index))
        })
    }

    /// Returns once the store is probed. One that does not answer is added all the same, and tried again later.
    pub fn add(&self, name: &str, settings: &Settings) -> Result<(), CatalogError> {
        let remote = RemoteStore::new(endpoint(name, settings)?);
        let is_probed = remote.claim();
        self.0.write(|transaction| match transaction.snapshot().search(name) {
            Ok(_) => Err(CatalogError::StoreExists(name.to_owned())),
            Err(_) => transaction.put(name, MemberKind::Remote(remote.clone())),
        })?;
        match is_probed.then(|| self.probe(name, &remote, false)) {
            None | Some(Err(CatalogError::Remote(_) | CatalogError::Limit(LimitError::TransferTimeout(_)))) => Ok(()),
            Some(outcome) => outcome.map(drop),
        }
    }

    /// Replaces a member's settings by what `change` makes of them. Any probe that this calls for runs in the background.
    pub fn reconfigure<E: From<CatalogError>>(
        &self,
        name: &str,
        change: impl FnOnce(&Settings) -> Result<Settings, E>,
    ) -> Result<(), E> {
        self.0.try_write(|transaction| {
            let source = transaction
                .snapshot()
                .member(name)?
                .source()
                .ok_or_else(|| CatalogError::NotRemote(name.to_owned()))?;
            let settings = change(source.endpoint.settings())?;
            Ok(transaction.configure_remote(name, &settings, self.0.settings().index)?)
        })
    }

    /// Probes or copies a store now, and forgets its cached replies. Gives what changed in a mirror. Only with `force` is a
    /// source believed that shows no triples.
    pub fn refresh(&self, name: &str, force: bool) -> Result<Option<Refreshed>, CatalogError> {
        let snapshot = self.0.snapshot();
        let source = snapshot.member(name)?.source().ok_or_else(|| CatalogError::NotRemote(name.to_owned()))?.clone();
        drop(snapshot);
        let outcome = if source.is_probed() { self.probe(name, &source, force) } else { Ok(None) };
        // While the store is down, its cache is all that can answer for it.
        if source.endpoint.health().is_up() != Some(false) || !source.is_probed() {
            source.forget_replies();
        }
        outcome
    }

    /// Probes the remote stores that are due, side by side. A failure shows in that store's status.
    pub fn probe_due(&self, without: &[String]) {
        let helpers = self.0.snapshot().members().iter().filter(|member| member.source().is_some()).count();
        thread::scope(|scope| {
            for _ in 1..helpers.min(PROBES_AT_ONCE) {
                // If a thread cannot be started, the others do its work.
                thread::Builder::new().spawn_scoped(scope, || self.probe_all_due(None, without)).ok();
            }
            self.probe_all_due(None, without);
        });
    }

    /// Starts the timer, which ends with the catalog.
    pub fn probe_in_background(&self) -> Result<(), LimitError> {
        let (catalog, running) = (self.0.downgrade(), Arc::new(AtomicUsize::new(0)));
        spawn(move || {
            while let Some(stores) = catalog.upgrade().map(Self) {
                stores.start_checks(Health::is_check_due);
                stores.start_due_probes(&running);
                drop(stores);
                thread::sleep(TICK);
            }
        })
    }

    /// Starts a check of each server that has not been heard from lately, for somebody who watches their health.
    pub fn check_stale(&self) {
        self.start_checks(Health::is_stale);
    }

    fn start_checks(&self, is_due: fn(&Health) -> bool) {
        for source in self.0.snapshot().members().iter().filter_map(|member| member.source()) {
            if source.is_probed()
                && is_due(&source.endpoint.health())
                && !source.live.is_being_checked.swap(true, Relaxed)
            {
                let (endpoint, live) = (source.endpoint.clone(), source.live.clone());
                let started = spawn(move || {
                    endpoint.check_health(&|| true).ok();
                    live.is_being_checked.store(false, Relaxed);
                });
                source.live.is_being_checked.fetch_and(started.is_ok(), Relaxed);
            }
        }
    }

    fn start_due_probes(&self, running: &Arc<AtomicUsize>) {
        while let Some(first) = (running.load(Relaxed) < PROBES_AT_ONCE).then(|| self.claim_due(&[])).flatten() {
            running.fetch_add(1, Relaxed);
            let (own, count, remote) = (self.clone(), running.clone(), first.1.clone());
            let started = spawn(move || {
                own.probe_all_due(Some(first), &[]);
                count.fetch_sub(1, Relaxed);
            });
            if started.is_err() {
                running.fetch_sub(1, Relaxed);
                reschedule(&remote, ProbeOutcome::FoundNothing);
            }
        }
    }

    fn claim_due(&self, without: &[String]) -> Option<(String, RemoteStore)> {
        let claim = |member: &Arc<Member>| Some((member.source().filter(|r| r.claim())?.clone(), member.name.clone()));
        self.0
            .snapshot()
            .members()
            .iter()
            .filter(|member| !without.contains(&member.name))
            .find_map(claim)
            .map(|(remote, name)| (name, remote))
    }

    fn probe_all_due(&self, mut first: Option<(String, RemoteStore)>, without: &[String]) {
        while let Some((name, remote)) = first.take().or_else(|| self.claim_due(without)) {
            let outcome = catch_damage(|| self.probe(&name, &remote, false));
            if let Err(error) = outcome.unwrap_or_else(|damage| Err(damage.into())) {
                tracing::warn!("no new {}: {error}", if remote.endpoint.settings().mirror { "copy" } else { "index" });
            }
        }
    }

    fn probe(&self, name: &str, remote: &RemoteStore, force: bool) -> Result<Option<Refreshed>, CatalogError> {
        let is_wanted = || {
            self.0.snapshot().member(name).is_ok_and(|member| is_same(member, remote)) && self.0.check_budget().is_ok()
        };
        let index = index_settings(remote.endpoint.settings(), self.0.settings().index);
        if remote.endpoint.settings().mirror {
            let FailedDump { error, was_costly } =
                match remote.endpoint.dump(self.0.limits().total_memory as u64, &is_wanted) {
                    Ok(dump) if force || !dump.quads.is_empty() => {
                        reschedule(remote, ProbeOutcome::Done);
                        return self.if_same(name, remote, |transaction| transaction.mirror(name, remote, dump, index));
                    }
                    Ok(_) => FailedDump { error: RemoteError::Empty, was_costly: false },
                    Err(failure) => failure,
                };
            return self.conclude(name, remote, Probed { facts: None, error: Some(error), was_costly }).map(|()| None);
        }
        let so_far = |facts: &Facts| {
            if !remote.trusts_index() {
                self.record(name, remote, IndexState::Building, Some(facts)).ok();
            }
        };
        let mut probed = remote.endpoint.probe(ProbeBudget { index, ..ProbeBudget::default() }, &so_far, &is_wanted);
        if force && probed.error.take_if(|error| *error == RemoteError::Empty).is_some() {
            probed.facts = Some(Facts::default());
        }
        // A probe that failed early knows less than the index that it would replace.
        probed.facts.take_if(|facts| probed.error.is_some() && remote.trusts_index() && !facts.all_predicates);
        self.conclude(name, remote, probed).map(|()| None)
    }

    fn conclude(&self, name: &str, remote: &RemoteStore, probed: Probed) -> Result<(), CatalogError> {
        let Probed { facts, error, was_costly } = probed;
        reschedule(
            remote,
            match &error {
                _ if was_costly => ProbeOutcome::Costly,
                None => ProbeOutcome::Done,
                Some(RemoteError::Empty | RemoteError::Stopped(_)) => ProbeOutcome::FoundNothing,
                Some(_) => ProbeOutcome::Failed,
            },
        );
        let state = match error {
            Some(RemoteError::Stopped(_)) => return Ok(self.0.check_budget()?),
            Some(cause) => IndexState::Failed(cause.to_string()),
            None => IndexState::Ready,
        };
        match self.record(name, remote, state, facts.as_ref())? {
            IndexState::Failed(cause) => Err(RemoteFailure::Member { store: name.to_owned(), cause }.into()),
            _ => Ok(()),
        }
    }

    /// Gives the state that it has recorded, which is a failure if the facts make no index.
    fn record(
        &self,
        name: &str,
        probed: &RemoteStore,
        state: IndexState,
        facts: Option<&Facts>,
    ) -> Result<IndexState, CatalogError> {
        let mut indexed = probed.clone();
        let (state, is_new) = match facts.map(|facts| indexed.set_facts(facts)) {
            Some(Err(error)) => (IndexState::Failed(RemoteError::Malformed(error.to_string()).to_string()), false),
            outcome => (state, outcome.is_some()),
        };
        self.if_same(name, probed, |transaction| {
            let updated = if is_new { SystemTime::now() } else { transaction.snapshot().member(name)?.updated };
            let member = transaction.edit(name)?;
            member.updated = updated;
            if let Some(source) = member.kind.source_mut() {
                if is_new {
                    source.learned().clear();
                    *source = indexed;
                }
                source.state = state.clone();
            }
            Ok(())
        })?;
        Ok(state)
    }

    fn if_same<T>(
        &self,
        name: &str,
        probed: &RemoteStore,
        work: impl FnOnce(&mut Transaction<'_>) -> Result<T, CatalogError>,
    ) -> Result<Option<T>, CatalogError> {
        self.0.write(|transaction| {
            let is_current = transaction.snapshot().member(name).is_ok_and(|member| is_same(member, probed));
            is_current.then(|| work(transaction)).transpose()
        })
    }
}

fn reschedule(remote: &RemoteStore, outcome: ProbeOutcome) {
    remote.live.schedule.lock().finish(outcome, remote.endpoint.settings().refresh);
}

fn is_same(member: &Member, remote: &RemoteStore) -> bool {
    member.source().is_some_and(|current| Arc::ptr_eq(&current.endpoint, &remote.endpoint))
}
