//! One request's deadline, cancellation and memory.
//!
//! Invariant: once a budget has refused, every later [`Budget::check`] fails for the same reason. So code that
//! cannot return an error, such as an expression, may give up quietly: its caller's next check reports it.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use confed_cfpq::{Cache, Stopped};

use crate::{Error, Limits};

/// Lets another thread stop a request.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    pub fn cancel(&self) {
        self.0.store(true, Relaxed);
    }
}

/// The bytes that all running queries and caches hold together.
#[derive(Clone, Debug)]
pub(crate) struct MemoryPool {
    queries: Arc<AtomicUsize>,
    pub path_cache: Arc<Cache>,
}

impl MemoryPool {
    pub fn new(limits: &Limits) -> Self {
        Self { queries: Arc::default(), path_cache: Arc::new(Cache::new(limits.path_cache.min(limits.total_memory))) }
    }

    pub fn bytes(&self) -> usize {
        self.queries.load(Relaxed) + self.path_cache.bytes()
    }

    /// Whether `bytes` more stay within `total`. The cache gives way to running queries.
    fn make_room(&self, bytes: usize, total: usize) -> bool {
        let room = total.saturating_sub(self.queries.load(Relaxed)).checked_sub(bytes);
        room.inspect(|&room| self.path_cache.shrink_below(room)).is_some()
    }
}

#[derive(Clone, Copy, Debug)]
enum Refusal {
    Time,
    Cancelled,
    QueryMemory,
    TotalMemory,
}

#[derive(Debug)]
pub(crate) struct Budget {
    start: Instant,
    time: Duration,
    cancel: Cancel,
    used: AtomicUsize,
    query_memory: usize,
    pool: MemoryPool,
    total_memory: usize,
    refusal: OnceLock<Refusal>,
}

impl Budget {
    /// A `timeout` can only shorten the limit.
    pub fn new(limits: &Limits, timeout: Option<Duration>, cancel: Cancel, pool: MemoryPool) -> Self {
        Self {
            start: Instant::now(),
            time: timeout.map_or(limits.query_time, |timeout| timeout.min(limits.query_time)),
            cancel,
            used: AtomicUsize::new(0),
            query_memory: limits.query_memory,
            pool,
            total_memory: limits.total_memory,
            refusal: OnceLock::new(),
        }
    }

    pub fn time_left(&self) -> Duration {
        self.time.saturating_sub(self.start.elapsed())
    }

    pub fn check(&self) -> Result<(), Error> {
        if self.refusal.get().is_some() || self.cancel.0.load(Relaxed) {
            Err(self.refuse(Refusal::Cancelled))
        } else if self.time_left().is_zero() {
            Err(self.refuse(Refusal::Time))
        } else {
            Ok(())
        }
    }

    /// For a wait that has used up [`Self::time_left`].
    pub fn expired(&self) -> Error {
        self.refuse(Refusal::Time)
    }

    /// Why work that this budget stopped was stopped.
    pub fn reason(&self, _: Stopped) -> Error {
        self.refuse(Refusal::Cancelled)
    }

    /// What is reserved goes back when it is released, and at the latest with the budget.
    pub fn reserve(&self, bytes: usize) -> Result<(), Error> {
        if bytes > self.query_memory.saturating_sub(self.used.load(Relaxed)) {
            return Err(self.refuse(Refusal::QueryMemory));
        }
        if !self.pool.make_room(bytes, self.total_memory) {
            return Err(self.refuse(Refusal::TotalMemory));
        }
        self.used.fetch_add(bytes, Relaxed);
        self.pool.queries.fetch_add(bytes, Relaxed);
        Ok(())
    }

    pub fn release(&self, bytes: usize) {
        self.used.fetch_sub(bytes, Relaxed);
        self.pool.queries.fetch_sub(bytes, Relaxed);
    }

    /// Whether a short-lived value of this size may be made.
    pub fn has_room_for(&self, bytes: usize) -> bool {
        bytes < 1 << 16 || self.check().and_then(|()| self.reserve(bytes)).map(|()| self.release(bytes)).is_ok()
    }

    pub fn hold(&self, bytes: usize) -> Result<Held<'_>, Error> {
        let mut held = Held { budget: self, bytes: 0 };
        held.resize(bytes).map(|()| held)
    }

    fn refuse(&self, refusal: Refusal) -> Error {
        match self.refusal.get_or_init(|| refusal) {
            Refusal::Time => Error::Timeout(self.time),
            Refusal::Cancelled => Error::Cancelled,
            Refusal::QueryMemory => Error::QueryMemory(self.query_memory),
            Refusal::TotalMemory => Error::TotalMemory(self.total_memory),
        }
    }
}

impl Drop for Budget {
    fn drop(&mut self) {
        self.release(self.used.load(Relaxed));
    }
}

impl confed_cfpq::Budget for Budget {
    fn check(&self) -> Result<(), Stopped> {
        self.check().map_err(|_| Stopped)
    }

    fn reserve(&self, bytes: usize) -> Result<(), Stopped> {
        self.reserve(bytes).map_err(|_| Stopped)
    }

    fn release(&self, bytes: usize) {
        self.release(bytes);
    }
}

/// Memory that is reserved for as long as this lives.
#[derive(Debug)]
pub(crate) struct Held<'a> {
    budget: &'a Budget,
    bytes: usize,
}

impl Held<'_> {
    /// Checks the deadline too.
    pub fn resize(&mut self, bytes: usize) -> Result<(), Error> {
        match bytes.checked_sub(self.bytes) {
            Some(more) => self.budget.reserve(more)?,
            None => self.budget.release(self.bytes - bytes),
        }
        self.bytes = bytes;
        self.budget.check()
    }
}

impl Drop for Held<'_> {
    fn drop(&mut self) {
        self.budget.release(self.bytes);
    }
}
