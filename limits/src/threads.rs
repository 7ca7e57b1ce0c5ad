//! Threads, and stacks as large as a request's text calls for.
//!
//! Invariant: a thread that cannot be had is an [`LimitError::NoThread`], and never a panic or a wait.

use std::cell::Cell;
use std::{io, thread};

use crate::{LimitError, Limits};

/// Frames are several times as large without optimization.
const SCALE: usize = if cfg!(debug_assertions) { 4 } else { 1 };

/// Enough for nearly every query.
const USUAL_STACK: usize = SCALE * (8 << 20);
/// What any request may need.
const BASE_STACK: usize = SCALE * (2 << 20);
/// The algebra of a long group nests as deeply as the group is long. The costliest kind takes 1.2 KiB a part to plan.
const PART_STACK: usize = SCALE * (2 << 10);
/// One level of nested brackets needs as much stack as this many parts.
const PARTS_PER_BRACKET: usize = 16;

/// Under `ulimit -v`, a new stack has to leave this much for the heap, since a failed allocation aborts the process.
const HEADROOM: usize = 128 << 20;

/// Bounds how deeply parsing, planning and running a text recurse.
#[derive(Clone, Copy, Debug, Default)]
pub struct Complexity {
    /// Its tokens, except those of `VALUES` rows and data.
    pub parts: usize,
    /// How deeply its brackets are nested.
    pub depth: usize,
}

thread_local! {
    /// 0 on a thread that was not started here.
    static STACK: Cell<usize> = const { Cell::new(0) };
}

fn builder(stack: usize) -> Result<thread::Builder, LimitError> {
    let mut trial = Vec::<u8>::new();
    trial
        .try_reserve_exact(stack.saturating_add(HEADROOM))
        .map_err(|_| LimitError::NoThread(io::ErrorKind::OutOfMemory.into()))?;
    std::hint::black_box(&trial);
    Ok(thread::Builder::new().stack_size(stack))
}

/// Starts a thread that nobody waits for.
pub fn spawn(work: impl FnOnce() + Send + 'static) -> Result<(), LimitError> {
    let started = builder(USUAL_STACK)?.spawn(|| {
        STACK.set(USUAL_STACK);
        work();
    });
    started.map(drop).map_err(LimitError::NoThread)
}

/// Starts a thread that ends with the scope, and has the stack for a usual query.
pub fn spawn_scoped<'scope>(
    scope: &'scope thread::Scope<'scope, '_>,
    work: impl FnOnce() + Send + 'scope,
) -> Result<(), LimitError> {
    builder(USUAL_STACK)?.spawn_scoped(scope, work).map(drop).map_err(LimitError::NoThread)
}

impl Limits {
    /// Runs `work` with the stack that any request within these limits needs. Only what is touched takes memory.
    pub fn with_stack<T: Send, E: Send + From<LimitError>>(
        &self,
        work: impl FnOnce() -> Result<T, E> + Send,
    ) -> Result<T, E> {
        self.with_stack_for(Complexity { parts: self.query_parts, depth: self.query_depth }, work)
    }

    /// Runs `work` on this thread if its stack is large enough for such a text, and otherwise on a new one.
    pub fn with_stack_for<T: Send, E: Send + From<LimitError>>(
        &self,
        Complexity { parts, depth }: Complexity,
        work: impl FnOnce() -> Result<T, E> + Send,
    ) -> Result<T, E> {
        let brackets = depth.min(self.query_depth).saturating_mul(PARTS_PER_BRACKET);
        let stack =
            parts.min(self.query_parts).saturating_add(brackets).saturating_mul(PART_STACK).saturating_add(BASE_STACK);
        if stack <= STACK.get() {
            return work();
        }
        thread::scope(|scope| {
            let worker = builder(stack)?.spawn_scoped(scope, work).map_err(LimitError::NoThread)?;
            worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    }
}
