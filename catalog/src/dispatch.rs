//! The one way from a request to remote stores, past their caches.
//!
//! For an update it records their replies, so that the update can run again under the write lock without asking anew.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use confed_client::{
    Answer, Capabilities, Endpoint, KeepGoing, OnFailure, RemoteError, Round, Rows, Select, Unanswered, bytes_received,
};
use confed_limits::{Budget, LimitError};
use foldhash::{HashMap, HashSet};
use parking_lot::Mutex;

use crate::reply_cache::CacheKey;
use crate::{RemoteStore, ReplyCache};

#[derive(Clone, Copy)]
pub enum Addressee<'a> {
    Member(&'a str, &'a RemoteStore),
    External(&'a Endpoint),
}

impl<'a> Addressee<'a> {
    pub fn endpoint(self) -> &'a Endpoint {
        match self {
            Self::Member(_, remote) => &remote.endpoint,
            Self::External(endpoint) => endpoint,
        }
    }

    /// Tells it from all others. Not to be shown.
    fn id(self) -> &'a str {
        match self {
            Self::Member(name, _) => name,
            Self::External(endpoint) => endpoint.full_url(),
        }
    }

    fn in_words(self) -> String {
        match self {
            Self::Member(name, _) => format!("store {name:?}"),
            Self::External(endpoint) => format!("<{}>", endpoint.address()),
        }
    }
}

