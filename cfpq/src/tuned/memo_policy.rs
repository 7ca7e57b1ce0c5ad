//! Chooses how to evaluate a loop for many sources. Either way can cost far more than the other.
//!
//! *Traversing* searches the graph again for each source. *Memoizing* gives each vertex on the way a row, which later
//! sources reuse, but on a long chain those rows are quadratic in size.
//!
//! This is ski rental with an unknown price. Traversing earns credit, and memoizing spends it. An attempt that runs
//! out is abandoned, and the next waits for twice the credit. The total stays within a small factor of traversing.

/// The credit for the first attempt, in the work units of a [`super::worker::Worker`].
const FIRST_THRESHOLD: usize = 1 << 16;

#[derive(Clone, Copy)]
pub(super) struct MemoPolicy {
    credit: usize,
    /// The least credit that is worth an attempt.
    threshold: usize,
}

impl Default for MemoPolicy {
    fn default() -> Self {
        Self { credit: 0, threshold: FIRST_THRESHOLD }
    }
}

impl MemoPolicy {
    /// The work that memoizing may take for the next source, if it is to be tried.
    pub fn allowance(&self) -> Option<usize> {
        (self.credit >= self.threshold).then_some(self.credit)
    }

    pub fn traversed(&mut self, work: usize) {
        self.credit += work / 2;
    }

    /// The targets count as credit, since a traversal would have visited at least those.
    pub fn memoized(&mut self, work: usize, targets: usize) {
        self.credit = (self.credit + targets).saturating_sub(work);
    }

    pub fn abandoned(&mut self) {
        *self = Self { credit: 0, threshold: 2 * self.credit };
    }
}
