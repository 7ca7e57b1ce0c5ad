//! One round of a query's requests: side by side, and for as long as the caller can wait.

use std::time::{Duration, Instant};

use futures_util::StreamExt;
use futures_util::future::try_join_all;
use futures_util::stream::FuturesUnordered;

use crate::exchange::RequestContext;
use crate::health::CHECK_TIMEOUT;
use crate::network::wait;
use crate::{Capabilities, Endpoint, KeepGoing, RemoteError, Rows, Select, Stopped, combined};

#[derive(Debug)]
pub struct Answer {
    pub rows: Result<Rows, RemoteError>,
    /// A request that several queries share counts for the first, and so does its time.
    pub requests: usize,
    pub time: Duration,
}

/// The answer to a query that was not sent, or was dropped.
impl Default for Answer {
    fn default() -> Self {
        Self { rows: Err(Stopped.into()), requests: 0, time: Duration::ZERO }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OnFailure {
    /// The other queries end with [`RemoteError::Stopped`], unless the failure is a refusal, which the caller may
    /// work around.
    DropTheRest,
    GoOn,
    /// As `GoOn`, and the caller needs time to go on, so a server that hangs fails before the deadline.
    GoOnInTime,
}

/// How the caller waits for a round.
#[derive(Clone, Copy)]
pub struct Round<'a> {
    pub on_failure: OnFailure,
    /// When `keep_going` will say no, at the latest.
    pub deadline: Option<Instant>,
    pub keep_going: KeepGoing<'a>,
}

/// The caller gave up a round. These are the positions of the queries that it was still waiting for.
#[derive(Debug)]
pub struct Unanswered(pub Vec<usize>);

impl Round<'_> {
    /// Sends the queries concurrently, as far as their hosts allow. Answers are in their order.
    pub fn select_all(self, queries: &[(&Endpoint, &Select)]) -> Result<Vec<Answer>, Unanswered> {
        let requests = share_requests(queries);
        let endpoints = Vec::from_iter(requests.iter().map(|positions| queries[positions[0]].0));
        let outcomes = self.run(&endpoints, async |request, context| {
            let parts = Vec::from_iter(requests[request].iter().map(|&position| queries[position].1));
            endpoints[request].rows_of_each(&parts, context).await
        });
        let outcomes = outcomes
            .map_err(|Unanswered(open)| Unanswered(open.iter().map(|&request| requests[request][0]).collect()))?;
        let mut answers = Vec::from_iter(queries.iter().map(|_| Answer::default()));
        for (positions, (rows, requests, time)) in requests.iter().zip(outcomes) {
            match rows {
                Ok(parts) => positions.iter().zip(parts).for_each(|(&position, rows)| answers[position].rows = rows),
                Err(error) => positions.iter().for_each(|&position| answers[position].rows = Err(error.clone())),
            }
            (answers[positions[0]].requests, answers[positions[0]].time) = (requests, time);
        }
        Ok(answers)
    }

    /// Tests those of the capabilities that are not known yet. Only a server that is down or busy fails.
    pub fn test_all(self, wanted: &[(&Endpoint, Capabilities)]) -> Result<Vec<Result<(), RemoteError>>, Unanswered> {
        let endpoints = Vec::from_iter(wanted.iter().map(|(endpoint, _)| *endpoint));
        let outcomes =
            self.run(&endpoints, async |at, context| endpoints[at].ensure_tested(wanted[at].1, context).await)?;
        Ok(outcomes.into_iter().map(|(outcome, ..)| outcome).collect())
    }

    /// Sends each server the check, whatever is known of its health.
    pub fn check_all(self, endpoints: &[&Endpoint]) -> Result<Vec<Result<(), RemoteError>>, Unanswered> {
        let outcomes = self.run(endpoints, async |at, _| endpoints[at].check(CHECK_TIMEOUT).await)?;
        Ok(outcomes.into_iter().map(|(outcome, ..)| outcome).collect())
    }

