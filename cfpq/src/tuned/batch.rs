//! Finds many small rows together, as products of sparse matrices.
//!
//! A search for one small row spends its time waiting for memory. Hundreds of them side by side are a few tight
//! loops whose waits overlap. This is only a head start: a row that proves large, deep or cyclic is marked as hard
//! and left to [`super::search`].

use std::sync::atomic::Ordering::Relaxed;

use confed_matrix::Entry;

use super::goal::Goal;
use super::rows::View;
use super::table::Flag;
use super::worker::{Worker, extend_if};
use crate::Stopped;
use crate::machine::{Onward, StateId, Symbol, Transition};

/// Fewer rows than this are not worth a batch, and more would keep threads from dividing a hierarchy between them.
const FEWEST_ROWS: usize = 8;
const MOST_ROWS: usize = 128;
/// A row is hard once this many vertices were reached for it.
const MOST_REACHED: u32 = 256;
/// Batches nest no deeper, which bounds the recursion.
const DEEPEST: usize = 64;
/// The work of a batch grows with the states of the box, reached or not.
const MOST_STATES: usize = 32;

/// Whether the rows of the box at `entry` suit batches. Those that siblings would share do not.
pub(super) fn suits(worker: &Worker, entry: StateId) -> bool {
    let (job, start) = (worker.job, worker.job.machine.state(entry));
    start.is_entry
        && !start.meets_loop
        && job.machine.box_at(entry).nth(MOST_STATES).is_none()
        && !job.meets_siblings(entry).contains(&true)
}

/// Finishes those rows of `vertices` at `entry` that are easy. The caller holds `held` bytes of scratch space.
#[inline]
pub(super) fn head_start(
    worker: &mut Worker,
    entry: StateId,
    vertices: &[u32],
    held: impl FnOnce() -> usize,
) -> Result<(), Stopped> {
    if vertices.len() < FEWEST_ROWS || !suits(worker, entry) {
        return Ok(());
    }
    solve(worker, entry, vertices, held(), 0)
}

fn solve(worker: &mut Worker, entry: StateId, vertices: &[u32], held: usize, depth: usize) -> Result<(), Stopped> {
    let known = worker.job.memo.table(entry);
    let mut chunks = vertices.chunks(MOST_ROWS);
    while let Some(vertices) = if worker.goes_backward { chunks.next_back() } else { chunks.next() } {
        let origins = filtered(vertices, |vertex| known.may_be_easy(vertex));
        if depth == DEEPEST {
            origins.iter().for_each(|&vertex| worker.writer.flag(entry, vertex, Flag::Hard));
        } else if !origins.is_empty() {
            let waiting = vec![Vec::new(); worker.job.machine.box_at(entry).count()];
            Batch { worker, entry, reached: vec![0; origins.len()], origins, waiting, found: Vec::new(), held, depth }
                .run()?;
        }
    }
    Ok(())
}

/// An entry here is a position in `origins`, and a vertex that the search from there has reached.
struct Batch<'a, 'w> {
    worker: &'w mut Worker<'a>,
    entry: StateId,
    origins: Vec<u32>,
    /// By origin: how many vertices it has reached.
    reached: Vec<u32>,
    /// By state, from `entry` on.
    waiting: Vec<Vec<Entry>>,
    found: Vec<Entry>,
    held: usize,
    depth: usize,
}

impl Batch<'_, '_> {
    fn run(mut self) -> Result<(), Stopped> {
        self.waiting[0].extend((0..).zip(self.origins.iter().copied()));
        for (offset, state) in self.worker.job.machine.box_at(self.entry).enumerate() {
            let mut entries = std::mem::take(&mut self.waiting[offset]);
            if entries.is_empty() {
                continue;
            }
            // The first edges from an origin seldom repeat.
            if offset > 0 && !self.follows_only_entry(offset) {
                entries = self.thinned(&entries);
            }
            self.held += 8 * entries.len();
            for &transition in &state.transitions {
                self.read(transition, &entries)?;
                self.worker.spend(entries.len());
                if self.worker.is_check_due() {
                    self.worker.check(self.bytes())?;
                }
            }
        }
        self.finish();
        Ok(())
    }

