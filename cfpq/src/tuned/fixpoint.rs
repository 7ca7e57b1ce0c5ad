//! Semi-naive evaluation of mutually recursive rows: only new vertices are propagated, until there are none.
//!
//! A cell holds the vertices that one row's search has brought to one state. A vertex enters a cell once, and stays in
//! the cell's delta until it is propagated, also once. So a round costs what it adds, however large the rows are.

use std::collections::VecDeque;

use confed_matrix::{GrowingRow, Row};
use hashbrown::HashMap;

use super::goal::{Goal, Origin, Usage};
use super::row_store::RowId;
use super::worker::{NO_TEMPLATES, Worker};
use crate::Stopped;
use crate::machine::{StateId, Symbol, Transition};

type CellId = u32;

struct Cell {
    /// The row that it belongs to, identified by that row's cell at the end state.
    row: CellId,
    state: StateId,
    known: GrowingRow,
    /// The part of `known` that has not been propagated. The cell is queued if and only if there is any.
    delta: Vec<u32>,
    /// For a cell at the end state: the cells that include its row, and those whose node tests read it.
    callers: Vec<CellId>,
    testers: Vec<(CellId, Usage)>,
}

struct Fixpoint<'a, 'w> {
    worker: &'w mut Worker<'a>,
    rows: HashMap<Goal, CellId>,
    cells: Vec<Cell>,
    by_state: HashMap<(CellId, StateId), CellId>,
    queue: VecDeque<CellId>,
    reached: Vec<u32>,
    /// What the cells hold on the heap, and what the caller holds.
    bytes: usize,
}

/// Computes these rows and all that they depend on. The caller holds `held` bytes of scratch space.
pub(super) fn solve(worker: &mut Worker, goals: impl Iterator<Item = Goal>, held: usize) -> Result<(), Stopped> {
    let (rows, by_state, queue) = Default::default();
    let mut fixpoint = Fixpoint { worker, rows, cells: Vec::new(), by_state, queue, reached: Vec::new(), bytes: held };
    for goal in goals {
        if fixpoint.worker.writer.finished(goal).is_none() {
            fixpoint.row(goal);
        }
    }
    let mut delta = Vec::new();
    while let Some(cell) = fixpoint.queue.pop_front() {
        fixpoint.take_delta(cell, &mut delta);
        fixpoint.propagate(cell, &delta)?;
    }
    for (goal, row) in std::mem::take(&mut fixpoint.rows) {
        delta.clear();
        fixpoint.cells[row as usize].known.append_to(&mut delta);
        fixpoint.add_work(delta.len())?;
        let row = fixpoint.worker.writer.store(&mut delta);
        fixpoint.worker.writer.finish(goal, row);
    }
    Ok(())
}

impl Fixpoint<'_, '_> {
    fn take_delta(&mut self, cell: CellId, delta: &mut Vec<u32>) {
        let own = &mut self.cells[cell as usize].delta;
        delta.clear();
        if let [only] = own[..] {
            // Where a fixpoint takes many rounds this is the usual case, and a call to copy memory would cost more.
            delta.push(only);
            own.clear();
        } else {
            delta.append(own);
        }
        if own.capacity() > 32 {
            self.bytes -= 4 * std::mem::take(own).capacity();
        }
    }

    fn propagate(&mut self, cell: CellId, delta: &[u32]) -> Result<(), Stopped> {
        let (job, Cell { row, state, .. }) = (self.worker.job, &self.cells[cell as usize]);
        let (row, state) = (*row, *state);
        if state == job.machine.end() {
            return self.notify_dependents(row, delta);
        }
        for &Transition { symbol, continuation } in &job.machine.state(state).transitions {
            let mut reached = std::mem::take(&mut self.reached);
            reached.clear();
            match symbol {
                Symbol::Edge(label, direction) => job.graph.follow(label, direction, delta, &mut reached),
                Symbol::Check(check) => reached.extend(delta.iter().filter(|&&vertex| job.graph.passes(check, vertex))),
                Symbol::Call(entry) => self.worker.starts_among(entry, delta, |&vertex| vertex, &mut reached),
                Symbol::Test { .. } => reached.extend(delta),
                Symbol::Template { .. } => unreachable!("{NO_TEMPLATES}"),
            }
            for next in job.machine.after(continuation).filter(|_| !reached.is_empty()) {
                let next = if next == job.machine.end() { row } else { self.cell(row, next) };
                match symbol {
                    Symbol::Edge(..) | Symbol::Template { .. } | Symbol::Check(_) => self.add(next, &reached),
                    Symbol::Call(entry) => {
                        reached.iter().try_for_each(|&vertex| self.call(Goal::at(entry, vertex), next))?
                    }
                    Symbol::Test { entry, origin } => {
                        reached.iter().for_each(|&vertex| self.test(Usage::of_test(entry, origin, vertex), next));
                    }
                }
            }
            self.add_work(4 + delta.len() + reached.len())?;
            self.reached = reached;
        }
        Ok(())
    }

