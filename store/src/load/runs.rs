//! The runs of a load: one for each thread that is merging a chunk, and those that are full and have been sorted.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use confed_matrix::Budget;
use confed_segment::{DiskFault, Space};
use parking_lot::Mutex;
use rayon::prelude::*;

use super::{Cause, Parsed};
use crate::bulk::{Run, SortedRun};

/// The memory of a quad beside that in its run, where it has no folder to go to: while it is sorted, and in two matrices.
const QUAD_BYTES: usize = 24;

pub(super) struct Runs {
    space: Space,
    idle: Mutex<Vec<Run>>,
    sorted: Mutex<Vec<SortedRun>>,
    documents: AtomicU32,
}

impl Runs {
    pub fn new(space: &Space) -> Self {
        Self { space: space.clone(), idle: Mutex::default(), sorted: Mutex::default(), documents: AtomicU32::new(0) }
    }

    pub fn next_document(&self) -> u32 {
        self.documents.fetch_add(1, Relaxed)
    }

    /// Has `merge` add to a run that no other thread is using.
    pub fn fill(&self, budget: &dyn Budget, merge: impl FnOnce(&mut Run) -> Result<(), Cause>) -> Result<(), Cause> {
        let mut run = self.idle.lock().pop().unwrap_or_default();
        let bytes = |run: &Run| run.bytes() + if self.space.has_folder() { 0 } else { QUAD_BYTES * run.quads.len() };
        let (before, merged) = (bytes(&run), merge(&mut run));
        // A run that has failed may hold the chunks of other documents.
        let outcome = merged.and(budget.reserve(bytes(&run) - before).map_err(Cause::from));
        if outcome.is_err() || !run.is_full(&self.space) {
            self.idle.lock().push(run);
            return outcome;
        }
        let freed = if self.space.has_folder() { run.bytes() } else { 0 };
        let sorted = run.drain_sorted(&self.space).map_err(Cause::Disk)?;
        self.idle.lock().push(run);
        budget.release(freed);
        self.sorted.lock().push(sorted);
        Ok(())
    }

    pub fn finish(self) -> Result<Parsed, DiskFault> {
        let last: Result<Vec<_>, _> =
            self.idle.into_inner().into_par_iter().map(|mut run| run.drain_sorted(&self.space)).collect();
        let mut runs = self.sorted.into_inner();
        runs.extend(last?);
        Ok(Parsed::new(runs, self.space))
    }
}
