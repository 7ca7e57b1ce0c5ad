//! What a thread needs for any kind of search: the problem, its writer to the memo, and its share of the budget.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use confed_matrix::Reservation;
use confed_matrix::{Matrix, Ranks};
use parking_lot::Mutex;

use super::memo::{Memo, Writer};
use crate::machine::{Machine, StateId, Symbol, Transition};
use crate::{Budget, Graph, Stopped};

/// The units of work, of a few nanoseconds each, between two budget checks.
pub(crate) const CHECK_EVERY: usize = 1 << 14;
/// Writing so many bytes to the memo is one unit of work.
const BYTES_PER_WORK: usize = 16;
/// Adding this many vertices to a dense index costs as much as looking one up in the matrices.
const INDEXED_PER_LOOK_UP: usize = 16;

pub(super) const NO_TEMPLATES: &str = "a box with templates is not searched";

/// What the threads of one call share.
pub(super) struct Job<'a> {
    pub machine: &'a Machine,
    pub graph: &'a Graph,
    pub memo: &'a Memo,
    pub budget: &'a dyn Budget,
    /// The bytes that were reserved for what the memo keeps.
    pub reserved: AtomicUsize,
    pub is_stopped: AtomicBool,
    /// Held while a large strongly connected component is iterated, so that two threads do not both do it.
    pub large_component: Mutex<()>,
}

impl<'a> Job<'a> {
    /// Reserves bytes that stay reserved after the job.
    fn reserve_lasting(&self, bytes: usize) -> Result<(), Stopped> {
        if bytes > 0 {
            self.budget.reserve(bytes)?;
            self.reserved.fetch_add(bytes, Relaxed);
        }
        Ok(())
    }

    /// By transition of a state: whether it is a box's first edge, and tends to lead many vertices to the same one.
    #[inline]
    pub fn converges(&self, state: StateId) -> &'a [bool] {
        self.memo.converges[state as usize].get_or_init(|| {
            let start = self.machine.state(state);
            let converges = |transition: &Transition| match (transition.symbol, transition.continuation.next) {
                (Symbol::Edge(label, direction), Some(_)) => start.is_entry && self.graph.converges(label, direction),
                _ => false,
            };
            start.transitions.iter().map(converges).collect()
        })
    }
}

pub(super) struct Worker<'a> {
    pub job: &'a Job<'a>,
    pub writer: Writer<'a>,
    /// The work since the last budget check, and the work before it.
    work: usize,
    earlier_work: usize,
    scratch: Reservation,
    /// Called at the first check, when the work has proved long enough for more threads.
    pub spawn_helpers: Option<&'a dyn Fn()>,
    /// Whether it takes lists from their ends, so as not to repeat the first thread's work.
    pub goes_backward: bool,
    /// By state: the look-ups left until a dense index pays, once that has been worked out.
    look_ups_left: Vec<Option<usize>>,
}

impl<'a> Worker<'a> {
    pub fn new(job: &'a Job<'a>) -> Self {
        let look_ups_left = vec![None; job.machine.states.len()];
        Self {
            job,
            writer: Writer::new(job.memo),
            spawn_helpers: None,
            goes_backward: false,
            work: 0,
            earlier_work: 0,
            scratch: Reservation::default(),
            look_ups_left,
        }
    }

    #[inline]
    pub fn add_work(&mut self, work: usize) {
        self.work += work;
    }

    /// Memory counts as work: it has to be written.
    #[inline]
    pub fn total_work(&self) -> usize {
        self.earlier_work + self.work + self.writer.bytes / BYTES_PER_WORK
    }

    #[inline]
    pub fn is_check_due(&self) -> bool {
        self.work + self.writer.bytes / BYTES_PER_WORK >= CHECK_EVERY
    }

