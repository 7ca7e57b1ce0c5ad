//! What one thread needs in either phase of the engine: the problem, its hand on the memo, and its share of the budget.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use confed_matrix::{GrowingRow, Matrix};
use parking_lot::Mutex;

use super::memo::{Memo, Writer};
use crate::budget::Reservation;
use crate::machine::{Machine, StateId, Symbol};
use crate::{Budget, Graph, Stopped};

/// The units of work, of a few nanoseconds each, between two looks at the budget.
const CHECK_EVERY: usize = 1 << 14;
/// Asking the matrices whether a vertex has an edge costs as much as putting this many vertices in a set.
const STARTS_PER_PROBE: usize = 8;

/// What the threads of one call share.
pub(super) struct Job<'a> {
    pub machine: &'a Machine,
    pub graph: &'a Graph,
    pub memo: &'a Memo,
    pub budget: &'a dyn Budget,
    /// The bytes that were reserved for what the memo keeps.
    pub reserved: AtomicUsize,
    pub is_stopped: AtomicBool,
    /// Held while a large knot is untied, so that two threads do not both do it.
    pub large_knot: Mutex<()>,
}

pub(super) struct Worker<'a> {
    pub job: &'a Job<'a>,
    pub writer: Writer<'a>,
    work: usize,
    scratch: Reservation,
    /// By state: how often the matrices were asked whether a vertex can start there.
    probes: Vec<usize>,
}

impl<'a> Worker<'a> {
    pub fn new(job: &'a Job<'a>) -> Self {
        let probes = vec![0; job.machine.states.len()];
        Self { job, writer: Writer::new(job.memo), work: 0, scratch: Reservation::default(), probes }
    }

    #[inline]
    pub fn spend(&mut self, work: usize) {
        self.work += work;
    }

    #[inline]
    pub fn is_check_due(&self) -> bool {
        self.work + self.writer.bytes / 64 >= CHECK_EVERY
    }

    /// Reserves what the memo has gained, and `scratch` bytes for as long as the work lasts.
    pub fn check(&mut self, scratch: usize) -> Result<(), Stopped> {
        self.work = 0;
        let kept = self.writer.take_bytes();
        if kept > 0 {
            self.job.budget.reserve(kept)?;
            self.job.reserved.fetch_add(kept, Relaxed);
        }
        self.scratch.resize(scratch, self.job.budget)?;
        if self.job.is_stopped.load(Relaxed) { Err(Stopped) } else { Ok(()) }
    }

    /// Visits the vertices from which a match may go on at `state`. Most calls are made at leaves, and end here.
    #[inline]
    pub fn each_start(&mut self, state: StateId, vertices: &[u32], mut visit: impl FnMut(u32)) {
        if let Some(starts) = self.job.memo.state(state).starts.get() {
            return vertices.iter().filter(|&&vertex| starts.contains(vertex)).for_each(|&vertex| visit(vertex));
        }
        let Some(matrices) = first_matrices(self.job, state) else { return vertices.iter().copied().for_each(visit) };
        self.probes[state as usize] += vertices.len();
        if self.probes[state as usize] * STARTS_PER_PROBE > matrices.clone().map(Matrix::row_count).sum() {
            let starts = self.job.memo.state(state).starts.get_or_init(|| {
                let starts = rows_of(matrices);
                self.writer.bytes += starts.bytes();
                starts
            });
            return vertices.iter().filter(|&&vertex| starts.contains(vertex)).for_each(|&vertex| visit(vertex));
        }
        let has_edge = |&vertex: &u32| matrices.clone().any(|matrix| matrix.row_len(vertex) > 0);
        vertices.iter().copied().filter(has_edge).for_each(visit);
    }
}

impl Drop for Worker<'_> {
    fn drop(&mut self) {
        self.scratch.clear(self.job.budget);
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

fn rows_of<'a>(matrices: impl Iterator<Item = &'a Matrix>) -> GrowingRow {
    let mut rows = GrowingRow::default();
    for matrix in matrices {
        matrix.row_numbers().iter().for_each(|&row| _ = rows.insert(row));
    }
    rows
}
