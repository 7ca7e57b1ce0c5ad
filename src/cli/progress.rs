//! Progress bars on standard error. They show on a terminal only, and only for work that takes a moment.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use confed_query::{CatalogError, Federation};
use indicatif::{ProgressBar, ProgressStyle};

const TICK: Duration = Duration::from_millis(150);

pub const LOADING: &str = "loading  {wide_bar} {bytes} of {total_bytes}, {elapsed}";
const INDEXING: &str = "indexing {wide_bar} {pos} of {len} levels, {elapsed}";

/// Runs `work`, and meanwhile polls `measure` for the amount done and the total.
pub fn show<T>(template: &str, measure: impl Fn() -> (u64, u64) + Send, work: impl FnOnce() -> T) -> T {
    let bar = ProgressBar::new(1).with_style(ProgressStyle::with_template(template).expect("our templates are valid"));
    let (working, done) = mpsc::channel::<()>();
    thread::scope(|scope| {
        // Without a thread there is just no bar.
        let _ = thread::Builder::new().spawn_scoped(scope, move || {
            while done.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                let (position, length) = measure();
                bar.set_length(length);
                bar.set_position(position);
            }
            bar.finish_and_clear();
        });
        let outcome = work();
        drop(working);
        outcome
    })
}

/// Completes every index.
pub fn finish_indexing(federation: &Federation) -> Result<(), CatalogError> {
    let levels = || {
        let snapshot = federation.snapshot();
        let indexes = snapshot.members().iter().filter_map(|member| member.index());
        indexes.fold((0, 0), |(done, all), index| {
            let wanted = index.settings().max_size as u64;
            (done + if index.is_building() { index.complete_to() as u64 } else { wanted }, all + wanted)
        })
    };
    show(INDEXING, levels, || federation.indexer().finish())
}