    /// Passes a row's new vertices to its callers and node tests.
    fn notify_dependents(&mut self, row: CellId, delta: &[u32]) -> Result<(), Stopped> {
        let callers = std::mem::take(&mut self.cells[row as usize].callers);
        // With several callers, it is quicker to build a bitset once and merge that into each.
        let packed = (delta.len() >= 8 && callers.len() > 2).then(|| Row::union(&[], delta));
        for &caller in &callers {
            match &packed {
                Some(packed) => self.grow(caller, |known, new| known.absorb(packed, new)),
                None => self.add(caller, delta),
            }
            self.add_work(1 + packed.as_ref().map_or(delta.len(), |packed| packed.bytes() / 16))?;
        }
        self.cells[row as usize].callers = callers;
        let mut testers = std::mem::take(&mut self.cells[row as usize].testers);
        self.add_work(testers.len())?;
        testers.retain(|&(tester, usage)| !self.pass_if_known(row, usage, tester));
        self.cells[row as usize].testers = testers;
        Ok(())
    }

    /// Makes `caller` hold the row of `goal`, now and as it grows.
    fn call(&mut self, goal: Goal, caller: CellId) -> Result<(), Stopped> {
        if let Some(id) = self.worker.writer.finished(goal) {
            self.add_finished(caller, id);
            return self.add_work(8);
        }
        let row = self.row(goal);
        if row != caller {
            self.cells[row as usize].callers.push(caller);
            self.bytes += 8;
            let so_far = std::mem::take(&mut self.cells[row as usize].known);
            self.grow(caller, |known, new| known.absorb_growing(&so_far, new));
            self.cells[row as usize].known = so_far;
        }
        self.add_work(8)
    }

    fn test(&mut self, (goal, usage): (Goal, Usage), tester: CellId) {
        if let Some(id) = self.worker.writer.finished(goal) {
            return self.add(tester, usage.passing(self.worker.job.memo.rows.view(id)).as_slice());
        }
        let row = self.row(goal);
        if !self.pass_if_known(row, usage, tester) {
            self.cells[row as usize].testers.push((tester, usage));
            self.bytes += 24;
        }
    }

    fn pass_if_known(&mut self, row: CellId, usage: Usage, tester: CellId) -> bool {
        let known = &self.cells[row as usize].known;
        match usage {
            Usage::IfContains(vertex) if known.contains(vertex) => self.add(tester, &[vertex]),
            Usage::IfNonEmpty(vertex) if !known.is_empty() => self.add(tester, &[vertex]),
            _ => return false,
        }
        true
    }

    /// The cell where the matches of `goal` end. The first request starts its search.
    fn row(&mut self, goal: Goal) -> CellId {
        let new = self.cells.len() as CellId;
        let row = *self.rows.entry(goal).or_insert(new);
        if row == new {
            self.add_cell(row, self.worker.job.machine.end());
            let start = self.cell(row, goal.state);
            match goal.origin {
                Origin::Vertex(vertex) => self.add(start, &[vertex]),
                Origin::Row(id) => self.add_finished(start, id),
            }
        }
        row
    }

    #[inline]
    fn cell(&mut self, row: CellId, state: StateId) -> CellId {
        let new = self.cells.len() as CellId;
        let cell = *self.by_state.entry((row, state)).or_insert(new);
        if cell == new {
            self.add_cell(row, state);
        }
        cell
    }

    fn add_cell(&mut self, row: CellId, state: StateId) {
        let (known, delta, callers, testers) = Default::default();
        self.cells.push(Cell { row, state, known, delta, callers, testers });
    }

    #[inline]
    fn add(&mut self, cell: CellId, vertices: &[u32]) {
        self.grow(cell, |known, new| {
            for &vertex in vertices {
                if known.insert(vertex) {
                    new.push(vertex);
                }
            }
        });
    }

    fn add_finished(&mut self, cell: CellId, id: RowId) {
        let row = self.worker.job.memo.rows.view(id);
        self.grow(cell, |known, new| row.insert_into(known, new));
    }

    /// Lets `insert` add to what a cell knows and list what is new.
    #[inline(always)]
    fn grow(&mut self, id: CellId, insert: impl FnOnce(&mut GrowingRow, &mut Vec<u32>)) {
        let Cell { known, delta, .. } = &mut self.cells[id as usize];
        let was_queued = !delta.is_empty();
        self.bytes -= known.bytes() + 4 * delta.capacity();
        insert(known, delta);
        self.bytes += known.bytes() + 4 * delta.capacity();
        if !was_queued && !delta.is_empty() {
            self.queue.push_back(id);
        }
    }

    #[inline]
    fn add_work(&mut self, work: usize) -> Result<(), Stopped> {
        self.worker.add_work(work);
        if !self.worker.is_check_due() {
            return Ok(());
        }
        self.worker.check(self.bytes + (size_of::<Cell>() + 48) * self.cells.capacity())
    }
}
