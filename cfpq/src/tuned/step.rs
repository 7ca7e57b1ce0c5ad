//! Moves the vertices that wait at a state over its transitions, a set at a time.

use super::agenda::{Agenda, Bag};
use super::batch;
use super::goal::{Goal, Origin, Usage};
use super::memo::Operation;
use super::rows::RowId;
use super::worker::{Job, Worker};
use crate::Stopped;
use crate::machine::{Onward, StateId, Symbol, Transition};

/// A search that reaches up to this many vertices by its first edge leaves the rest to their rows.
const FEW: usize = 8;

/// A row that a search cannot go on without, and what it is for.
#[derive(Clone, Copy)]
pub(super) struct Need {
    pub goal: Goal,
    pub usage: Usage,
    pub onward: Onward,
}

/// How much of its work a search hands to rows that others can share.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Manner {
    /// As little as it can, so that it finds its first targets early.
    Alone,
    /// These two are told apart in [`super::account`].
    Walking,
    Sharing,
}

/// Takes single steps. It begins no search: a row that it lacks is left in `needs` for its caller.
pub(super) struct Stepper<'a> {
    pub worker: Worker<'a>,
    pub agenda: Agenda,
    pub needs: Vec<Need>,
    /// A buffer for where a transition leads.
    reached: Vec<u32>,
    pub manner: Manner,
}

impl<'a> Stepper<'a> {
    pub fn new(job: &'a Job<'a>) -> Self {
        Self {
            worker: Worker::new(job),
            agenda: Agenda::new(job.machine.end()),
            needs: Vec::new(),
            reached: Vec::new(),
            manner: Manner::Walking,
        }
    }

    pub fn bytes(&self) -> usize {
        self.agenda.bytes() + size_of::<Need>() * self.needs.capacity() + 8 * self.reached.capacity()
    }

    /// The first step of the search from a vertex.
    #[inline]
    pub fn set_out(&mut self, state: StateId, vertex: u32) -> Result<(), Stopped> {
        let job = self.worker.job;
        let start = job.machine.state(state);
        if start.in_loop {
            self.agenda.at(state).vertices.push(vertex);
            return Ok(());
        }
        for (&transition, &meets_siblings) in start.transitions.iter().zip(job.meets_siblings(state)) {
            match (transition.symbol, transition.onward.next) {
                (Symbol::Edge(label, direction), Some(next)) if meets_siblings && self.manner != Manner::Alone => {
                    // Siblings can share all that follows. But each loop is a walk.
                    let few = if job.machine.state(next).meets_loop { 1 } else { FEW };
                    let mut reached = std::mem::take(&mut self.reached);
                    job.graph.follow(label, direction, &[vertex], &mut reached);
                    let mut onward = transition.onward;
                    if (1..=few).contains(&reached.len()) {
                        onward.next = None;
                        self.worker.anticipate(next, reached.len());
                        self.include(next, &reached, Onward::END);
                    }
                    self.send(reached, onward);
                }
                _ => self.read(transition, &[vertex])?,
            }
        }
        Ok(())
    }

