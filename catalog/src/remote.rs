//! A remote member: its endpoint, what the last probe found, and when the next is due.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use confed_client::{Endpoint, Quirks, Settings};
use confed_index::{Facts, Summary};
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

/// The pause after a failed probe. It doubles, up to the store's `refresh`.
const FIRST_RETRY: Duration = Duration::from_secs(5);
/// The least time between two probes that queries set off.
const LEAST_PAUSE: Duration = Duration::from_secs(60);

#[derive(Clone, Debug)]
pub struct RemoteStore {
    pub endpoint: Arc<Endpoint>,
    /// `None` until a probe has told something. A failed refresh leaves the last one.
    pub summary: Option<Summary>,
    pub(crate) state: IndexState,
    pub(crate) schedule: Arc<Mutex<ProbeSchedule>>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum IndexState {
    Building,
    Ready,
    Failed(String),
}

#[derive(Debug, Default)]
pub(crate) struct ProbeSchedule {
    /// When the next probe is due. `None` means at once.
    due: Option<SystemTime>,
    /// When a query last asked for a probe.
    requested: Option<SystemTime>,
    is_running: bool,
    failures: u32,
}

/// A remote member in the data folder.
#[derive(Serialize, Deserialize)]
pub(crate) struct SavedRemote {
    settings: Settings,
    quirks: Option<Quirks>,
    facts: Option<Facts>,
    is_ready: bool,
}

impl RemoteStore {
    /// What is assumed of a server of which nothing is known.
    pub const UNKNOWN_QUIRKS: Quirks = Quirks {
        odd_literals: true,
        has_named_graphs: true,
        repeats_matches: true,
        rounds_doubles: false,
        lacks_replace: false,
    };

    pub(crate) fn new(endpoint: Endpoint) -> Self {
        Self { endpoint: Arc::new(endpoint), summary: None, state: IndexState::Building, schedule: Arc::default() }
    }

    /// Assumes the worst of a server that has not had its capability probe.
    pub fn quirks(&self) -> Quirks {
        self.endpoint.quirks().unwrap_or(Self::UNKNOWN_QUIRKS)
    }

    /// Has the store probed soon, as a query has shown that its index is out of date.
    pub fn refresh_soon(&self) {
        let mut schedule = self.schedule.lock();
        if schedule.requested.is_none_or(|last| last.elapsed().is_ok_and(|since| since > LEAST_PAUSE)) {
            (schedule.due, schedule.requested) = (None, Some(SystemTime::now()));
        }
    }

    /// Whether a probe is due. If so, the caller has to make it.
    pub(crate) fn claim(&self) -> bool {
        let mut schedule = self.schedule.lock();
        let is_due = !schedule.is_running && schedule.due.is_none_or(|due| due <= SystemTime::now());
        schedule.is_running |= is_due;
        is_due
    }

    pub(crate) fn reschedule(&self, has_failed: bool) {
        let (mut schedule, refresh) = (self.schedule.lock(), self.endpoint.settings().refresh);
        let pause = if has_failed { refresh.min(FIRST_RETRY * (1 << schedule.failures.min(16))) } else { refresh };
        schedule.failures = if has_failed { schedule.failures + 1 } else { 0 };
        (schedule.due, schedule.is_running) = (Some(SystemTime::now() + pause), false);
    }

    pub(crate) fn saved(&self) -> SavedRemote {
        SavedRemote {
            settings: self.endpoint.settings().clone(),
            quirks: self.endpoint.quirks(),
            facts: self.summary.as_ref().map(|summary| summary.facts(true)),
            is_ready: self.state == IndexState::Ready,
        }
    }

    pub(crate) fn restored(saved: SavedRemote, updated: SystemTime) -> Option<Self> {
        let mut remote = Self::new(Endpoint::restored(saved.settings).ok()?);
        saved.quirks.into_iter().for_each(|quirks| remote.endpoint.assume(quirks));
        remote.summary = saved.facts.as_ref().map(Summary::from_facts).transpose().ok()?;
        if saved.is_ready {
            remote.state = IndexState::Ready;
            remote.schedule.lock().due = updated.checked_add(remote.endpoint.settings().refresh);
        }
        Some(remote)
    }

    pub(crate) fn status(&self, name: &str, updated: &str) -> serde_json::Value {
        let summary = self.summary.as_ref();
        let ends = summary.and_then(Summary::all_ends);
        let (state, error) = match &self.state {
            IndexState::Building => ("building", None),
            IndexState::Ready => ("ready", None),
            IndexState::Failed(cause) => ("failed", Some(cause)),
        };
        serde_json::json!({
            "name": name,
            "kind": "remote",
            "endpoint": self.endpoint.address(),
            "triples": ends.and_then(|ends| ends.map(|(subjects, _)| subjects.triples()).sum::<Option<u64>>()),
            "index": {
                "state": state,
                "error": error,
                "patterns": summary.map_or(0, Summary::pattern_count),
                "concise": summary.map_or(0, Summary::concise_count),
                "complete_to": summary.map_or(0, Summary::complete_to),
                "updated": summary.map(|_| updated),
            },
        })
    }
}