    /// Reserves what the memo has gained, and `scratch` bytes for as long as the work lasts.
    pub fn check(&mut self, scratch: usize) -> Result<(), Stopped> {
        (self.earlier_work, self.work) = (self.total_work(), 0);
        if let Some(spawn_helpers) = self.spawn_helpers.take() {
            spawn_helpers();
        }
        self.job.reserve_lasting(self.writer.take_bytes())?;
        self.job.graph.merge_if_it_pays(self.earlier_work, |bytes| self.job.reserve_lasting(bytes))?;
        self.scratch.resize(scratch + self.writer.deduplicator.bytes(), self.job.budget)?;
        if self.job.is_stopped.load(Relaxed) { Err(Stopped) } else { Ok(()) }
    }

    /// Appends the `items` at whose vertex a match may go on from `state`. Most calls are made at leaves, and end here.
    #[inline]
    pub fn starts_among<T: Copy>(
        &mut self,
        state: StateId,
        items: &[T],
        vertex: impl Fn(&T) -> u32,
        found: &mut Vec<T>,
    ) {
        self.note_demand(state, items.len());
        if let Some(starts) = self.job.memo.index(state).starts() {
            return extend_if(found, items, |item| starts.find(vertex(&item)).0);
        }
        let Some(matrices) = first_matrices(self.job, state) else { return found.extend_from_slice(items) };
        found.extend(items.iter().filter(|item| matrices.clone().any(|matrix| matrix.row_len(vertex(item)) > 0)));
    }

    /// Notes that this many rows of `state` are asked for. Ski rental: the index is made dense once look-ups in the
    /// matrices have cost as much as that does.
    #[inline]
    pub fn note_demand(&mut self, state: StateId, rows: usize) {
        match &mut self.look_ups_left[state as usize] {
            Some(left) if *left > rows => *left -= rows,
            _ => self.consider_dense_index(state, rows),
        }
    }

    fn consider_dense_index(&mut self, state: StateId, rows: usize) {
        let index = self.job.memo.index(state);
        let left = self.look_ups_left[state as usize].replace(usize::MAX);
        // A dense index gives vertices without edges a finished, empty row, and traversals would stop at each of those.
        let may_be_dense = index.starts().is_none() && !self.job.machine.state(state).in_loop;
        let Some(matrices) = first_matrices(self.job, state).filter(|_| may_be_dense) else { return };
        let starts: usize = matrices.clone().map(Matrix::row_count).sum();
        if left.is_none() && starts / INDEXED_PER_LOOK_UP > rows {
            self.look_ups_left[state as usize] = Some(starts / INDEXED_PER_LOOK_UP - rows);
        } else if let Some(ranks) = Ranks::over(&Vec::from_iter(matrices.map(Matrix::row_numbers)), 4 * starts) {
            index.make_dense(ranks, &mut self.writer.bytes);
        }
    }
}

impl Drop for Worker<'_> {
    fn drop(&mut self) {
        self.scratch.clear(self.job.budget);
    }
}

/// Appends the items that `keep` accepts, without a branch on its unpredictable answer.
#[inline(always)]
pub(super) fn extend_if<T: Copy>(found: &mut Vec<T>, items: &[T], mut keep: impl FnMut(T) -> bool) {
    if items.len() < 8 {
        return found.extend(items.iter().copied().filter(|&item| keep(item)));
    }
    for items in items.chunks(64) {
        let (mut kept, mut len) = ([items[0]; 64], 0);
        for &item in items {
            kept[len % 64] = item;
            len += usize::from(keep(item));
        }
        found.extend_from_slice(&kept[..len]);
    }
}

/// The matrices that a state reads, if it reads nothing but edges.
fn first_matrices<'a>(job: &Job<'a>, state: StateId) -> Option<impl Iterator<Item = &'a Matrix> + Clone + use<'a>> {
    let (graph, transitions) = (job.graph, &job.machine.state(state).transitions);
    let edges = transitions.iter().map(|transition| match transition.symbol {
        Symbol::Edge(label, direction) => Some((label, direction)),
        _ => None,
    });
    let matrices = edges.clone().flatten().flat_map(move |(label, direction)| graph.matrices(label, direction));
    edges.into_iter().all(|edge| edge.is_some()).then_some(matrices)
}
