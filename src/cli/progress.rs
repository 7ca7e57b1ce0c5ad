//! Progress on standard error, for work that takes a moment: a bar on a terminal, and otherwise a line now and then.

use std::io::{self, IsTerminal};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use confed_query::{CatalogError, Federation};
use confed_store::bulk::Progress;
use indicatif::{ProgressBar, ProgressStyle};

const TICK: Duration = Duration::from_millis(150);
const BETWEEN_LINES: Duration = Duration::from_secs(10);

const STEPS: u64 = 1000;

/// Runs `work`, and meanwhile polls `measure` for what it is doing and for the part of it that is done.
pub fn show<T>(measure: impl Fn() -> (&'static str, f64) + Send, work: impl FnOnce() -> T) -> T {
    let style = ProgressStyle::with_template("{prefix:16} {wide_bar} {percent}%{msg}").expect("our template is valid");
    let (bar, (working, done)) = (ProgressBar::new(STEPS).with_style(style), mpsc::channel::<()>());
    thread::scope(|scope| {
        // Without a thread there is just no bar.
        let _ = thread::Builder::new().spawn_scoped(scope, move || {
            let (mut clock, mut last_line) = (Clock::default(), Instant::now());
            while done.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                let (doing, part) = measure();
                let left = clock.time_left(bar.elapsed(), part);
                let left =
                    left.map_or(String::new(), |left| format!(", about {} left", humantime::format_duration(left)));
                if !io::stderr().is_terminal() && last_line.elapsed() >= BETWEEN_LINES {
                    last_line = Instant::now();
                    tracing::info!("{doing}, {:.0}% done{left}", 100.0 * clock.part);
                }
                bar.set_prefix(doing);
                bar.set_message(left);
                bar.set_position((clock.part * STEPS as f64) as u64);
            }
            bar.finish_and_clear();
        });
        let outcome = work();
        drop(working);
        outcome
    })
}

/// Takes the time that all will need from the last moment at which there was progress, so that it goes on counting
/// down during a step that reports none.
#[derive(Default)]
struct Clock {
    part: f64,
    whole: Option<Duration>,
}

impl Clock {
    /// In whole seconds, or minutes once it is long. `None` at first, and when it has turned out too short.
    fn time_left(&mut self, elapsed: Duration, part: f64) -> Option<Duration> {
        if part > self.part {
            (self.part, self.whole) = (part, Duration::try_from_secs_f64(elapsed.as_secs_f64() / part).ok());
        }
        let seconds = self.whole?.checked_sub(elapsed).filter(|_| elapsed.as_secs() > 0)?.as_secs() + 1;
        Some(Duration::from_secs(if seconds > 300 { seconds.next_multiple_of(60) } else { seconds }))
    }
}

pub fn show_load<T>(progress: &Progress, work: impl FnOnce() -> T) -> T {
    let measure = || {
        let (stage, part) = progress.estimate();
        (stage.name(), part)
    };
    show(measure, work)
}

/// Completes every index.
pub fn finish_indexing(federation: &Federation) -> Result<(), CatalogError> {
    let levels = || {
        let snapshot = federation.snapshot();
        let indexes = snapshot.members().iter().filter_map(|member| member.index());
        let (done, all) = indexes.fold((0, 0), |(done, all), index| {
            let wanted = index.settings().max_size;
            (done + if index.is_building() { index.complete_to() } else { wanted }, all + wanted)
        });
        ("indexing", done as f64 / all.max(1) as f64)
    };
    show(|| confed_query::catch_damage(levels).unwrap_or(("indexing", 0.0)), || federation.indexer().finish())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_time_left_counts_down_while_there_is_no_news() {
        let mut clock = Clock::default();
        let mut left = |seconds, part| clock.time_left(Duration::from_secs(seconds), part).map(|left| left.as_secs());
        assert_eq!([left(1, 0.0), left(10, 0.25), left(20, 0.25), left(50, 0.25)], [None, Some(31), Some(21), None]);
        assert_eq!(left(100, 0.125), None, "progress never goes back");
    }
}
