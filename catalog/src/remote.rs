//! The endpoint of a remote or mirrored member, and what the last probe found.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::SystemTime;

use confed_client::{Dialect, Endpoint, Routing, Settings};
use confed_index::{Facts, FactsError, Sketch, Summary};
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::LearnedPatterns;
use crate::schedule::ProbeSchedule;
use confed_store::Term;

#[derive(Clone, Debug)]
pub struct RemoteStore {
    pub endpoint: Arc<Endpoint>,
    /// As its `rewrite` makes it appear. `None` until a probe has told something. A failed refresh leaves the last one.
    pub summary: Option<Summary>,
    /// The same in the store's own IRIs.
    own_summary: Option<Summary>,
    may_merge_iris: bool,
    pub(crate) state: IndexState,
    /// When a mirror was last copied.
    pub(crate) copied: Option<SystemTime>,
    pub(crate) live: Arc<LiveState>,
}

/// What changes without a write.
#[derive(Debug)]
pub(crate) struct LiveState {
    pub schedule: Mutex<ProbeSchedule>,
    pub is_being_checked: AtomicBool,
    learned: LearnedPatterns,
    cache_edition: AtomicU64,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum IndexState {
    Building,
    Ready,
    Failed(String),
}

/// A remote member in the data folder.
#[derive(Serialize, Deserialize)]
pub(crate) struct SavedRemote {
    settings: Settings,
    facts: Option<Facts>,
    is_ready: bool,
    #[serde(default)]
    dialect: Dialect,
    schedule: Option<ProbeSchedule>,
    error: Option<String>,
    copied: Option<SystemTime>,
}

impl SavedRemote {
    /// Whether it is a mirror that has its copy.
    pub fn is_copied(&self) -> bool {
        self.copied.is_some()
    }
}

/// Unique in the process.
fn new_edition() -> u64 {
    static EDITIONS: AtomicU64 = AtomicU64::new(0);
    EDITIONS.fetch_add(1, Relaxed)
}

impl RemoteStore {
    pub(crate) fn new(endpoint: Endpoint) -> Self {
        let (schedule, is_being_checked, learned) = Default::default();
        Self {
            may_merge_iris: !endpoint.settings().rewrite.is_empty(),
            endpoint: Arc::new(endpoint),
            summary: None,
            own_summary: None,
            state: IndexState::Building,
            copied: None,
            live: Arc::new(LiveState { schedule, is_being_checked, learned, cache_edition: new_edition().into() }),
        }
    }

    /// The same source under other settings. It keeps all that is known of it.
    pub(crate) fn reconfigured(&self, endpoint: Endpoint) -> Self {
        endpoint.succeed(&self.endpoint);
        let (old, new) = (self.endpoint.settings(), endpoint.settings().clone());
        let copied = self.copied.filter(|_| new.mirror);
        let mut next = Self { state: self.state.clone(), copied, ..Self::new(endpoint) };
        let has_index = self.own_facts().is_some_and(|facts| next.set_facts(&facts).is_ok());
        let sees_the_same = old.auth == new.auth && old.max_size == new.max_size && old.row_cap == new.row_cap;
        let mut schedule = self.live.schedule.lock().clone();
        if old.mirror != new.mirror {
            next.state = IndexState::Building;
        } else if schedule.stays_away
            || sees_the_same && self.state == IndexState::Ready && (has_index || copied.is_some())
        {
            let latest = SystemTime::now() + new.refresh;
            schedule.due = schedule.due.map(|due| if schedule.stays_away { due } else { due.min(latest) });
            schedule.is_running = false;
            *next.live.schedule.lock() = schedule;
        }
        next
    }

    /// Takes facts in the store's own IRIs.
    pub(crate) fn set_facts(&mut self, facts: &Facts) -> Result<(), FactsError> {
        let (own, rewrite) = (Summary::from_facts(facts)?, &self.endpoint.settings().rewrite);
        let seen = if rewrite.is_empty() { own.clone() } else { Summary::from_facts(&facts.seen(rewrite))? };
        self.may_merge_iris = !rewrite.is_empty() && (!self.is_routed_by_index() || facts.may_merge_iris(rewrite));
        (self.own_summary, self.summary) = (Some(own), Some(seen));
        Ok(())
    }

    fn own_facts(&self) -> Option<Facts> {
        self.own_summary.as_ref().map(|summary| summary.facts(true))
    }

    /// Whether the store may have this IRI, as its server spells it.
    pub(crate) fn may_have_stored(&self, iri: &str) -> bool {
        let Some(summary) = self.own_summary.as_ref().filter(|_| self.trusts_index()) else { return true };
        let mut ends = summary.all_ends().into_iter().flatten().flat_map(<[_; 2]>::from);
        summary.id(iri).is_some() || ends.any(|terms| terms.may_have(Term::Iri(iri)))
    }

    fn is_routed_by_index(&self) -> bool {
        self.endpoint.settings().probe && self.endpoint.settings().routing == Routing::Index
    }

