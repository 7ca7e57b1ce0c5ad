//! The caller's limits on time and memory.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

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
    /// The bytes that can still be reserved, for work that has a choice of methods.
    fn room(&self) -> usize;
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

    fn room(&self) -> usize {
        usize::MAX
    }
}

/// Another budget, for a limited number of checks. It gives one way of doing some work a turn before another is tried.
pub struct TimeSlice<'a> {
    budget: &'a dyn Budget,
    checks: usize,
    taken: AtomicUsize,
    /// Whether the other budget has refused.
    refused: AtomicBool,
}

impl<'a> TimeSlice<'a> {
    pub fn new(budget: &'a dyn Budget, checks: usize) -> Self {
        Self { budget, checks, taken: AtomicUsize::new(0), refused: AtomicBool::new(false) }
    }

    /// `None` if the work was stopped only because the slice ran out.
    pub fn outcome<T>(&self, result: Result<T, Stopped>) -> Result<Option<T>, Stopped> {
        match result {
            Err(Stopped) if !self.refused.load(Relaxed) && self.taken() > self.checks => Ok(None),
            result => result.map(Some),
        }
    }

    /// The checks so far.
    pub fn taken(&self) -> usize {
        self.taken.load(Relaxed)
    }

    fn pass_on(&self, answer: Result<(), Stopped>) -> Result<(), Stopped> {
        answer.inspect_err(|_| self.refused.store(true, Relaxed))
    }
}

impl Budget for TimeSlice<'_> {
    fn check(&self) -> Result<(), Stopped> {
        self.pass_on(self.budget.check())?;
        if self.taken.fetch_add(1, Relaxed) < self.checks { Ok(()) } else { Err(Stopped) }
    }

    fn reserve(&self, bytes: usize) -> Result<(), Stopped> {
        self.pass_on(self.budget.reserve(bytes))
    }

    fn release(&self, bytes: usize) {
        self.budget.release(bytes);
    }

    fn room(&self) -> usize {
        self.budget.room()
    }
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
