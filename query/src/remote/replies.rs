//! The one way from a query to remote stores. For an update it keeps their replies, so that the update can run again
//! under the write lock without a request.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use confed_client::{Answer, Endpoint, OnFailure, RemoteError, Rows, Select, probe_capabilities, select_all};
use foldhash::HashMap;
use parking_lot::Mutex;

use crate::{Budget, Error, Federation};

/// A request, with the name of the store that it is for, or else the URL.
pub(crate) type Addressed<'a> = (&'a str, &'a Endpoint, &'a Select);

#[derive(Default)]
pub(crate) struct Replies {
    /// By store and query.
    known: Mutex<HashMap<(String, String), Result<Rows, RemoteError>>>,
    is_offline: AtomicBool,
    /// It is kept beside the error, which `SILENT` may swallow.
    has_missed: AtomicBool,
}

impl Replies {
    /// Runs `work` on the replies at hand. If it needs another, the outcome is [`Error::NeedsReply`].
    pub fn offline<T>(&self, work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
        self.is_offline.store(true, Relaxed);
        let outcome = work();
        self.is_offline.store(false, Relaxed);
        if self.has_missed.swap(false, Relaxed) { Err(Error::NeedsReply) } else { outcome }
    }

    fn go_online(&self) -> Result<(), Error> {
        let is_offline = self.is_offline.load(Relaxed);
        self.has_missed.fetch_or(is_offline, Relaxed);
        if is_offline { Err(Error::NeedsReply) } else { Ok(()) }
    }
}

impl Federation {
    /// One outcome for each endpoint.
    pub(super) fn probe_capabilities(
        &self,
        endpoints: &[&Endpoint],
        budget: &Budget,
    ) -> Result<Vec<Option<RemoteError>>, Error> {
        if endpoints.iter().any(|endpoint| endpoint.quirks().is_none()) {
            self.replies.as_deref().map_or(Ok(()), Replies::go_online)?;
        }
        let greetings =
            budget.receiving(|keep_going| probe_capabilities(endpoints, keep_going))?.map_err(|_| Error::Cancelled)?;
        Ok(greetings.into_iter().map(Result::err).collect())
    }

    /// One answer for each request.
    pub(super) fn select_all(
        &self,
        requests: &[Addressed<'_>],
        on_failure: OnFailure,
        budget: &Budget,
    ) -> Result<Vec<Answer>, Error> {
        let send = |requests: &[Addressed<'_>]| {
            let queries: Vec<_> = requests.iter().map(|&(_, endpoint, select)| (endpoint, select)).collect();
            budget.receiving(|keep_going| select_all(&queries, on_failure, keep_going))?.map_err(|_| Error::Cancelled)
        };
        let Some(replies) = &self.replies else { return send(requests) };
        let key = |(store, _, select): &Addressed<'_>| ((*store).to_owned(), select.text());
        let mut known = replies.known.lock();
        let new: Vec<_> = requests.iter().copied().filter(|request| !known.contains_key(&key(request))).collect();
        if !new.is_empty() {
            replies.go_online()?;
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