    /// Whether its index says which predicates it has. If not, each query has to ask.
    pub fn trusts_index(&self) -> bool {
        self.is_routed_by_index() && self.summary.as_ref().is_some_and(|summary| summary.all_ends().is_some())
    }

    /// Whether its `rewrite` may make two of its IRIs one, which its server would neither join nor count as one.
    pub fn may_merge_iris(&self) -> bool {
        self.may_merge_iris
    }

    pub fn learned(&self) -> &LearnedPatterns {
        &self.live.learned
    }

    /// Keeps what the store has answered about a pattern, unless its data is taken to change all the time.
    pub fn learn(&self, sketch: &Sketch<'_>, occurs: bool) {
        if self.is_routed_by_index() {
            self.live.learned.insert(sketch, occurs, self.endpoint.settings().refresh);
        }
    }

    pub(crate) fn cache_edition(&self) -> u64 {
        self.live.cache_edition.load(Relaxed)
    }

    /// From now on nothing that the store has answered so far is used.
    pub(crate) fn forget_replies(&self) {
        self.live.cache_edition.store(new_edition(), Relaxed);
        self.live.learned.clear();
    }

    /// Has the store probed soon, as a query has shown that its index is out of date.
    pub fn refresh_soon(&self) {
        self.live.schedule.lock().request();
    }

    /// Whether it is sent more than queries need.
    pub(crate) fn is_probed(&self) -> bool {
        self.endpoint.settings().probe || self.endpoint.settings().mirror
    }

    /// Whether a probe is due. If so, the caller has to make it.
    pub(crate) fn claim(&self) -> bool {
        self.is_probed() && self.endpoint.health().is_up() != Some(false) && self.live.schedule.lock().claim()
    }

    fn error(&self) -> Option<&String> {
        if let IndexState::Failed(cause) = &self.state { Some(cause) } else { None }
    }

    pub(crate) fn saved(&self) -> SavedRemote {
        SavedRemote {
            settings: self.endpoint.settings().clone(),
            facts: self.own_facts(),
            is_ready: self.state == IndexState::Ready,
            dialect: self.endpoint.dialect(),
            schedule: Some(self.live.schedule.lock().clone()),
            error: self.error().cloned(),
            copied: self.copied,
        }
    }

    pub(crate) fn restored(saved: SavedRemote, updated: SystemTime) -> Option<Self> {
        let mut remote = Self { copied: saved.copied, ..Self::new(Endpoint::restored(saved.settings).ok()?) };
        remote.endpoint.assume(saved.dialect);
        let facts = saved.facts.filter(|facts| !facts.is_of_empty_store());
        facts.as_ref().map_or(Ok(()), |facts| remote.set_facts(facts)).ok()?;
        let schedule = saved.schedule.unwrap_or_else(|| {
            let mut schedule = ProbeSchedule::default();
            schedule.due = facts.and(updated.checked_add(remote.endpoint.settings().refresh));
            schedule
        });
        if saved.is_ready || schedule.stays_away {
            remote.state = saved.error.map_or(IndexState::Ready, IndexState::Failed);
            *remote.live.schedule.lock() = schedule;
        }
        Some(remote)
    }

    /// What `/stores` says of its server.
    pub(crate) fn status(&self) -> Value {
        let (health, time) = (self.endpoint.health(), |time| humantime::format_rfc3339_seconds(time).to_string());
        let mut status = json!({
            "kind": "remote",
            "endpoint": self.endpoint.address(),
            "health": health.is_up().map_or("unknown", |is_up| if is_up { "up" } else { "down" }),
            "requests": health.requests,
            "failures": health.failures,
            "seconds": health.time.as_millis() as f64 / 1e3,
            "last_error": health.last_error.map(|error| error.to_string()),
            "dialect": self.endpoint.dialect(),
            "next_refresh": self.live.schedule.lock().due.filter(|_| self.is_probed()).map(time),
        });
        if !self.endpoint.may_have_named_graphs() {
            status["graphs"] = 0.into();
        }
        if self.endpoint.settings().mirror {
            status["mirror"] = json!({ "copied": self.copied.map(time), "error": self.error() });
        }
        status
    }

    pub(crate) fn triples(&self) -> Option<u64> {
        self.summary.as_ref()?.all_ends()?.try_fold(0u64, |sum, (subjects, _)| sum.checked_add(subjects.triples()?))
    }

    pub(crate) fn index_status(&self, updated: &str) -> Value {
        let summary = self.summary.as_ref();
        json!({
            "state": match self.state {
                _ if !self.is_probed() => "none",
                IndexState::Building => "building",
                IndexState::Ready => "ready",
                IndexState::Failed(_) => "failed",
            },
            "error": self.error(),
            "patterns": summary.map_or(0, Summary::pattern_count),
            "concise": summary.map_or(0, Summary::concise_count),
            "complete_to": summary.map_or(0, Summary::complete_to),
            "learned": self.learned().count(),
            "updated": summary.map(|_| updated),
        })
    }
}