    /// Moves on from `state` with what was `taken` there, in the search for `goal`.
    #[inline]
    pub fn advance(&mut self, goal: Goal, state: StateId, taken: &mut Bag) -> Result<(), Stopped> {
        let at = self.worker.job.machine.state(state);
        self.worker.spend(4 + taken.vertices.len() + 64 * taken.rows.len());
        let mut row = None;
        if at.in_loop {
            self.keep_unseen(state, taken);
            self.stop_at_landmarks(goal, state, &mut taken.vertices);
        } else {
            self.worker.writer.sieve.dedup(&mut taken.vertices);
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
    fn keep_unseen(&mut self, state: StateId, Bag { rows, vertices }: &mut Bag) {
        let memo = self.worker.job.memo;
        self.agenda.with_seen(state, |seen| {
            vertices.retain(|&vertex| seen.insert(vertex));
            if !rows.is_empty() {
                rows.sort_unstable();
                rows.dedup();
                rows.iter().for_each(|&row| seen.absorb(memo.rows.large(row), vertices));
            }
        });
    }

    /// A loop does not walk past a vertex that has a row of its own, or is to get one: it includes that row.
    /// So many sources cost a union each, and one source costs one search.
    #[inline]
    fn stop_at_landmarks(&mut self, own: Goal, state: StateId, vertices: &mut Vec<u32>) {
        let known = self.worker.job.memo.table(state);
        let shares = self.manner == Manner::Sharing;
        if known.is_blank() && !shares {
            return;
        }
        vertices.retain(|&vertex| {
            let goal = Goal::at(state, vertex);
            let stops = (shares || known.is_landmark(vertex)) && goal != own;
            if stops {
                self.needs.push(Need { goal, usage: Usage::Whole, onward: Onward::END });
            }
            !stops
        });
    }

    #[inline]
    fn read(&mut self, Transition { symbol, onward }: Transition, vertices: &[u32]) -> Result<(), Stopped> {
        let graph = self.worker.job.graph;
        match symbol {
            Symbol::Edge(label, direction) => {
                self.worker.spend(vertices.len() * graph.parts(label));
                if onward.accepts && onward.next.is_some() {
                    let mut reached = std::mem::take(&mut self.reached);
                    graph.follow(label, direction, vertices, &mut reached);
                    self.send(reached, onward);
                    return Ok(());
                }
                let next = onward.next.unwrap_or(self.worker.job.machine.end());
                self.worker.spend(self.agenda.fill(next, |reached| graph.follow(label, direction, vertices, reached)));
            }
            Symbol::Check(check) => {
                let mut reached = std::mem::take(&mut self.reached);
                reached.extend(vertices.iter().filter(|&&vertex| graph.passes(check, vertex)));
                self.send(reached, onward);
            }
            Symbol::Call(entry) => self.call(entry, vertices, onward)?,
            Symbol::Test { entry, origin } => {
                let tests = vertices.iter().map(|&vertex| Usage::of_test(entry, origin, vertex));
                self.needs.extend(tests.map(|(goal, usage)| Need { goal, usage, onward }));
            }
        }
        Ok(())
    }

    /// As [`Self::read`] for a large row, which is read once however many searches come by with it.
    fn read_row(&mut self, transition: Transition, id: RowId) -> Result<(), Stopped> {
        let (job, Transition { symbol, onward }) = (self.worker.job, transition);
        if let Symbol::Call(state) = symbol {
            self.needs.push(Need { goal: Goal { state, origin: Origin::Row(id) }, usage: Usage::Whole, onward });
            return Ok(());
        }
        if let Some(image) = self.worker.writer.recall(Operation::Read(symbol, id)) {
            self.send_row(image, onward);
            return Ok(());
        }
        let (row, mut reached) = (job.memo.rows.large(id), std::mem::take(&mut self.reached));
        self.worker.spend(row.len());
        match symbol {
            Symbol::Edge(label, direction) => job.graph.follow_row(label, direction, row, &mut reached),
            Symbol::Check(check) => {
                row.append_to(&mut reached);
                reached.retain(|&vertex| job.graph.passes(check, vertex));
            }
            Symbol::Call(_) | Symbol::Test { .. } => {
                row.append_to(&mut reached);
                return self.read(transition, &reached);
            }
        }
        self.worker.spend(reached.len());
        let image = self.worker.writer.store(&mut reached);
        self.worker.writer.remember(Operation::Read(symbol, id), image);
        self.send_row(image, onward);
        reached.clear();
        self.reached = reached;
        Ok(())
    }

    #[inline]
    pub fn call(&mut self, entry: StateId, vertices: &[u32], onward: Onward) -> Result<(), Stopped> {
        self.worker.spend(vertices.len());
        let mut starts = std::mem::take(&mut self.reached);
        self.worker.starts_among(entry, vertices, |&vertex| vertex, &mut starts);
        batch::head_start(&mut self.worker, entry, &starts, || self.agenda.bytes())?;
        self.include(entry, &starts, onward);
        starts.clear();
        self.reached = starts;
        Ok(())
    }

    /// Passes on the rows of these vertices at `state`: now if they are finished, and otherwise when they are.
    #[inline]
    fn include(&mut self, state: StateId, vertices: &[u32], onward: Onward) {
        let (table, before) = (self.worker.job.memo.table(state), self.needs.len());
        for &vertex in vertices {
            match table.id(vertex) {
                Some(row) => self.send_row(row, onward),
                None => self.needs.push(Need { goal: Goal::at(state, vertex), usage: Usage::Whole, onward }),
            }
        }
        if self.worker.goes_backward {
            self.needs[before..].reverse();
        }
    }

    /// Gives a need the finished row that it asked for.
    #[inline]
    pub fn deliver(&mut self, Need { usage, onward, .. }: Need, row: RowId) {
        let job = self.worker.job;
        if usage == Usage::Whole {
            self.send_row(row, onward);
        } else if let Some(vertex) = usage.passing(job.memo.rows.view(row)) {
            job.machine.after(onward).for_each(|state| self.agenda.at(state).vertices.push(vertex));
        }
    }

    /// Passes on the vertices in the buffer, and puts the buffer back.
    #[inline]
    fn send(&mut self, mut reached: Vec<u32>, onward: Onward) {
        if !reached.is_empty() {
            self.worker.spend(reached.len());
            let mut put = |state| match reached[..] {
                [only] => self.agenda.at(state).vertices.push(only),
                _ => self.agenda.at(state).vertices.extend_from_slice(&reached),
            };
            if let Some(next) = onward.next {
                put(next);
            }
            if onward.accepts {
                put(self.worker.job.machine.end());
            }
            reached.clear();
        }
        self.reached = reached;
    }

    #[inline]
    fn send_row(&mut self, id: RowId, onward: Onward) {
        if id != RowId::EMPTY {
            let row = self.worker.job.memo.rows.view(id);
            if let Some(next) = onward.next {
                self.agenda.at(next).add(id, row);
            }
            if onward.accepts {
                self.agenda.at(self.worker.job.machine.end()).add(id, row);
            }
        }
    }
}
