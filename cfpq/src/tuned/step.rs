//! Moves the vertices that are pending at a state over its transitions, a set at a time.

use super::goal::{Goal, Origin, Usage};
use super::memo::Operation;
use super::row_store::RowId;
use super::worker::{Job, NO_TEMPLATES, Worker};
use super::worklist::{Frontier, Worklist};
use super::{batch, counting};
use crate::Stopped;
use crate::machine::{Continuation, StateId, Symbol, Transition};

/// If a search's first edge leads to at most this many vertices, it includes their rows instead of continuing itself.
const MAX_SHARED_NEIGHBOURS: usize = 8;

/// A row that a search needs before it can continue, and what it does with that row.
#[derive(Clone, Copy)]
pub(super) struct Dependency {
    pub goal: Goal,
    pub usage: Usage,
    pub continuation: Continuation,
}

/// Takes single steps. It begins no search: a row that it lacks is left in `dependencies` for its caller.
pub(super) struct Stepper<'a> {
    pub worker: Worker<'a>,
    pub worklist: Worklist,
    pub dependencies: Vec<Dependency>,
    /// A buffer for where a transition leads.
    reached: Vec<u32>,
    /// Whether it makes as few rows for others as it can, so that it finds its first targets early.
    pub stops_early: bool,
}

impl<'a> Stepper<'a> {
    pub fn new(job: &'a Job<'a>) -> Self {
        Self {
            worker: Worker::new(job),
            worklist: Worklist::new(job.machine.end()),
            dependencies: Vec::new(),
            reached: Vec::new(),
            stops_early: false,
        }
    }

    pub fn bytes(&self) -> usize {
        self.worklist.bytes() + size_of::<Dependency>() * self.dependencies.capacity() + 8 * self.reached.capacity()
    }

    /// The first step of the search from a vertex.
    #[inline]
    pub fn start_from(&mut self, state: StateId, vertex: u32) -> Result<(), Stopped> {
        let job = self.worker.job;
        let start = job.machine.state(state);
        if start.in_loop {
            self.worklist.at(state).vertices.push(vertex);
            return Ok(());
        }
        for (&transition, &converges) in start.transitions.iter().zip(job.converges(state)) {
            match (transition.symbol, transition.continuation.next) {
                (Symbol::Edge(label, direction), Some(next)) if converges && !self.stops_early => {
                    // Sources with a common neighbour share its row. Before a loop, each such row costs a traversal.
                    let max_shared = if job.machine.state(next).reaches_loop { 1 } else { MAX_SHARED_NEIGHBOURS };
                    let mut reached = std::mem::take(&mut self.reached);
                    job.graph.follow(label, direction, &[vertex], &mut reached);
                    let mut continuation = transition.continuation;
                    if (1..=max_shared).contains(&reached.len()) {
                        continuation.next = None;
                        self.worker.note_demand(next, reached.len());
                        self.include(next, &reached, Continuation::END);
                    }
                    self.send(reached, continuation);
                }
                _ => self.read(transition, &[vertex])?,
            }
        }
        Ok(())
    }

    /// Follows the transitions of `state` from the vertices that were `taken` there, in the search for `goal`.
    #[inline]
    pub fn advance(&mut self, goal: Goal, state: StateId, taken: &mut Frontier) -> Result<(), Stopped> {
        let at = self.worker.job.machine.state(state);
        self.worker.add_work(4 + taken.vertices.len() + 64 * taken.rows.len());
        let mut row = None;
        if at.in_loop {
            self.keep_unvisited(state, taken);
            self.reuse_rows(goal, state, &mut taken.vertices);
        } else {
            self.worker.writer.deduplicator.dedup(&mut taken.vertices);
            row = (!taken.rows.is_empty()).then(|| self.worker.writer.union(&mut taken.rows, &mut Vec::new()));
        }
        for &transition in &at.transitions {
            if !taken.vertices.is_empty() {
                self.read(transition, &taken.vertices)?;
            }
            if let Some(row) = row {
                self.read_row(transition, row)?;
            }
        }
        Ok(())
    }

    #[inline]
    fn keep_unvisited(&mut self, state: StateId, Frontier { rows, vertices }: &mut Frontier) {
        let memo = self.worker.job.memo;
        self.worklist.with_visited(state, |visited| {
            vertices.retain(|&vertex| visited.insert(vertex));
            if !rows.is_empty() {
                rows.sort_unstable();
                rows.dedup();
                rows.iter().for_each(|&row| visited.absorb(memo.rows.large(row), vertices));
            }
        });
    }

    /// A traversal stops at a vertex that has a row of its own, or will get one, and includes that row instead.
    /// So many sources cost a union each, and a single source costs one traversal.
    #[inline]
    fn reuse_rows(&mut self, own: Goal, state: StateId, vertices: &mut Vec<u32>) {
        let known = self.worker.job.memo.index(state);
        if known.is_empty() {
            return;
        }
        vertices.retain(|&vertex| {
            let goal = Goal::at(state, vertex);
            let stops = known.has_or_will_have_row(vertex) && goal != own;
            if stops {
                self.dependencies.push(Dependency { goal, usage: Usage::Whole, continuation: Continuation::END });
            }
            !stops
        });
    }

