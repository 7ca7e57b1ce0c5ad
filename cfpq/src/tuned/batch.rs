//! Computes many small rows together, as products of sparse matrices.
//!
//! A search for one small row spends its time on cache misses. In a batch those overlap. This is only a fast path:
//! a row that proves large, deep or cyclic is flagged as unbatchable and left to [`super::search`].

use std::sync::atomic::Ordering::Relaxed;

use confed_matrix::Entry;

use super::goal::Goal;
use super::row_index::Flag;
use super::row_store::RowView;
use super::worker::{Worker, extend_if};
use crate::Stopped;
use crate::machine::{Continuation, StateId, Symbol, Transition};

/// Fewer rows are not worth a batch, and with more, threads could not divide a hierarchy between them.
const MIN_ROWS: usize = 8;
const MAX_ROWS: usize = 128;
/// A row is unbatchable once its search has reached more vertices than this.
const MAX_REACHED: u32 = 256;
/// Batches nest no deeper, which bounds the recursion.
const MAX_DEPTH: usize = 64;
/// The work of a batch grows with the states of the box, reached or not.
const MAX_STATES: usize = 32;

/// Whether the rows of the box at `entry` suit batches. If its first edges converge, sharing rows is better.
pub(super) fn is_suitable(worker: &Worker, entry: StateId) -> bool {
    let (job, start) = (worker.job, worker.job.machine.state(entry));
    start.is_entry
        && !start.reaches_loop
        && start.counted.is_none()
        && job.machine.box_at(entry).nth(MAX_STATES).is_none()
        && !job.converges(entry).contains(&true)
}

/// Computes the batchable rows of `vertices` at `entry`. The caller holds `held` bytes of scratch space.
#[inline]
pub(super) fn solve_small_rows(
    worker: &mut Worker,
    entry: StateId,
    vertices: &[u32],
    held: impl FnOnce() -> usize,
) -> Result<(), Stopped> {
    if vertices.len() < MIN_ROWS || !is_suitable(worker, entry) {
        return Ok(());
    }
    solve(worker, entry, vertices, held(), 0)
}

fn solve(worker: &mut Worker, entry: StateId, vertices: &[u32], held: usize, depth: usize) -> Result<(), Stopped> {
    let known = worker.job.memo.index(entry);
    let mut chunks = vertices.chunks(MAX_ROWS);
    while let Some(vertices) = if worker.goes_backward { chunks.next_back() } else { chunks.next() } {
        let origins = filtered(vertices, |vertex| known.may_be_batchable(vertex));
        if depth == MAX_DEPTH {
            origins.iter().for_each(|&vertex| worker.writer.flag(entry, vertex, Flag::Unbatchable));
        } else if !origins.is_empty() {
            let pending = vec![Vec::new(); worker.job.machine.box_at(entry).count()];
            Batch { worker, entry, reached: vec![0; origins.len()], origins, pending, found: Vec::new(), held, depth }
                .run()?;
        }
    }
    Ok(())
}

/// The searches from some origins. An [`Entry`] is a position in `origins` and a vertex that was reached from there.
struct Batch<'a, 'w> {
    worker: &'w mut Worker<'a>,
    entry: StateId,
    origins: Vec<u32>,
    /// By origin: how many vertices it has reached.
    reached: Vec<u32>,
    /// By state, from `entry` on.
    pending: Vec<Vec<Entry>>,
    found: Vec<Entry>,
    held: usize,
    depth: usize,
}

impl Batch<'_, '_> {
    fn run(mut self) -> Result<(), Stopped> {
        self.pending[0].extend((0..).zip(self.origins.iter().copied()));
        for (offset, state) in self.worker.job.machine.box_at(self.entry).enumerate() {
            let mut entries = std::mem::take(&mut self.pending[offset]);
            if entries.is_empty() {
                continue;
            }
            // The first edges from an origin seldom repeat.
            if offset > 0 && !self.follows_only_entry(offset) {
                entries = self.pruned(&entries);
            }
            self.held += 8 * entries.len();
            for &transition in &state.transitions {
                self.read(transition, &entries)?;
                self.worker.add_work(entries.len());
                if self.worker.is_check_due() {
                    self.worker.check(self.bytes())?;
                }
            }
        }
        self.finish();
        Ok(())
    }

    fn read(&mut self, Transition { symbol, continuation }: Transition, entries: &[Entry]) -> Result<(), Stopped> {
        let graph = self.worker.job.graph;
        let mut output = std::mem::take(self.list_after(continuation));
        let before = output.len();
        output.reserve(2 * entries.len());
        match symbol {
            Symbol::Edge(label, direction) => {
                for matrix in graph.matrices(label, direction) {
                    self.worker.add_work(entries.len());
                    matrix.multiply(entries, &mut self.reached, MAX_REACHED, &mut output);
                }
            }
            Symbol::Check(check) => output.extend(entries.iter().filter(|entry| graph.passes(check, entry.1))),
            Symbol::Call(callee) => self.call(callee, entries, &mut output)?,
            Symbol::Template { .. } | Symbol::Test { .. } => {
                entries.iter().for_each(|entry| self.reached[entry.0 as usize] = u32::MAX)
            }
        }
        self.worker.add_work(output.len() - before);
        if continuation.accepts && continuation.next.is_some() {
            self.found.extend_from_slice(&output[before..]);
        }
        *self.list_after(continuation) = output;
        Ok(())
    }

