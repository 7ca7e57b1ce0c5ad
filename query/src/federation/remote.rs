//! Remote members: adding them, and keeping their indexes fresh.
//!
//! Invariant: a probe holds no lock, and its result counts only if its member is still the same endpoint.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, SystemTime};

use confed_client::{Endpoint, ProbeBudget, Quirks, RemoteError, Settings};
use confed_index::{Facts, Summary};
use confed_store::{Dataset, StoreOptions};
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use super::{Federation, Member, Transaction};
use crate::Error;

const PROBES_AT_ONCE: usize = 16;
/// How often the timer looks for an index that is due.
const TICK: Duration = Duration::from_millis(250);
/// The pause after a failed probe. It doubles, up to the store's `refresh`.
const FIRST_RETRY: Duration = Duration::from_secs(5);
/// The least time between two probes that queries set off.
const HASTE: Duration = Duration::from_secs(60);

#[derive(Clone, Debug)]
pub(crate) struct Remote {
    pub endpoint: Arc<Endpoint>,
    /// `None` until a probe has told something. A failed refresh leaves the last one.
    pub summary: Option<Summary>,
    state: State,
    schedule: Arc<Mutex<Schedule>>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum State {
    Building,
    Ready,
    Failed(String),
}

#[derive(Debug, Default)]
struct Schedule {
    /// `None` is now.
    due: Option<SystemTime>,
    hastened: Option<SystemTime>,
    is_running: bool,
    failures: u32,
}

/// A remote member in the data folder.
#[derive(Serialize, Deserialize)]
pub(super) struct Saved {
    settings: Settings,
    quirks: Option<Quirks>,
    facts: Option<Facts>,
    is_ready: bool,
}

impl Remote {
    fn new(endpoint: Endpoint) -> Self {
        Self { endpoint: Arc::new(endpoint), summary: None, state: State::Building, schedule: Arc::default() }
    }

    /// Has the store probed soon, as a query has shown that its index is out of date.
    pub fn hasten_refresh(&self) {
        let mut schedule = self.schedule.lock();
        if schedule.hastened.is_none_or(|last| last.elapsed().is_ok_and(|since| since > HASTE)) {
            (schedule.due, schedule.hastened) = (None, Some(SystemTime::now()));
        }
    }

    /// Whether a probe is due, which is then the caller's to make.
    fn claim(&self) -> bool {
        let mut schedule = self.schedule.lock();
        let is_due = !schedule.is_running && schedule.due.is_none_or(|due| due <= SystemTime::now());
        schedule.is_running |= is_due;
        is_due
    }

    fn reschedule(&self, has_failed: bool) {
        let (mut schedule, refresh) = (self.schedule.lock(), self.endpoint.settings().refresh);
        let pause = if has_failed { refresh.min(FIRST_RETRY * (1 << schedule.failures.min(16))) } else { refresh };
        schedule.failures = if has_failed { schedule.failures + 1 } else { 0 };
        (schedule.due, schedule.is_running) = (Some(SystemTime::now() + pause), false);
    }

    pub(super) fn saved(&self) -> Saved {
        Saved {
            settings: self.endpoint.settings().clone(),
            quirks: self.endpoint.quirks(),
            facts: self.summary.as_ref().map(|summary| summary.facts(true)),
            is_ready: self.state == State::Ready,
        }
    }

    pub(super) fn restored(saved: Saved, updated: SystemTime) -> Option<Self> {
        let mut remote = Self::new(Endpoint::restored(saved.settings).ok()?);
        saved.quirks.into_iter().for_each(|quirks| remote.endpoint.assume(quirks));
        remote.summary = saved.facts.as_ref().map(Summary::from_facts).transpose().ok()?;
        if saved.is_ready {
            remote.state = State::Ready;
            remote.schedule.lock().due = updated.checked_add(remote.endpoint.settings().refresh);
        }
        Some(remote)
    }

    pub(super) fn status(&self, member: &Member) -> serde_json::Value {
        let summary = self.summary.as_ref();
        let ends = summary.and_then(Summary::all_ends);
        let (state, error) = match &self.state {
            State::Building => ("building", None),
            State::Ready => ("ready", None),
            State::Failed(cause) => ("failed", Some(cause)),
        };
        serde_json::json!({
            "name": member.name,
            "kind": "remote",
            "endpoint": self.endpoint.address(),
            "triples": ends.and_then(|ends| ends.map(|(subjects, _)| subjects.triples()).sum::<Option<u64>>()),
            "index": {
                "state": state,
                "error": error,
                "patterns": summary.map_or(0, Summary::pattern_count),
                "concise": summary.map_or(0, Summary::concise_count),
                "complete_to": summary.map_or(0, Summary::complete_to),
                "updated": summary.map(|_| humantime::format_rfc3339_seconds(member.updated).to_string()),
            },
        })
    }
}

impl Transaction<'_> {
    fn put_remote(&mut self, name: &str, remote: Remote) -> Result<(), Error> {
        let blank =
            self.new_member(name, Dataset::default(), StoreOptions::default(), confed_index::Settings::default());
        self.put(Member { remote: Some(remote), ..blank })
    }
}

impl Federation {
    /// Brings in the configured endpoints without a request. One whose settings are unchanged keeps its index.
    pub fn attach_remotes(&self, stores: &[(String, Settings)]) -> Result<(), Error> {
        self.write(|transaction| {
            for (name, settings) in stores {
                let endpoint = endpoint(name, settings)?;
                match transaction.snapshot().member(name).map(|member| &member.remote) {
                    Ok(Some(old)) if old.endpoint.settings() == settings => {}
                    Ok(None) => return Err(Error::StoreExists(name.clone())),
                    _ => transaction.put_remote(name, Remote::new(endpoint))?,
                }
            }
            Ok(())
        })
    }

