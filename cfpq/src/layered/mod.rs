//! All rows of a rule such as `down / S? / up`, in one sweep over a hierarchy from its leaves to its top.
//!
//! Such rows are small and all differ, so nothing can be shared and the cost is that of touching memory. The sweep works on a
//! [`Layout`], in which the rows that a row is made of come before it. A row is a plain list.

mod layout;
mod lists;
mod order;
mod program;

use std::sync::Arc;

use confed_matrix::Reservation;

pub(crate) use self::layout::{Edges, Layout, LayoutKey};
use self::lists::{Buffer, Lists, Seen};
pub(crate) use self::program::Program;
use self::program::Step;
use crate::{Budget, Stopped};

/// The vertices gathered between two budget checks.
const CHECK_EVERY: usize = 1 << 15;
/// For each edge of the layout: the vertices that a sweep may gather, and that it may keep. Past either the rows are not
/// small, and bitsets serve them better.
const WORK_PER_EDGE: usize = 32;
const SIZE_PER_EDGE: usize = 8;

/// The row of every vertex. A row may omit its own vertex, if that is a target only by the empty path.
#[derive(Debug)]
pub(crate) struct SweptRows {
    layout: Arc<Layout>,
    rows: Lists,
}

#[derive(Clone, Copy)]
pub(crate) struct SweptRow<'a> {
    pub numbers: &'a [u32],
    layout: &'a Layout,
}

impl SweptRow<'_> {
    pub fn contains(self, vertex: u32) -> bool {
        self.layout.number(vertex).is_some_and(|number| self.numbers.contains(&number))
    }

    pub fn append_to(self, vertices: &mut Vec<u32>) {
        vertices.extend(self.numbers.iter().map(|&number| self.layout.vertices[number as usize]));
    }
}

impl SweptRows {
    /// `None` if the rows prove too large. Leaves nothing reserved.
    pub fn new(program: &Program, layout: Arc<Layout>, budget: &dyn Budget) -> Result<Option<Self>, Stopped> {
        let (count, edges) = (layout.vertices.len(), layout.lists.iter().map(Lists::size).sum::<usize>());
        let mut sweep = Sweep {
            layout: &layout,
            first: if program.always_descends() { layout.leaves } else { 0 },
            rows: Lists::new(count),
            found: Buffer::default(),
            spare: (0..program.steps).map(|_| Default::default()).collect(),
            seen: Seen::new(count),
            work: 0,
            max_work: WORK_PER_EDGE * edges,
            max_size: (SIZE_PER_EDGE * edges).min(u32::MAX as usize / 2),
            next_check: 0,
            held: Reservation::default(),
            budget,
        };
        let is_done = sweep.run(&program.first_steps);
        sweep.held.clear(budget);
        let rows = sweep.rows;
        Ok(is_done?.then_some(Self { layout, rows }))
    }

    #[inline]
    pub fn row(&self, vertex: u32) -> SweptRow<'_> {
        SweptRow {
            numbers: self.layout.number(vertex).map_or(&[], |number| self.rows.of(number)),
            layout: &self.layout,
        }
    }

    /// The vertices in all rows.
    pub fn total(&self) -> usize {
        self.rows.total()
    }

    /// Without the layout.
    pub fn bytes(&self) -> usize {
        self.rows.bytes()
    }

    pub fn layout(&self) -> &Arc<Layout> {
        &self.layout
    }
}

struct Sweep<'a> {
    layout: &'a Layout,
    /// The rows of the vertices before this one are empty.
    first: u32,
    rows: Lists,
    /// The present row, with repeats.
    found: Buffer,
    spare: Vec<[Buffer; 2]>,
    seen: Seen,
    work: usize,
    max_work: usize,
    max_size: usize,
    next_check: usize,
    held: Reservation,
    budget: &'a dyn Budget,
}

impl Sweep<'_> {
    /// Gives whether it stayed within its bounds.
    fn run(&mut self, steps: &[Step]) -> Result<bool, Stopped> {
        let (mut next, end) = (self.first, self.layout.vertices.len() as u32);
        for cycle in self.layout.cycles.iter().cloned().chain(std::iter::once(end..end)) {
            let mut vertices = next..cycle.end;
            // Rows only grow, so those of a cycle are final once a round adds nothing.
            let mut sizes = [usize::MAX, 0];
            while sizes[0] != sizes[1] {
                for vertex in std::mem::replace(&mut vertices, cycle.clone()) {
                    self.compute(steps, vertex);
                    if self.work >= self.next_check && !self.check()? {
                        return Ok(false);
                    }
                }
                sizes = [sizes[1], cycle.clone().map(|vertex| self.rows.of(vertex).len()).sum()];
            }
            next = cycle.end;
        }
        self.check()
    }

    #[inline(always)]
    fn compute(&mut self, steps: &[Step], vertex: u32) {
        let Self { layout, first, rows, found, spare, seen, work, max_work, .. } = self;
        let mut walk = Walk { lists: &layout.lists, first: *first, rows, found, seen, work: 1, limit: *max_work };
        for step in steps {
            let reached = step.edges.map_or(&[][..], |edges| layout.lists[edges].of(vertex));
            if !reached.is_empty() {
                walk.go_on(step, reached, spare);
            }
        }
        *work += walk.work + found.items().len();
        rows.set(vertex, found.items(), seen);
        found.clear();
    }

    fn check(&mut self) -> Result<bool, Stopped> {
        self.next_check = self.work + CHECK_EVERY;
        let buffers: usize = self.spare.iter().flatten().chain([&self.found]).map(Buffer::bytes).sum();
        self.held.resize(self.rows.bytes() + 2 * self.layout.vertices.len() + buffers, self.budget)?;
        Ok(self.work <= self.max_work && self.rows.size() <= self.max_size)
    }
}

/// The steps for one row. What is cut off at the `limit` fails the sweep's next check.
struct Walk<'a> {
    lists: &'a [Lists],
    first: u32,
    rows: &'a Lists,
    found: &'a mut Buffer,
    seen: &'a mut Seen,
    work: usize,
    limit: usize,
}

impl Walk<'_> {
    /// From the vertices that a step has `reached`.
    #[inline(always)]
    fn go_on(&mut self, step: &Step, reached: &[u32], spare: &mut [[Buffer; 2]]) {
        self.work += reached.len();
        if step.accepts {
            self.found.push_all(reached);
        }
        for next in &step.next {
            let (lists, reached) = match next.edges {
                Some(edges) => (&self.lists[edges], reached),
                None if self.first == 0 => (self.rows, reached),
                None if reached[0] < self.first => continue,
                // These are children, among which the leaves come last.
                None => (self.rows, &reached[..reached.partition_point(|&child| child >= self.first)]),
            };
            if next.next.is_empty() {
                self.found.gather(lists, reached, self.limit);
            } else {
                self.go_through(next, lists, reached, spare);
            }
        }
    }

    #[inline(never)]
    fn go_through(&mut self, step: &Step, lists: &Lists, vertices: &[u32], spare: &mut [[Buffer; 2]]) {
        let ([gathered, distinct], spare) = spare.split_first_mut().expect("each step has buffers");
        let reached = match *vertices {
            [only] => lists.of(only),
            _ => {
                gathered.clear();
                gathered.gather(lists, vertices, self.limit);
                self.work += gathered.items().len();
                distinct.clear();
                distinct.push_distinct(gathered.items(), self.seen);
                distinct.items()
            }
        };
        if !reached.is_empty() {
            self.go_on(step, reached, spare);
        }
    }
}
