//! One request's deadline, cancellation and memory.
//!
//! Invariant: once a budget has refused, every later [`Budget::check`] fails for the same reason. So code that
//! cannot return an error, such as an expression, may give up quietly: its caller's next check reports it.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use confed_cfpq::{Cache, Stopped};
use parking_lot::{Mutex, MutexGuard};

use crate::error::TimeLimit;
use crate::{LimitError, Limits};

/// Lets another thread stop a request.
#[derive(Clone, Debug, Default)]
pub struct Cancel {
    own: Arc<AtomicBool>,
    parent: Option<Box<Self>>,
}

impl Cancel {
    pub fn cancel(&self) {
        self.own.store(true, Relaxed);
    }

    /// One that is cancelled with this one, or by itself.
    pub fn child(&self) -> Self {
        Self { own: Arc::default(), parent: Some(Box::new(self.clone())) }
    }

    fn is_cancelled(&self) -> bool {
        self.own.load(Relaxed) || self.parent.as_ref().is_some_and(|parent| parent.is_cancelled())
    }
}

/// A cache that gives way to running queries.
pub trait Evictable: std::fmt::Debug + Send + Sync {
    fn bytes(&self) -> usize;

    fn shrink_to(&self, bytes: usize);
}

/// The bytes that all running queries and caches hold together.
#[derive(Clone, Debug)]
pub struct MemoryPool {
    queries: Arc<AtomicUsize>,
    pub path_cache: Arc<Cache>,
    reply_cache: Option<Arc<dyn Evictable>>,
}

impl MemoryPool {
    pub fn new(limits: &Limits) -> Self {
        Self {
            queries: Arc::default(),
            path_cache: Arc::new(Cache::new(limits.path_cache.min(limits.total_memory))),
            reply_cache: None,
        }
    }

    pub fn with_reply_cache(self, cache: Arc<dyn Evictable>) -> Self {
        Self { reply_cache: Some(cache), ..self }
    }

    fn reply_bytes(&self) -> usize {
        self.reply_cache.as_ref().map_or(0, |cache| cache.bytes())
    }

    pub fn bytes(&self) -> usize {
        self.queries.load(Relaxed) + self.path_cache.bytes() + self.reply_bytes()
    }

    /// Whether `bytes` more stay within `total`. The caches give way to running queries, and paths go before replies.
    fn make_room(&self, bytes: usize, total: usize) -> bool {
        let Some(room) = total.saturating_sub(self.queries.load(Relaxed)).checked_sub(bytes) else { return false };
        let replies = self.reply_bytes();
        self.path_cache.shrink_below(room.saturating_sub(replies));
        self.reply_cache.iter().filter(|_| replies > room).for_each(|cache| cache.shrink_to(room));
        true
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
pub struct Budget {
    start: Instant,
    time: Duration,
    is_shortened: bool,
    is_transfer: bool,
    cancel: Cancel,
    used: AtomicUsize,
    query_memory: usize,
    pool: MemoryPool,
    total_memory: usize,
    refusal: OnceLock<Refusal>,
    /// The servers that it was waiting for when its time ran out.
    awaited: Arc<OnceLock<String>>,
}

impl Budget {
    /// A `timeout` can only shorten the limit.
    pub fn new(limits: &Limits, timeout: Option<Duration>, cancel: Cancel, pool: MemoryPool) -> Self {
        Self {
            start: Instant::now(),
            time: timeout.map_or(limits.query_time, |timeout| timeout.min(limits.query_time)),
            is_shortened: timeout.is_some_and(|timeout| timeout < limits.query_time),
            is_transfer: false,
            cancel,
            used: AtomicUsize::new(0),
            query_memory: limits.query_memory,
            pool,
            total_memory: limits.total_memory,
            refusal: OnceLock::new(),
            awaited: Arc::default(),
        }
    }

    /// For moving data in or out, which has a time limit of its own and may use all of `total_memory`.
    pub fn for_transfer(limits: &Limits, cancel: Cancel, pool: MemoryPool) -> Self {
        let mut budget = Self::new(limits, None, cancel, pool);
        (budget.time, budget.is_transfer, budget.query_memory) = (limits.transfer_time, true, usize::MAX);
        budget
    }

    /// For a part of the work: the same deadline, and the memory that is left. It gives that back when it ends.
    pub fn remainder(&self) -> Self {
        Self {
            cancel: self.cancel.clone(),
            used: AtomicUsize::new(0),
            query_memory: self.query_memory.saturating_sub(self.used.load(Relaxed)),
            pool: self.pool.clone(),
            refusal: OnceLock::new(),
            awaited: self.awaited.clone(),
            ..*self
        }
    }

    /// The limit that was passed, if any was.
    pub fn refusal(&self) -> Option<LimitError> {
        self.refusal.get().map(|&refusal| self.refuse(refusal))
    }

    /// Waits for the lock until the deadline, or until the request is cancelled.
    pub fn lock<'a, T>(&self, mutex: &'a Mutex<T>) -> Result<MutexGuard<'a, T>, LimitError> {
        loop {
            self.check()?;
            if let Some(guard) = mutex.try_lock_for(Duration::from_millis(20)) {
                return Ok(guard);
            }
        }
    }

    /// Has a timeout name these servers.
    pub fn blame(&self, servers: String) {
        self.awaited.get_or_init(|| servers);
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.start.checked_add(self.time)
    }

    pub fn time_left(&self) -> Duration {
        self.time.saturating_sub(self.start.elapsed())
    }

    pub fn check(&self) -> Result<(), LimitError> {
        if self.refusal.get().is_some() || self.cancel.is_cancelled() {
            Err(self.refuse(Refusal::Cancelled))
        } else if self.time_left().is_zero() {
            Err(self.refuse(Refusal::Time))
        } else {
            Ok(())
        }
    }

    /// The error for work that gave up because this budget told it to.
    pub fn reason(&self, _: Stopped) -> LimitError {
        self.refuse(Refusal::Cancelled)
    }

    /// Reserved bytes count until they are released, or until the budget is dropped.
    pub fn reserve(&self, bytes: usize) -> Result<(), LimitError> {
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

    pub fn hold(&self, bytes: usize) -> Result<Held<'_>, LimitError> {
        let mut held = Held { budget: self, bytes: 0 };
        held.resize(bytes).map(|()| held)
    }

    fn refuse(&self, refusal: Refusal) -> LimitError {
        let limit = TimeLimit { time: self.time, is_of_request: self.is_shortened };
        match self.refusal.get_or_init(|| refusal) {
            Refusal::Time if self.is_transfer => LimitError::TransferTimeout(self.time),
            Refusal::Time => match self.awaited.get() {
                Some(servers) => LimitError::TimeoutWaiting { limit, servers: servers.clone() },
                None => LimitError::Timeout(limit),
            },
            Refusal::Cancelled => LimitError::Cancelled,
            Refusal::QueryMemory => LimitError::QueryMemory(self.query_memory),
            Refusal::TotalMemory => LimitError::TotalMemory(self.total_memory),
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

    fn room(&self) -> usize {
        let in_all = self.total_memory.saturating_sub(self.pool.queries.load(Relaxed));
        in_all.min(self.query_memory.saturating_sub(self.used.load(Relaxed)))
    }
}

/// Memory that is reserved for as long as this lives.
#[derive(Debug)]
pub struct Held<'a> {
    budget: &'a Budget,
    bytes: usize,
}

impl Held<'_> {
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Checks the deadline too.
    pub fn resize(&mut self, bytes: usize) -> Result<(), LimitError> {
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
