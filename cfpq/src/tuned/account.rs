//! Chooses between the two ways through a loop, neither of which is always affordable.
//!
//! *Walking* searches the graph again for each source. *Sharing* gives each vertex on the way a row, which later
//! sources use; but on a long chain those rows are quadratic. So walking earns credit, sharing spends it,
//! and an attempt that runs out is given up. The total stays within a small factor of walking alone.

/// The work, in a [`super::worker::Worker`]'s units, that is done before the first attempt.
const FIRST_STAKE: usize = 1 << 16;

#[derive(Clone, Copy)]
pub(super) struct Account {
    credit: usize,
    /// The least credit that is worth an attempt.
    stake: usize,
}

impl Default for Account {
    fn default() -> Self {
        Self { credit: 0, stake: FIRST_STAKE }
    }
}

impl Account {
    /// The work that sharing may take for the next source, if it is to be tried.
    pub fn allowance(&self) -> Option<usize> {
        (self.credit >= self.stake).then_some(self.credit)
    }

    pub fn walked(&mut self, work: usize) {
        self.credit += work / 2;
    }

    /// Walking would have visited each target at least.
    pub fn shared(&mut self, work: usize, targets: usize) {
        self.credit = (self.credit + targets).saturating_sub(work);
    }

    pub fn gave_up(&mut self) {
        *self = Self { credit: 0, stake: 2 * self.credit };
    }
}
