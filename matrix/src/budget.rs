//! The caller's limits on time and memory.

/// The work was stopped. The [`Budget`] that stopped it knows why.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the work was stopped")]
pub struct Stopped;

/// Deadline, cancellation and memory. Every long loop asks it whether to go on.
///
/// What the work hands back to its caller, or keeps between calls, stays reserved.
pub trait Budget: Sync {
    fn check(&self) -> Result<(), Stopped>;
    /// Reserves nothing if it fails.
    fn reserve(&self, bytes: usize) -> Result<(), Stopped>;
    fn release(&self, bytes: usize);
}

/// A budget that never stops anything.
pub struct Unlimited;

impl Budget for Unlimited {
    fn check(&self) -> Result<(), Stopped> {
        Ok(())
    }

    fn reserve(&self, _: usize) -> Result<(), Stopped> {
        Ok(())
    }

    fn release(&self, _: usize) {}
}

/// Keeps a reservation equal to a size that changes.
#[derive(Debug, Default)]
pub struct Reservation(usize);

impl Reservation {
    pub fn bytes(&self) -> usize {
        self.0
    }

    /// Also checks for the deadline and for cancellation.
    pub fn resize(&mut self, bytes: usize, budget: &dyn Budget) -> Result<(), Stopped> {
        if bytes > self.0 {
            budget.reserve(bytes - self.0)?;
        } else if bytes < self.0 {
            budget.release(self.0 - bytes);
        }
        self.0 = bytes;
        budget.check()
    }

    pub fn clear(&mut self, budget: &dyn Budget) {
        budget.release(std::mem::take(&mut self.0));
    }
}
