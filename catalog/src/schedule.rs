//! When a remote member is next probed, or copied.

use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};

/// The pause after a failed probe. It doubles, up to the store's `refresh`.
const FIRST_RETRY: Duration = Duration::from_secs(5);
/// A probe that fails this often in a row counts as costly.
const MAX_FAILURES: u32 = 6;
/// The pause after a probe that strained the server.
const STAY_AWAY: Duration = Duration::from_secs(24 * 3600);
/// The least time between two probes that queries set off.
const LEAST_PAUSE: Duration = Duration::from_secs(60);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ProbeOutcome {
    Done,
    /// It cost the server next to nothing, and may well succeed soon.
    FoundNothing,
    Failed,
    Costly,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct ProbeSchedule {
    /// `None` means at once.
    pub due: Option<SystemTime>,
    /// Only the operator can have it probed before it is due.
    pub stays_away: bool,
    /// When a query last asked for a probe.
    #[serde(skip)]
    requested: Option<SystemTime>,
    #[serde(skip)]
    pub is_running: bool,
    #[serde(skip)]
    failures: u32,
}

impl ProbeSchedule {
    /// Whether a probe is due. If so, the caller has to make it.
    pub fn claim(&mut self) -> bool {
        let is_due = !self.is_running && self.due.is_none_or(|due| due <= SystemTime::now());
        self.is_running |= is_due;
        is_due
    }

    pub fn request(&mut self) {
        if !self.stays_away && self.requested.is_none_or(|last| last.elapsed().is_ok_and(|since| since > LEAST_PAUSE)) {
            (self.due, self.requested) = (None, Some(SystemTime::now()));
        }
    }

    pub fn finish(&mut self, outcome: ProbeOutcome, refresh: Duration) {
        let retry = refresh.min(FIRST_RETRY * (1 << self.failures.min(16)));
        self.failures = if outcome == ProbeOutcome::Done { 0 } else { self.failures.saturating_add(1) };
        self.stays_away =
            outcome == ProbeOutcome::Costly || outcome == ProbeOutcome::Failed && self.failures >= MAX_FAILURES;
        let pause = match outcome {
            _ if self.stays_away => STAY_AWAY.max(refresh),
            ProbeOutcome::Done => refresh,
            _ => retry,
        };
        (self.due, self.is_running) = (Some(SystemTime::now() + pause), false);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn failures_are_retried_ever_later_and_then_after_a_day() {
        let (mut schedule, hour) = (ProbeSchedule::default(), Duration::from_secs(3600));
        let mut pause_after = |outcome| {
            let start = SystemTime::now();
            schedule.finish(outcome, hour);
            let pause = schedule.due.unwrap().duration_since(start).unwrap().as_secs() / 5 * 5;
            schedule.request();
            assert!(pause < 86_400 || !schedule.claim(), "a query does not end the pause");
            pause
        };
        assert_eq!([ProbeOutcome::Failed; 6].map(&mut pause_after), [5, 10, 20, 40, 80, 86_400]);
        assert_eq!([ProbeOutcome::Done, ProbeOutcome::Costly].map(pause_after), [3600, 86_400]);
    }
}
