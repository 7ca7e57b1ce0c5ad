//! How far a load has come, for another thread to show.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use parking_lot::Mutex;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    #[default]
    Reading,
    OrderingTerms,
    SortingTriples,
    WritingMatrices,
    Indexing,
}

impl Stage {
    pub fn name(self) -> &'static str {
        ["reading", "ordering terms", "sorting triples", "writing matrices", "indexing"][self as usize]
    }
}

/// The part of a usual load's time that has passed at the start of each stage, and at the end.
const STARTS: [f64; 6] = [0.0, 0.35, 0.47, 0.6, 0.7, 1.0];

#[derive(Debug, Default)]
pub struct Progress {
    /// With the amount of work in it.
    stage: Mutex<(Stage, u64)>,
    done: AtomicU64,
}

impl Progress {
    pub fn begin(&self, stage: Stage, amount: u64) {
        let mut present = self.stage.lock();
        *present = (stage, amount);
        self.done.store(0, Relaxed);
    }

    pub fn advance(&self, amount: u64) {
        self.done.fetch_add(amount, Relaxed);
    }

    /// The stage, and the part of the whole time that has probably passed.
    pub fn estimate(&self) -> (Stage, f64) {
        let present = self.stage.lock();
        let (stage, amount) = *present;
        let [start, end] = [STARTS[stage as usize], STARTS[stage as usize + 1]];
        (stage, start + (end - start) * (self.done.load(Relaxed) as f64 / amount.max(1) as f64).min(1.0))
    }
}
