//! Threads for work that may wait, which must not block rayon's pool.

use std::collections::BTreeMap;
use std::thread;

use parking_lot::Mutex;

/// Maps the items on up to `threads` threads, the caller's among them. The results are in the order of the items.
pub fn side_by_side<S: Sync, T: Send>(items: &[S], threads: usize, map: impl Fn(&S) -> T + Sync) -> Vec<T> {
    let (waiting, results) = (Mutex::new(items.iter().enumerate()), Mutex::new(BTreeMap::new()));
    let next = || waiting.lock().next();
    let work = || {
        while let Some((position, item)) = next() {
            let result = map(item);
            results.lock().insert(position, result);
        }
    };
    thread::scope(|scope| {
        for _ in 1..items.len().min(threads) {
            // With fewer threads it only takes longer.
            thread::Builder::new().spawn_scoped(scope, work).ok();
        }
        work();
    });
    results.into_inner().into_values().collect()
}
