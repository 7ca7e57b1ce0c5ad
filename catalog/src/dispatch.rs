//! The one way from a request to remote stores.
//!
//! For an update it records their replies, so that the update can run again under the write lock without asking anew.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use confed_client::{Answer, Endpoint, KeepGoing, OnFailure, RemoteError, Rows, Select, bytes_received};
use confed_limits::{Budget, LimitError};
use foldhash::HashMap;
use parking_lot::Mutex;

/// A query for an endpoint, with the name of its store, or else its URL.
type Addressed<'a> = (&'a str, &'a Endpoint, &'a Select);

/// The default one records nothing. Clones share what is recorded.
#[derive(Clone, Default)]
pub struct Dispatcher(Option<Arc<Recording>>);

#[derive(Default)]
struct Recording {
    /// By store and query.
    replies: Mutex<HashMap<(String, String), Result<Rows, RemoteError>>>,
    is_offline: AtomicBool,
    /// It is kept beside the error, which `SILENT` may swallow.
    has_missed: AtomicBool,
}

impl Dispatcher {
    pub fn recording() -> Self {
        Self(Some(Arc::default()))
    }

    /// Runs `work` on the recorded replies alone. If it needs another it is cancelled, and [`Self::take_miss`] says so.
    pub fn offline<T, E: From<LimitError>>(&self, work: impl FnOnce() -> Result<T, E>) -> Result<T, E> {
        let Some(recording) = &self.0 else { return work() };
        recording.is_offline.store(true, Relaxed);
        let outcome = work();
        recording.is_offline.store(false, Relaxed);
        if recording.has_missed.load(Relaxed) { Err(LimitError::Cancelled.into()) } else { outcome }
    }

    /// Whether the last [`Self::offline`] needed a reply that was not recorded.
    pub fn take_miss(&self) -> bool {
        self.0.as_ref().is_some_and(|recording| recording.has_missed.swap(false, Relaxed))
    }

    fn check_online(&self) -> Result<(), LimitError> {
        let Some(recording) = self.0.as_ref().filter(|recording| recording.is_offline.load(Relaxed)) else {
            return Ok(());
        };
        recording.has_missed.store(true, Relaxed);
        Err(LimitError::Cancelled)
    }

    /// Makes sure that the quirks of each endpoint are known. Gives the failure of each, if it has one.
    pub fn probe_capabilities(
        &self,
        endpoints: &[&Endpoint],
        budget: &Budget,
    ) -> Result<Vec<Option<RemoteError>>, LimitError> {
        if endpoints.iter().any(|endpoint| endpoint.quirks().is_none()) {
            self.check_online()?;
        }
        let outcomes = receiving(budget, |keep_going| confed_client::probe_capabilities(endpoints, keep_going))?;
        Ok(outcomes.map_err(|_| LimitError::Cancelled)?.into_iter().map(Result::err).collect())
    }

    /// One answer for each request.
    pub fn select_all(
        &self,
        requests: &[Addressed<'_>],
        on_failure: OnFailure,
        budget: &Budget,
    ) -> Result<Vec<Answer>, LimitError> {
        let send = |requests: &[Addressed<'_>]| {
            let queries: Vec<_> = requests.iter().map(|&(_, endpoint, select)| (endpoint, select)).collect();
            let answers = receiving(budget, |keep_going| confed_client::select_all(&queries, on_failure, keep_going))?;
            answers.map_err(|_| LimitError::Cancelled)
        };
        let Some(recording) = &self.0 else { return send(requests) };
        let key = |(store, _, select): &Addressed<'_>| ((*store).to_owned(), select.text());
        let mut known = recording.replies.lock();
        let new: Vec<_> = requests.iter().copied().filter(|request| !known.contains_key(&key(request))).collect();
        if !new.is_empty() {
            self.check_online()?;
            let answers = new.iter().zip(send(&new)?);
            for (request, Answer { rows, .. }) in
                answers.filter(|(_, answer)| !matches!(answer.rows, Err(RemoteError::Stopped(_))))
            {
                budget.reserve(rows.as_ref().map_or(0, Rows::bytes))?;
                known.insert(key(request), rows);
            }
        }
        let answer = |rows: &Result<_, _>| Answer { rows: rows.clone(), ..Answer::default() };
        Ok(requests.iter().map(|request| known.get(&key(request)).map_or_else(Answer::default, answer)).collect())
    }
}

/// Runs `fetch`, and counts the bytes that it receives against the budget until it returns.
pub fn receiving<T>(budget: &Budget, fetch: impl FnOnce(KeepGoing<'_>) -> T) -> Result<T, LimitError> {
    let (before, held) = (bytes_received(), RefCell::new(budget.hold(0)?));
    let outcome = fetch(&|| held.borrow_mut().resize(bytes_received().wrapping_sub(before)).is_ok());
    budget.check().map(|()| outcome)
}
