//! Computes the blocks of a layout in their order, on all cores.
//!
//! Each thread takes the next block that nobody has taken, and waits for those that it needs. They are seldom the last ones.
//! A block needs only earlier ones, so no two threads wait for each other.

use std::hint;
use std::sync::OnceLock;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use confed_matrix::Reservation;

use super::layout::Layout;
use super::lists::{END, Lists};
use super::order::Block;
use super::program::Program;
use super::rows::BlockRows;
use super::stream::TooMany;
use super::walk::{Readable, Walker};
use crate::{Budget, Stopped, helpers};

/// The vertices reached between two budget checks.
const CHECK_EVERY: usize = 1 << 15;
/// For each edge of the layout: the vertices that a sweep may reach, and that it may keep. Past either the rows are not
/// small, and bitsets serve them better.
const WORK_PER_EDGE: usize = 32;
const SIZE_PER_EDGE: usize = 8;
/// Positions and marks have 32 bits.
const MAX_WORK: usize = u32::MAX as usize / 4;
/// What the streams may take for each vertex that a block reaches. They are reserved only after the block.
const BYTES_PER_WORK: usize = 32;
/// Fewer do not pay for starting a thread.
const EDGES_PER_HELPER: usize = 1 << 15;
/// A block is mostly done sooner than a sleeping thread is woken.
const SPINS: usize = 1 << 12;

/// By block. `None` if they prove too large. Leaves nothing reserved.
pub(super) fn run(
    program: &Program,
    layout: &Layout,
    threads: Option<usize>,
    budget: &dyn Budget,
) -> Result<Option<Vec<BlockRows>>, Stopped> {
    let edges: usize = layout.lists.iter().map(Lists::size).sum();
    let sweep = Sweep {
        program,
        layout,
        rows: layout.blocks.iter().map(|_| OnceLock::new()).collect(),
        next: AtomicUsize::new(1),
        work: AtomicUsize::new(0),
        max_work: (WORK_PER_EDGE * edges).min(MAX_WORK),
        max_block_work: budget.room() / BYTES_PER_WORK,
        size: AtomicUsize::new(0),
        max_size: SIZE_PER_EDGE * edges,
        halt: OnceLock::new(),
        budget,
        reserved: AtomicUsize::new(0),
    };
    sweep.rows[0].get_or_init(|| BlockRows::new(END, vec![0, 1], &[END]));
    // Each helper has marks of its own.
    let affordable = budget.room() / (16 * layout.vertices.len());
    helpers::scope(|helpers| {
        helpers.spawn(threads, affordable.min(edges / EDGES_PER_HELPER), || Worker::run(&sweep));
        Worker::run(&sweep);
    });
    budget.release(sweep.reserved.into_inner());
    match sweep.halt.into_inner() {
        None => Ok(sweep.rows.into_iter().map(OnceLock::into_inner).collect()),
        Some(Halt::TooLarge) => Ok(None),
        Some(Halt::Stopped) => Err(Stopped),
    }
}

enum Halt {
    TooLarge,
    Stopped,
}

struct Sweep<'a> {
    program: &'a Program,
    layout: &'a Layout,
    /// By block. Once the sweep has halted, they mean nothing.
    rows: Vec<OnceLock<BlockRows>>,
    /// The first block that nobody has taken.
    next: AtomicUsize,
    work: AtomicUsize,
    max_work: usize,
    max_block_work: usize,
    size: AtomicUsize,
    max_size: usize,
    halt: OnceLock<Halt>,
    budget: &'a dyn Budget,
    /// By the threads that have ended.
    reserved: AtomicUsize,
}

struct Worker<'a> {
    sweep: &'a Sweep<'a>,
    walker: Walker<'a>,
    /// The rows of the first blocks, without a gap.
    known: Vec<&'a BlockRows>,
    /// All known rows before this vertex are empty. `None` if all are.
    first: Option<u32>,
    /// The bytes of the rows that it has computed.
    computed: usize,
    unchecked: usize,
    held: Reservation,
}

impl<'a> Worker<'a> {
    fn run(sweep: &'a Sweep<'a>) {
        let (walker, known) = (Walker::new(&sweep.program.branches, sweep.layout), Vec::from_iter(sweep.rows[0].get()));
        let (first, computed, held) = Default::default();
        let mut worker = Self { sweep, walker, known, first, computed, unchecked: CHECK_EVERY, held };
        let taken = std::iter::repeat_with(|| sweep.next.fetch_add(1, Relaxed));
        for block in taken.take_while(|&block| block < sweep.rows.len() && sweep.halt.get().is_none()) {
            while worker.known.len() < sweep.layout.blocks[block].needs as usize {
                worker.extend_known();
            }
            worker.compute_or_wait(block);
        }
        sweep.reserved.fetch_add(worker.held.bytes(), Relaxed);
    }

    fn extend_known(&mut self) {
        let block = self.known.len();
        (0..SPINS).take_while(|_| self.sweep.rows[block].get().is_none()).for_each(|_| hint::spin_loop());
        let rows = self.compute_or_wait(block);
        self.first = self.first.or((rows.size() > 0).then_some(self.sweep.layout.blocks[block].vertices.start));
        self.known.push(rows);
    }

    /// Waits if another thread has begun the block.
    fn compute_or_wait(&mut self, block: usize) -> &'a BlockRows {
        let sweep = self.sweep;
        sweep.rows[block].get_or_init(|| {
            self.settle(&sweep.layout.blocks[block]).unwrap_or_else(|halt| {
                _ = sweep.halt.set(halt);
                BlockRows::default()
            })
        })
    }

    fn settle(&mut self, block: &Block) -> Result<BlockRows, Halt> {
        let mut rows = BlockRows::default();
        loop {
            let size = rows.size();
            rows = self.compute(block, &rows)?;
            // Rows only grow, so those of cycles are final once a round adds nothing.
            if !block.has_cycles || rows.size() == size {
                break;
            }
        }
        self.computed += rows.bytes();
        let size = self.sweep.size.fetch_add(rows.size(), Relaxed) + rows.size();
        if size <= self.sweep.max_size { Ok(rows) } else { Err(Halt::TooLarge) }
    }

    fn compute(&mut self, block: &Block, own: &BlockRows) -> Result<BlockRows, Halt> {
        let sweep = self.sweep;
        let allowance = sweep.max_work.saturating_sub(sweep.work.load(Relaxed)).min(sweep.max_block_work);
        self.walker.steps.allowance = allowance;
        let own_first = block.has_cycles.then_some(block.vertices.start);
        let first = self.first.into_iter().chain(own_first).min();
        let rows = self.walker.rows(block, Readable { earlier: &self.known[..block.needs as usize], own, first });
        let work = allowance - self.walker.steps.allowance;
        sweep.work.fetch_add(work, Relaxed);
        self.unchecked += work;
        if self.unchecked >= CHECK_EVERY {
            self.unchecked = 0;
            self.held.resize(self.walker.bytes() + self.computed, sweep.budget).map_err(|Stopped| Halt::Stopped)?;
        }
        rows.map_err(|TooMany| Halt::TooLarge)
    }
}