    fn follows_only_entry(&self, offset: usize) -> bool {
        let states = self.worker.job.machine.box_at(self.entry).take(offset).skip(1);
        states
            .flat_map(|state| &state.transitions)
            .all(|read| read.continuation.next != Some(self.entry + offset as StateId))
    }

    fn list_after(&mut self, continuation: Continuation) -> &mut Vec<Entry> {
        continuation.next.map_or(&mut self.found, |next| &mut self.pending[(next - self.entry) as usize])
    }

    fn call(&mut self, callee: StateId, entries: &[Entry], output: &mut Vec<Entry>) -> Result<(), Stopped> {
        let memo = self.worker.job.memo;
        let mut calls = Vec::with_capacity(entries.len());
        self.worker.starts_among(callee, entries, |entry| entry.1, &mut calls);
        // This pass does not branch on what it loads, so its cache misses overlap.
        let known = memo.index(callee);
        let mut ids = vec![None; calls.len()];
        for (id, call) in ids.iter_mut().zip(&calls) {
            *id = known.id(call.1);
        }
        let mut missing: Vec<u32> =
            calls.iter().zip(&ids).filter(|(_, id)| id.is_none()).map(|(call, _)| call.1).collect();
        if !missing.is_empty() && is_suitable(self.worker, callee) {
            self.worker.writer.deduplicator.dedup(&mut missing);
            let held = self.bytes() + 8 * output.len() + 20 * calls.capacity();
            solve(self.worker, callee, &missing, held, self.depth + 1)?;
        }
        for (&(origin, vertex), id) in calls.iter().zip(ids) {
            let row = id.or_else(|| known.id(vertex)).map(|id| memo.rows.view(id));
            let reached = &mut self.reached[origin as usize];
            match row {
                Some(RowView::Single(only)) => output.push((origin, only)),
                Some(RowView::List(words)) if reached.saturating_add(words.len() as u32) <= MAX_REACHED => {
                    *reached += words.len() as u32;
                    output.extend(words.iter().map(|word| (origin, word.load(Relaxed))));
                }
                _ => *reached = u32::MAX,
            }
        }
        Ok(())
    }

    /// Stores the rows. What was found lies in a few runs, each in the order of the origins.
    fn finish(mut self) {
        dedup_branchless(&mut self.found);
        let mut runs: Vec<&[Entry]> = self.found.chunk_by(|one, next| one.0 <= next.0).collect();
        let (writer, mut targets) = (&mut self.worker.writer, Vec::new());
        for ((position, &origin), &reached) in (0..).zip(&self.origins).zip(&self.reached) {
            targets.clear();
            let mut last = u32::MAX;
            for run in &mut runs {
                while let [(owner, target), rest @ ..] = run
                    && *owner == position
                {
                    if std::mem::replace(&mut last, *target) != *target {
                        targets.push(*target);
                    }
                    *run = rest;
                }
            }
            if reached > MAX_REACHED {
                writer.flag(self.entry, origin, Flag::Unbatchable);
            } else {
                let row = writer.store_unique(&mut targets);
                writer.finish(Goal::at(self.entry, origin), row);
            }
        }
    }

    /// Without the entries of unbatchable rows, and without the duplicates that a small direct-mapped cache detects.
    #[inline(never)]
    fn pruned(&self, entries: &[Entry]) -> Vec<Entry> {
        let mut recent = [u64::MAX; 256];
        filtered(entries, |(origin, vertex)| {
            let key = u64::from(vertex) << 32 | u64::from(origin);
            let slot = &mut recent[(vertex.wrapping_mul(0x9E37_79B9) >> 24) as usize];
            (std::mem::replace(slot, key) != key) & (self.reached[origin as usize] <= MAX_REACHED)
        })
    }

    fn bytes(&self) -> usize {
        self.held + 8 * (self.found.capacity() + self.pending.iter().map(Vec::capacity).sum::<usize>())
    }
}

/// As [`Vec::dedup`], without a branch that cannot be predicted.
fn dedup_branchless(entries: &mut Vec<Entry>) {
    let (list, mut kept, mut last) = (&mut entries[..], 0, u64::MAX);
    for at in 0..list.len() {
        let entry = list[at];
        let key = u64::from(entry.1) << 32 | u64::from(entry.0);
        list[kept] = entry;
        kept += usize::from(std::mem::replace(&mut last, key) != key);
    }
    entries.truncate(kept);
}

#[inline(always)]
fn filtered<T: Copy>(items: &[T], keep: impl FnMut(T) -> bool) -> Vec<T> {
    let mut kept = Vec::with_capacity(items.len());
    extend_if(&mut kept, items, keep);
    kept
}
