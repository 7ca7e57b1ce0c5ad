//! Adds remote members, and keeps their indexes fresh.
//!
//! Invariant: a probe holds no lock, and its result counts only if its member is still the same endpoint.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, SystemTime};

use confed_client::{Endpoint, ProbeBudget, RemoteError, Settings};
use confed_index::{Facts, Summary};
use confed_limits::{LimitError, spawn};

use crate::member::MemberKind;
use crate::remote::IndexState;
use crate::{Catalog, CatalogError, Member, RemoteFailure, RemoteStore};

const PROBES_AT_ONCE: usize = 16;
/// How often the timer looks for an index that is due.
const TICK: Duration = Duration::from_millis(250);

#[derive(Clone)]
pub struct RemoteStores(pub Catalog);

impl RemoteStores {
    /// Brings in the configured endpoints without a request. One whose settings are unchanged keeps its index.
    pub fn attach(&self, stores: &[(String, Settings)]) -> Result<(), CatalogError> {
        self.0.write(|transaction| {
            for (name, settings) in stores {
                let endpoint = endpoint(name, settings)?;
                match transaction.snapshot().member(name).map(Member::remote) {
                    Ok(Some(old)) if old.endpoint.settings() == settings => {}
                    Ok(None) => return Err(CatalogError::StoreExists(name.clone())),
                    _ => transaction.put(name, MemberKind::Remote(RemoteStore::new(endpoint)))?,
                }
            }
            Ok(())
        })
    }

    /// Returns once the store is probed. One that does not answer is added all the same, and tried again later.
    pub fn add(&self, name: &str, settings: &Settings) -> Result<(), CatalogError> {
        let remote = RemoteStore::new(endpoint(name, settings)?);
        remote.claim();
        self.0.write(|transaction| match transaction.snapshot().search(name) {
            Ok(_) => Err(CatalogError::StoreExists(name.to_owned())),
            Err(_) => transaction.put(name, MemberKind::Remote(remote.clone())),
        })?;
        match self.probe(name, &remote) {
            Err(CatalogError::Remote(_) | CatalogError::Limit(LimitError::TransferTimeout(_))) => Ok(()),
            outcome => outcome,
        }
    }

    /// Probes a remote store now. A local one is left alone.
    pub fn refresh(&self, name: &str) -> Result<(), CatalogError> {
        self.0.snapshot().member(name)?.remote().map_or(Ok(()), |remote| self.probe(name, remote))
    }

    /// Probes the remote stores that are due, side by side. A failure shows in that store's status.
    pub fn probe_due(&self) {
        let helpers = self.0.snapshot().members().iter().filter(|member| member.remote().is_some()).count();
        thread::scope(|scope| {
            for _ in 1..helpers.min(PROBES_AT_ONCE) {
                // If a thread cannot be started, the others do its work.
                thread::Builder::new().spawn_scoped(scope, || self.probe_all_due(None)).ok();
            }
            self.probe_all_due(None);
        });
    }

    /// Starts the timer, which ends with the catalog.
    pub fn probe_in_background(&self) -> Result<(), LimitError> {
        let (catalog, running) = (self.0.downgrade(), Arc::new(AtomicUsize::new(0)));
        spawn(move || {
            while let Some(stores) = catalog.upgrade().map(Self) {
                while let Some(first) = (running.load(Relaxed) < PROBES_AT_ONCE).then(|| stores.claim_due()).flatten() {
                    running.fetch_add(1, Relaxed);
                    let (own, count, remote) = (stores.clone(), running.clone(), first.1.clone());
                    let started = spawn(move || {
                        own.probe_all_due(Some(first));
                        count.fetch_sub(1, Relaxed);
                    });
                    if started.is_err() {
                        running.fetch_sub(1, Relaxed);
                        remote.reschedule(true);
                    }
                }
                drop(stores);
                thread::sleep(TICK);
            }
        })
    }

    fn claim_due(&self) -> Option<(String, RemoteStore)> {
        let claim = |member: &Arc<Member>| Some((member.remote().filter(|r| r.claim())?.clone(), member.name.clone()));
        self.0.snapshot().members().iter().find_map(claim).map(|(remote, name)| (name, remote))
    }

    fn probe_all_due(&self, mut first: Option<(String, RemoteStore)>) {
        while let Some((name, remote)) = first.take().or_else(|| self.claim_due()) {
            if let Err(error) = self.probe(&name, &remote) {
                tracing::warn!("no new index: {error}");
            }
        }
    }

    fn probe(&self, name: &str, remote: &RemoteStore) -> Result<(), CatalogError> {
        let mut budget = ProbeBudget { index: self.0.settings().index, ..ProbeBudget::default() };
        budget.index.max_size = remote.endpoint.settings().max_size.unwrap_or(budget.index.max_size);
        let summary =
            |facts: &Facts| Summary::from_facts(facts).map_err(|error| RemoteError::Malformed(error.to_string()));
        let so_far = |facts: &Facts| {
            if remote.summary.is_none() {
                self.record(name, remote, IndexState::Building, summary(facts).ok()).ok();
            }
        };
        let is_wanted = || {
            self.0.snapshot().member(name).is_ok_and(|member| is_same(member, remote)) && self.0.check_budget().is_ok()
        };
        let probed = remote.endpoint.probe(budget, &so_far, &is_wanted).and_then(|facts| summary(&facts));
        remote.reschedule(probed.is_err());
        match probed {
            Ok(summary) => self.record(name, remote, IndexState::Ready, Some(summary)),
            Err(RemoteError::Stopped(_)) => Ok(self.0.check_budget()?),
            Err(cause) => {
                self.record(name, remote, IndexState::Failed(cause.to_string()), None)?;
                Err(RemoteFailure::Member { store: name.to_owned(), cause: cause.to_string() }.into())
            }
        }
    }

    fn record(
        &self,
        name: &str,
        probed: &RemoteStore,
        state: IndexState,
        summary: Option<Summary>,
    ) -> Result<(), CatalogError> {
        self.0.write(|transaction| {
            let Some(last) = transaction.snapshot().member(name).ok().filter(|member| is_same(member, probed)) else {
                return Ok(());
            };
            let updated = if summary.is_some() { SystemTime::now() } else { last.updated };
            let (member, _) = transaction.edit(name)?;
            let summary = summary.or_else(|| member.remote()?.summary.clone());
            (member.kind, member.updated) =
                (MemberKind::Remote(RemoteStore { summary, state, ..probed.clone() }), updated);
            Ok(())
        })
    }
}

fn endpoint(name: &str, settings: &Settings) -> Result<Endpoint, CatalogError> {
    Endpoint::new(settings.clone())
        .map_err(|cause| CatalogError::BadSettings { place: format!("store {name:?}"), cause })
}

fn is_same(member: &Member, remote: &RemoteStore) -> bool {
    member.remote().is_some_and(|current| Arc::ptr_eq(&current.endpoint, &remote.endpoint))
}