    /// Returns once the store is probed. One that does not answer is added all the same, and tried again later.
    pub fn add_remote(&self, name: &str, settings: &Settings) -> Result<(), Error> {
        let remote = Remote::new(endpoint(name, settings)?);
        remote.claim();
        self.write(|transaction| match transaction.snapshot().search(name) {
            Ok(_) => Err(Error::StoreExists(name.to_owned())),
            Err(_) => transaction.put_remote(name, remote.clone()),
        })?;
        match self.probe(name, &remote) {
            Err(Error::StoreFailed { .. } | Error::TransferTimeout(_)) => Ok(()),
            outcome => outcome,
        }
    }

    /// Probes a remote store now. A local one is left alone.
    pub fn refresh_remote(&self, name: &str) -> Result<(), Error> {
        self.snapshot().member(name)?.remote.as_ref().map_or(Ok(()), |remote| self.probe(name, remote))
    }

    /// Probes the remote stores that are due, side by side. A failure shows in that store's status.
    pub fn probe_remotes(&self) {
        let helpers = self.snapshot().members().iter().filter(|member| member.remote.is_some()).count();
        thread::scope(|scope| {
            for _ in 1..helpers.min(PROBES_AT_ONCE) {
                // With fewer threads it only takes longer.
                thread::Builder::new().spawn_scoped(scope, || self.probe_all_due(None)).ok();
            }
            self.probe_all_due(None);
        });
    }

    /// Starts the timer, which ends with the federation.
    pub(super) fn probe_in_background(&self) -> Result<(), Error> {
        let (shared, running) = (Arc::downgrade(&self.shared), Arc::new(AtomicUsize::new(0)));
        crate::spawn(move || {
            while let Some(federation) = shared.upgrade().map(Self::of) {
                while let Some(first) =
                    (running.load(Relaxed) < PROBES_AT_ONCE).then(|| federation.claim_due()).flatten()
                {
                    running.fetch_add(1, Relaxed);
                    let (own, count, remote) = (federation.clone(), running.clone(), first.1.clone());
                    let started = crate::spawn(move || {
                        own.probe_all_due(Some(first));
                        count.fetch_sub(1, Relaxed);
                    });
                    if started.is_err() {
                        running.fetch_sub(1, Relaxed);
                        remote.reschedule(true);
                    }
                }
                drop(federation);
                thread::sleep(TICK);
            }
        })
    }

    fn claim_due(&self) -> Option<(String, Remote)> {
        let claim =
            |member: &Arc<Member>| Some((member.remote.as_ref().filter(|r| r.claim())?.clone(), member.name.clone()));
        self.snapshot().members().iter().find_map(claim).map(|(remote, name)| (name, remote))
    }

    fn probe_all_due(&self, mut first: Option<(String, Remote)>) {
        while let Some((name, remote)) = first.take().or_else(|| self.claim_due()) {
            if let Err(error) = self.probe(&name, &remote) {
                tracing::warn!("no new index: {error}");
            }
        }
    }

    fn probe(&self, name: &str, remote: &Remote) -> Result<(), Error> {
        let mut budget = ProbeBudget { index: self.settings().index, ..ProbeBudget::default() };
        budget.index.max_size = remote.endpoint.settings().max_size.unwrap_or(budget.index.max_size);
        let summary =
            |facts: &Facts| Summary::from_facts(facts).map_err(|error| RemoteError::Malformed(error.to_string()));
        let so_far = |facts: &Facts| {
            if remote.summary.is_none() {
                self.note(name, remote, State::Building, summary(facts).ok()).ok();
            }
        };
        let is_wanted =
            || self.snapshot().member(name).is_ok_and(|member| is_same(member, remote)) && self.check_budget().is_ok();
        let probed = remote.endpoint.probe(budget, &so_far, &is_wanted).and_then(|facts| summary(&facts));
        remote.reschedule(probed.is_err());
        match probed {
            Ok(summary) => self.note(name, remote, State::Ready, Some(summary)),
            Err(RemoteError::Stopped(_)) => self.check_budget(),
            Err(cause) => {
                self.note(name, remote, State::Failed(cause.to_string()), None)?;
                Err(Error::StoreFailed { store: name.to_owned(), cause: cause.to_string() })
            }
        }
    }

    fn note(&self, name: &str, probed: &Remote, state: State, summary: Option<Summary>) -> Result<(), Error> {
        self.write(|transaction| {
            let Some(last) = transaction.snapshot().member(name).ok().filter(|member| is_same(member, probed)) else {
                return Ok(());
            };
            let updated = if summary.is_some() { SystemTime::now() } else { last.updated };
            let (member, _) = transaction.edit(name)?;
            let old = member.remote.take().and_then(|remote| remote.summary);
            (member.remote, member.updated) =
                (Some(Remote { summary: summary.or(old), state, ..probed.clone() }), updated);
            Ok(())
        })
    }
}

fn endpoint(name: &str, settings: &Settings) -> Result<Endpoint, Error> {
    Endpoint::new(settings.clone()).map_err(|cause| Error::BadSettings(format!("store {name:?}: {cause}")))
}

fn is_same(member: &Member, remote: &Remote) -> bool {
    member.remote.as_ref().is_some_and(|current| Arc::ptr_eq(&current.endpoint, &remote.endpoint))
}