    fn read(&mut self, Transition { symbol, onward }: Transition, entries: &[Entry]) -> Result<(), Stopped> {
        let graph = self.worker.job.graph;
        let mut onward_entries = std::mem::take(self.list_after(onward));
        let before = onward_entries.len();
        onward_entries.reserve(2 * entries.len());
        match symbol {
            Symbol::Edge(label, direction) => {
                for matrix in graph.matrices(label, direction) {
                    self.worker.spend(entries.len());
                    matrix.multiply(entries, &mut self.reached, MOST_REACHED, &mut onward_entries);
                }
            }
            Symbol::Check(check) => onward_entries.extend(entries.iter().filter(|entry| graph.passes(check, entry.1))),
            Symbol::Call(callee) => self.call(callee, entries, &mut onward_entries)?,
            Symbol::Test { .. } => entries.iter().for_each(|entry| self.reached[entry.0 as usize] = u32::MAX),
        }
        self.worker.spend(onward_entries.len() - before);
        if onward.accepts && onward.next.is_some() {
            self.found.extend_from_slice(&onward_entries[before..]);
        }
        *self.list_after(onward) = onward_entries;
        Ok(())
    }

    fn follows_only_entry(&self, offset: usize) -> bool {
        let states = self.worker.job.machine.box_at(self.entry).take(offset).skip(1);
        states.flat_map(|state| &state.transitions).all(|read| read.onward.next != Some(self.entry + offset as StateId))
    }

    fn list_after(&mut self, onward: Onward) -> &mut Vec<Entry> {
        onward.next.map_or(&mut self.found, |next| &mut self.waiting[(next - self.entry) as usize])
    }

    fn call(&mut self, callee: StateId, entries: &[Entry], onward: &mut Vec<Entry>) -> Result<(), Stopped> {
        let memo = self.worker.job.memo;
        let mut calls = Vec::with_capacity(entries.len());
        self.worker.starts_among(callee, entries, |entry| entry.1, &mut calls);
        // This pass does not branch on what it loads, so its cache misses overlap.
        let known = memo.table(callee);
        let mut ids = vec![None; calls.len()];
        for (id, call) in ids.iter_mut().zip(&calls) {
            *id = known.id(call.1);
        }
        let mut missing: Vec<u32> =
            calls.iter().zip(&ids).filter(|(_, id)| id.is_none()).map(|(call, _)| call.1).collect();
        if !missing.is_empty() && suits(self.worker, callee) {
            self.worker.writer.sieve.dedup(&mut missing);
            let held = self.bytes() + 8 * onward.len() + 20 * calls.capacity();
            solve(self.worker, callee, &missing, held, self.depth + 1)?;
        }
        for (&(origin, vertex), id) in calls.iter().zip(ids) {
            let row = id.or_else(|| known.id(vertex)).map(|id| memo.rows.view(id));
            let reached = &mut self.reached[origin as usize];
            match row {
                Some(View::Single(only)) => onward.push((origin, only)),
                Some(View::List(words)) if reached.saturating_add(words.len() as u32) <= MOST_REACHED => {
                    *reached += words.len() as u32;
                    onward.extend(words.iter().map(|word| (origin, word.load(Relaxed))));
                }
                _ => *reached = u32::MAX,
            }
        }
        Ok(())
    }

    /// Stores the rows. What was found lies in a few runs, each in the order of the origins.
    fn finish(mut self) {
        drop_neighbouring_repeats(&mut self.found);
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
            if reached > MOST_REACHED {
                writer.flag(self.entry, origin, Flag::Hard);
            } else {
                let row = writer.store_unique(&mut targets);
                writer.finish(Goal::at(self.entry, origin), row);
            }
        }
    }

    /// Without the entries of hard rows, and without the repeats that a small table of recent entries notices.
    #[inline(never)]
    fn thinned(&self, entries: &[Entry]) -> Vec<Entry> {
        let mut recent = [u64::MAX; 256];
        filtered(entries, |(origin, vertex)| {
            let key = u64::from(vertex) << 32 | u64::from(origin);
            let slot = &mut recent[(vertex.wrapping_mul(0x9E37_79B9) >> 24) as usize];
            (std::mem::replace(slot, key) != key) & (self.reached[origin as usize] <= MOST_REACHED)
        })
    }

    fn bytes(&self) -> usize {
        self.held + 8 * (self.found.capacity() + self.waiting.iter().map(Vec::capacity).sum::<usize>())
    }
}

/// As [`Vec::dedup`], without a branch that cannot be predicted.
fn drop_neighbouring_repeats(entries: &mut Vec<Entry>) {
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
