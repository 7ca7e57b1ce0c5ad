//! Whether a server is up, judged by its latest requests, and what those have cost. This module does no I/O.
//!
//! It is a circuit breaker. While a server is down, it is sent nothing but a trivial query, the *check*.

use std::time::{Duration, Instant};

use crate::RemoteError;

/// What a query waits for the check of a server that is down, beyond twice the server's quickest reply.
const GRACE: Duration = Duration::from_millis(400);
/// A server that takes longer over the check is down.
pub(crate) const CHECK_TIMEOUT: Duration = Duration::from_secs(5);
/// For this long after a check got no reply, queries do not wait for another.
const SILENCE_HOLDS: Duration = Duration::from_secs(2);
/// The pause between checks in the background is a tenth of the outage so far, within these bounds.
const CHECK_PAUSES: [Duration; 2] = [Duration::from_secs(1), Duration::from_secs(60)];
/// How long a reply shows that a server is up, to somebody who watches its health.
const FRESH: Duration = Duration::from_secs(10);
/// The pause after a login has failed. Trying it more often could get the account locked.
const LOGIN_PAUSE: Duration = Duration::from_secs(900);

#[derive(Clone, Debug, Default)]
pub struct Health {
    pub requests: u64,
    pub failures: u64,
    /// Of all requests together.
    pub time: Duration,
    pub last_error: Option<RemoteError>,
    last_reply: Option<Instant>,
    quickest_reply: Option<Duration>,
    outage: Option<Outage>,
}

#[derive(Clone, Debug)]
struct Outage {
    since: Instant,
    cause: RemoteError,
    /// When the last check ended.
    checked: Option<Instant>,
    /// How many checks in a row got no reply.
    silent_checks: u32,
}

impl Health {
    /// `None` before its first request.
    pub fn is_up(&self) -> Option<bool> {
        if self.outage.is_some() { Some(false) } else { self.last_reply.map(|_| true) }
    }

    /// The error for a query, while it is down.
    pub(crate) fn verdict(&self) -> Result<(), RemoteError> {
        let down =
            |outage: &Outage| RemoteError::Down { time: outage.since.elapsed(), cause: Box::new(outage.cause.clone()) };
        self.outage.as_ref().map(down).map_or(Ok(()), Err)
    }

    /// Its counts alone, for new settings, which may have mended what was wrong.
    pub(crate) fn without_outage(self) -> Self {
        Self { last_reply: self.last_reply.filter(|_| self.outage.is_none()), outage: None, ..self }
    }

    pub(crate) fn has_replied_since(&self, start: Instant) -> bool {
        self.last_reply.is_some_and(|last| last > start)
    }

    pub(crate) fn count(&mut self, time: Duration, has_failed: bool) {
        self.requests += 1;
        self.failures += u64::from(has_failed);
        self.time += time;
        if !has_failed {
            self.quickest_reply = Some(self.quickest_reply.map_or(time, |quickest| quickest.min(time)));
        }
    }

    /// Takes what came of a query that was sent at `start`, after any retries.
    pub(crate) fn note(&mut self, start: Instant, outcome: Result<(), &RemoteError>) {
        match outcome {
            Ok(()) => (self.last_reply, self.outage) = (Some(Instant::now()), None),
            Err(error) if error.is_of_confed() => {}
            Err(error) => {
                self.last_error = Some(error.clone());
                // A server that has answered others meanwhile is only slow over this query.
                let is_only_slow = error.is_silence() && self.has_replied_since(start);
                if error.is_outage() && !is_only_slow {
                    let new = || Outage { since: start, cause: error.clone(), checked: None, silent_checks: 0 };
                    self.outage.get_or_insert_with(new).cause = error.clone();
                } else if !is_only_slow {
                    (self.last_reply, self.outage) = (Some(Instant::now()), None);
                }
            }
        }
    }

    /// As [`Self::note`], for the check. An outage ends only if that is answered or refused.
    pub(crate) fn note_check(&mut self, start: Instant, outcome: Result<(), &RemoteError>) {
        match (&mut self.outage, outcome) {
            (Some(outage), Err(error)) if !error.is_refusal() => {
                outage.checked = Some(Instant::now());
                outage.silent_checks = if error.is_silence() { outage.silent_checks + 1 } else { 0 };
                if error.is_outage() && !error.is_silence() {
                    outage.cause = error.clone();
                }
            }
            (None, Err(error)) if error.is_silence() => {
                self.note(start, outcome);
                self.outage
                    .iter_mut()
                    .for_each(|outage| (outage.checked, outage.silent_checks) = (Some(Instant::now()), 1));
            }
            _ => self.note(start, outcome),
        }
    }

    /// How long a query that has waited since `start` should give a check. `None` if it needs none, or has its verdict.
    ///
    /// Without checks in the background, that time grows, so that a server which is slow at everything comes back too.
    pub(crate) fn time_for_check(&self, start: Instant, has_background: bool) -> Option<Duration> {
        let outage = self.outage.as_ref()?;
        let is_known =
            |checked: Instant| checked > start || outage.silent_checks > 0 && checked.elapsed() < SILENCE_HOLDS;
        let doublings = if has_background { 0 } else { outage.silent_checks.min(4) };
        let time = GRACE * (1 << doublings) + 2 * self.quickest_reply.unwrap_or(GRACE);
        (!outage.checked.is_some_and(is_known)).then_some(time.min(CHECK_TIMEOUT))
    }

    /// Whether it is not down, and has not been heard from for so long that it might be.
    pub fn is_stale(&self) -> bool {
        self.outage.is_none() && self.last_reply.is_none_or(|last| last.elapsed() >= FRESH)
    }

    pub fn is_check_due(&self) -> bool {
        self.outage.as_ref().is_some_and(|outage| {
            if matches!(outage.cause, RemoteError::Status { status: 401 | 407, .. }) {
                return outage.checked.unwrap_or(outage.since).elapsed() >= LOGIN_PAUSE;
            }
            let pause = (outage.since.elapsed() / 10).clamp(CHECK_PAUSES[0], CHECK_PAUSES[1]);
            outage.checked.is_none_or(|checked| checked.elapsed() >= pause)
        })
    }
}