    /// Does the `work` for each position. Gives its outcome, its requests and its time.
    fn run<T>(
        self,
        endpoints: &[&Endpoint],
        work: impl AsyncFn(usize, &RequestContext) -> Result<T, RemoteError>,
    ) -> Result<Vec<Timed<T>>, Unanswered> {
        let mut outcomes = Vec::from_iter(endpoints.iter().map(|_| None));
        let one = async |position: usize| {
            let (start, endpoint) = (Instant::now(), endpoints[position]);
            let context = RequestContext { deadline: self.deadline, ..RequestContext::default() };
            let work = async {
                endpoint.ensure_up().await?;
                work(position, &context).await
            };
            let outcome = match self.deadline.filter(|_| self.on_failure == OnFailure::GoOnInTime) {
                None => work.await,
                Some(deadline) => tokio::select! {
                    outcome = work => outcome,
                    error = endpoint.watchdog(deadline) => Err(error),
                },
            };
            (position, (outcome, context.requests.get(), start.elapsed()))
        };
        let all = async {
            let mut running: FuturesUnordered<_> = (0..endpoints.len()).map(one).collect();
            while let Some((position, outcome)) = running.next().await {
                let is_fatal = outcome.0.as_ref().is_err_and(|error| !error.is_refusal());
                outcomes[position] = Some(outcome);
                if is_fatal && self.on_failure == OnFailure::DropTheRest {
                    break;
                }
            }
        };
        if wait(all, self.keep_going).is_err() {
            return Err(Unanswered((0..outcomes.len()).filter(|&position| outcomes[position].is_none()).collect()));
        }
        Ok(outcomes.into_iter().map(|outcome| outcome.unwrap_or((Err(Stopped.into()), 0, Duration::ZERO))).collect())
    }
}

/// An outcome, with its requests and its time.
type Timed<T> = (Result<T, RemoteError>, usize, Duration);

/// The positions of the queries in each request.
fn share_requests(queries: &[(&Endpoint, &Select)]) -> Vec<Vec<usize>> {
    let (mut requests, mut last_small) = (Vec::<Vec<usize>>::new(), foldhash::HashMap::default());
    for (position, &(endpoint, select)) in queries.iter().enumerate() {
        let parts = |request: usize| Vec::from_iter(requests[request].iter().map(|&other| queries[other].1));
        match last_small.get(&std::ptr::from_ref(endpoint)) {
            Some(&request) if combined::fits(endpoint, &parts(request), select) => requests[request].push(position),
            _ => {
                last_small.extend(select.is_small.then_some((std::ptr::from_ref(endpoint), requests.len())));
                requests.push(vec![position]);
            }
        }
    }
    requests
}

impl Endpoint {
    pub fn select(&self, select: &Select, keep_going: KeepGoing<'_>) -> Result<Rows, RemoteError> {
        let round = Round { on_failure: OnFailure::GoOn, deadline: None, keep_going };
        round.select_all(&[(self, select)]).map_err(|_| Stopped)?.remove(0).rows
    }

    /// A refusal is a part's own, since the caller may work around it. Any other error is that of all.
    async fn rows_of_each(
        &self,
        parts: &[&Select],
        context: &RequestContext,
    ) -> Result<Vec<Result<Rows, RemoteError>>, RemoteError> {
        let combined = if parts.len() > 1 { self.combined_rows(parts, context).await? } else { None };
        let mut combined = combined.into_iter().flatten();
        let each = parts.iter().map(|select| (select, combined.next())).map(async |(select, known)| {
            let rows = async {
                let known = if known.is_some() { known } else { self.packed_rows(select, context).await? };
                let rows = if let Some(rows) = known { rows } else { self.raw_rows(select, context).await? };
                Ok(self.as_seen(self.with_true_numbers(select, rows, context).await?))
            };
            match rows.await {
                Err(error) if !RemoteError::is_refusal(&error) => Err(error),
                outcome => Ok(outcome),
            }
        });
        try_join_all(each).await
    }

    /// Ends a wait before the deadline: at half of the time if the server fails a check by then, or else near its end.
    async fn watchdog(&self, deadline: Instant) -> RemoteError {
        let (start, left) = (Instant::now(), deadline.saturating_duration_since(Instant::now()));
        let for_check = (left / 4).min(CHECK_TIMEOUT);
        tokio::time::sleep(for_check).await;
        // One check serves all requests that are waiting.
        if let Ok(_alone) = self.checking.try_lock()
            && !self.health().has_replied_since(start)
            && self.health().verdict().is_ok()
        {
            self.check(for_check).await.ok();
        } else {
            tokio::time::timeout(for_check + for_check / 8, self.checking.lock()).await.ok();
        }
        if self.health().verdict().is_ok() {
            tokio::time::sleep_until((start + left / 8 * 7).into()).await;
        }
        RemoteError::NoReply(start.elapsed())
    }
}