    #[inline]
    fn read(&mut self, Transition { symbol, continuation }: Transition, vertices: &[u32]) -> Result<(), Stopped> {
        let graph = self.worker.job.graph;
        match symbol {
            Symbol::Edge(label, direction) => {
                self.worker.add_work(vertices.len() * graph.relation_count(label));
                if continuation.accepts && continuation.next.is_some() {
                    let mut reached = std::mem::take(&mut self.reached);
                    graph.follow(label, direction, vertices, &mut reached);
                    self.send(reached, continuation);
                    return Ok(());
                }
                let next = continuation.next.unwrap_or(self.worker.job.machine.end());
                self.worker
                    .add_work(self.worklist.fill(next, |reached| graph.follow(label, direction, vertices, reached)));
            }
            Symbol::Check(check) => {
                let mut reached = std::mem::take(&mut self.reached);
                reached.extend(vertices.iter().filter(|&&vertex| graph.passes(check, vertex)));
                self.send(reached, continuation);
            }
            Symbol::Template { .. } => unreachable!("{NO_TEMPLATES}"),
            Symbol::Call(entry) => self.call(entry, vertices, continuation)?,
            Symbol::Test { entry, origin } => {
                let tests = vertices.iter().map(|&vertex| Usage::of_test(entry, origin, vertex));
                self.dependencies.extend(tests.map(|(goal, usage)| Dependency { goal, usage, continuation }));
            }
        }
        Ok(())
    }

    /// As [`Self::read`] for a large row. The result is memoized, for other searches that bring the same row.
    fn read_row(&mut self, transition: Transition, id: RowId) -> Result<(), Stopped> {
        let (job, Transition { symbol, continuation }) = (self.worker.job, transition);
        if let Symbol::Call(state) = symbol {
            self.dependencies.push(Dependency {
                goal: Goal { state, origin: Origin::Row(id) },
                usage: Usage::Whole,
                continuation,
            });
            return Ok(());
        }
        if let Some(image) = self.worker.writer.memoized(Operation::Read(symbol, id)) {
            self.send_row(image, continuation);
            return Ok(());
        }
        let (row, mut reached) = (job.memo.rows.large(id), std::mem::take(&mut self.reached));
        self.worker.add_work(row.len());
        match symbol {
            Symbol::Edge(label, direction) => job.graph.follow_row(label, direction, row, &mut reached),
            Symbol::Check(check) => {
                row.append_to(&mut reached);
                reached.retain(|&vertex| job.graph.passes(check, vertex));
            }
            Symbol::Template { .. } | Symbol::Call(_) | Symbol::Test { .. } => {
                row.append_to(&mut reached);
                return self.read(transition, &reached);
            }
        }
        self.worker.add_work(reached.len());
        let image = self.worker.writer.store(&mut reached);
        self.worker.writer.memoize(Operation::Read(symbol, id), image);
        self.send_row(image, continuation);
        reached.clear();
        self.reached = reached;
        Ok(())
    }

    #[inline]
    pub fn call(&mut self, entry: StateId, vertices: &[u32], continuation: Continuation) -> Result<(), Stopped> {
        self.worker.add_work(vertices.len());
        if let Some(reached) = counting::repeat_if_it_pays(&mut self.worker, entry, vertices, self.worklist.bytes())? {
            self.send(reached, continuation);
            return Ok(());
        }
        let mut starts = std::mem::take(&mut self.reached);
        self.worker.starts_among(entry, vertices, |&vertex| vertex, &mut starts);
        batch::solve_small_rows(&mut self.worker, entry, &starts, || self.worklist.bytes())?;
        self.include(entry, &starts, continuation);
        starts.clear();
        self.reached = starts;
        Ok(())
    }

    /// Passes on the rows of these vertices at `state`: now if they are finished, and otherwise when they are.
    #[inline]
    fn include(&mut self, state: StateId, vertices: &[u32], continuation: Continuation) {
        let (index, before) = (self.worker.job.memo.index(state), self.dependencies.len());
        for &vertex in vertices {
            match index.id(vertex) {
                Some(row) => self.send_row(row, continuation),
                None => self.dependencies.push(Dependency {
                    goal: Goal::at(state, vertex),
                    usage: Usage::Whole,
                    continuation,
                }),
            }
        }
        if self.worker.goes_backward {
            self.dependencies[before..].reverse();
        }
    }

    /// Continues from a dependency whose row is finished.
    #[inline]
    pub fn deliver(&mut self, Dependency { usage, continuation, .. }: Dependency, row: RowId) {
        let job = self.worker.job;
        if usage == Usage::Whole {
            self.send_row(row, continuation);
        } else if let Some(vertex) = usage.passing(job.memo.rows.view(row)) {
            job.machine.after(continuation).for_each(|state| self.worklist.at(state).vertices.push(vertex));
        }
    }

    /// Passes on the vertices in the buffer, and puts the buffer back.
    #[inline]
    fn send(&mut self, mut reached: Vec<u32>, continuation: Continuation) {
        if !reached.is_empty() {
            self.worker.add_work(reached.len());
            let mut put = |state| match reached[..] {
                [only] => self.worklist.at(state).vertices.push(only),
                _ => self.worklist.at(state).vertices.extend_from_slice(&reached),
            };
            if let Some(next) = continuation.next {
                put(next);
            }
            if continuation.accepts {
                put(self.worker.job.machine.end());
            }
            reached.clear();
        }
        self.reached = reached;
    }

    #[inline]
    fn send_row(&mut self, id: RowId, continuation: Continuation) {
        if id != RowId::EMPTY {
            let row = self.worker.job.memo.rows.view(id);
            if let Some(next) = continuation.next {
                self.worklist.at(next).add(id, row);
            }
            if continuation.accepts {
                self.worklist.at(self.worker.job.machine.end()).add(id, row);
            }
        }
    }
}