/// The default one neither records nor caches. Clones share what they have seen.
#[derive(Clone, Default)]
pub struct Dispatcher {
    recording: Option<Arc<Recording>>,
    cache: Option<Arc<ReplyCache>>,
    /// Whether it only fills the cache.
    is_fresh: bool,
    /// The members that have given it an answer.
    heard: Arc<Mutex<HashSet<String>>>,
}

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
        Self { recording: Some(Arc::default()), ..Self::default() }
    }

    /// With `is_fresh`, it takes nothing from the cache.
    pub fn caching(cache: Arc<ReplyCache>, is_fresh: bool) -> Self {
        Self { cache: Some(cache), is_fresh, ..Self::default() }
    }

    /// Runs `work` on the recorded replies alone. If it needs another it is cancelled, and [`Self::take_miss`] says so.
    pub fn offline<T, E: From<LimitError>>(&self, work: impl FnOnce() -> Result<T, E>) -> Result<T, E> {
        let Some(recording) = &self.recording else { return work() };
        recording.is_offline.store(true, Relaxed);
        let outcome = work();
        recording.is_offline.store(false, Relaxed);
        if recording.has_missed.load(Relaxed) { Err(LimitError::Cancelled.into()) } else { outcome }
    }

    /// Whether the last [`Self::offline`] needed a reply that was not recorded.
    pub fn take_miss(&self) -> bool {
        self.recording.as_ref().is_some_and(|recording| recording.has_missed.swap(false, Relaxed))
    }

    fn check_online(&self) -> Result<(), LimitError> {
        let Some(recording) = self.recording.as_ref().filter(|recording| recording.is_offline.load(Relaxed)) else {
            return Ok(());
        };
        recording.has_missed.store(true, Relaxed);
        Err(LimitError::Cancelled)
    }

    /// Tests the capabilities that are wanted of each store and not yet known. Gives the failure of each, if it has one.
    pub fn test_dialects(
        &self,
        wanted: &[(Addressee<'_>, Capabilities)],
        on_failure: OnFailure,
        budget: &Budget,
    ) -> Result<Vec<Result<(), RemoteError>>, LimitError> {
        self.check_online()?;
        let tests = Vec::from_iter(wanted.iter().map(|&(store, capabilities)| (store.endpoint(), capabilities)));
        in_round(budget, on_failure, |position| wanted[position].0, |round| round.test_all(&tests))
    }

    /// Checks that those of the stores are up which have not answered yet. Gives the first that is not, and why.
    pub fn find_down<'a>(
        &self,
        stores: &[Addressee<'a>],
        budget: &Budget,
    ) -> Result<Option<(&'a str, RemoteError)>, LimitError> {
        let unheard = Vec::from_iter(stores.iter().copied().filter(|store| !self.heard.lock().contains(store.id())));
        let endpoints = Vec::from_iter(unheard.iter().map(|store| store.endpoint()));
        let verdicts =
            in_round(budget, OnFailure::GoOn, |position| unheard[position], |round| round.check_all(&endpoints))?;
        Ok(unheard.iter().zip(verdicts).find_map(|(store, verdict)| Some((store.id(), verdict.err()?))))
    }

    /// One answer for each request.
    pub fn select_all(
        &self,
        requests: &[(Addressee<'_>, &Select)],
        on_failure: OnFailure,
        budget: &Budget,
    ) -> Result<Vec<Answer>, LimitError> {
        let answers = match (&self.recording, &self.cache) {
            (Some(recording), _) => self.recorded(recording, requests, on_failure, budget)?,
            (None, Some(cache)) => self.cached(cache, requests, on_failure, budget)?,
            (None, None) => send(requests, on_failure, budget)?,
        };
        let answered = requests.iter().zip(&answers).filter(|(_, answer)| answer.rows.is_ok());
        self.heard.lock().extend(answered.map(|((store, _), _)| store.id().to_owned()));
        Ok(answers)
    }

    fn recorded(
        &self,
        recording: &Recording,
        requests: &[(Addressee<'_>, &Select)],
        on_failure: OnFailure,
        budget: &Budget,
    ) -> Result<Vec<Answer>, LimitError> {
        let key = |(store, select): &(Addressee<'_>, &Select)| (store.id().to_owned(), select.text());
        let mut known = recording.replies.lock();
        let new: Vec<_> = requests.iter().copied().filter(|request| !known.contains_key(&key(request))).collect();
        if !new.is_empty() {
            self.check_online()?;
            let answers = new.iter().zip(send(&new, on_failure, budget)?);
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

    fn cached(
        &self,
        cache: &ReplyCache,
        requests: &[(Addressee<'_>, &Select)],
        on_failure: OnFailure,
        budget: &Budget,
    ) -> Result<Vec<Answer>, LimitError> {
        let entry = |&(store, select): &(Addressee<'_>, &Select)| {
            let Addressee::Member(_, remote) = store else { return None };
            let lifetime =
                remote.endpoint.settings().cache.filter(|_| !select.is_volatile && !select.has_stable_blanks())?;
            Some((CacheKey::from((remote.cache_edition(), select.text().into())), lifetime))
        };
        let entries = Vec::from_iter(requests.iter().map(entry));
        let hits = Vec::from_iter(entries.iter().map(|entry| cache.get(&entry.as_ref().filter(|_| !self.is_fresh)?.0)));
        let missed = requests.iter().zip(&hits).filter(|(_, hit)| hit.is_none()).map(|(&request, _)| request);
        let (mut sent, mut answers) = (send(&Vec::from_iter(missed), on_failure, budget)?.into_iter(), Vec::new());
        for (hit, entry) in hits.into_iter().zip(entries) {
            let Some(rows) = hit else {
                let answer = sent.next().unwrap_or_default();
                if let (Some((key, lifetime)), Ok(rows)) = (entry, &answer.rows) {
                    cache.insert(key, rows, lifetime);
                }
                answers.push(answer);
                continue;
            };
            answers.push(Answer { rows: Ok(Rows::clone(&rows)), ..Answer::default() });
        }
        // Has the caches make room for what was added.
        budget.reserve(0).map(|()| answers)
    }
}

fn send(
    requests: &[(Addressee<'_>, &Select)],
    on_failure: OnFailure,
    budget: &Budget,
) -> Result<Vec<Answer>, LimitError> {
    if requests.is_empty() {
        return Ok(Vec::new());
    }
    let queries = Vec::from_iter(requests.iter().map(|&(store, select)| (store.endpoint(), select)));
    in_round(budget, on_failure, |position| requests[position].0, |round| round.select_all(&queries))
}

/// If the budget's time runs out meanwhile, its error names those who had not answered.
fn in_round<'a, T>(
    budget: &Budget,
    on_failure: OnFailure,
    addressee: impl Fn(usize) -> Addressee<'a>,
    work: impl FnOnce(Round<'_>) -> Result<T, Unanswered>,
) -> Result<T, LimitError> {
    let outcome = receiving(budget, |keep_going| {
        work(Round { on_failure, deadline: budget.deadline(), keep_going }).map_err(|Unanswered(positions)| {
            let names = BTreeSet::from_iter(positions.into_iter().map(|position| addressee(position).in_words()));
            budget.blame(Vec::from_iter(names).join(" and "));
        })
    });
    outcome?.map_err(|()| LimitError::Cancelled)
}

/// Runs `fetch`, and counts the bytes that it receives against the budget until it returns.
pub fn receiving<T>(budget: &Budget, fetch: impl FnOnce(KeepGoing<'_>) -> T) -> Result<T, LimitError> {
    let (before, held) = (bytes_received(), RefCell::new(budget.hold(0)?));
    let outcome = fetch(&|| held.borrow_mut().resize(bytes_received().wrapping_sub(before)).is_ok());
    budget.check().map(|()| outcome)
}
