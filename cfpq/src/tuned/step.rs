//! Moves the vertices that wait at a state over its transitions, a set at a time.

use confed_matrix::sort_distinct;

use super::agenda::Bag;
use super::memo::{Goal, Operation, Origin, RowId};
use super::search::{Need, Search, Usage};
use crate::machine::{Onward, StateId, Symbol, Transition};

/// A search that reaches up to this many vertices by its first edge leaves the rest to their rows.
const FEW: usize = 8;

impl Search<'_> {
    /// The first step of the search from a vertex.
    #[inline]
    pub fn set_out(&mut self, state: StateId, vertex: u32) {
        let job = self.worker.job;
        let start = job.machine.state(state);
        if start.in_loop {
            return self.agenda.at(state).vertices.push(vertex);
        }
        for &transition in &start.transitions {
            let (Symbol::Edge(label, direction), Some(next)) = (transition.symbol, transition.onward.next) else {
                self.read(transition, &[vertex]);
                continue;
            };
            let mut reached = std::mem::take(&mut self.reached);
            job.graph.follow(label, direction, &[vertex], &mut reached);
            // Siblings meet at their parents, and can share all that follows. But loops would each walk the graph.
            let shares = match reached.len() {
                count @ 1..=FEW if self.delegates && start.is_entry => match job.machine.state(next).meets_loop {
                    true => count == 1,
                    false => job.graph.converges(label, direction),
                },
                _ => false,
            };
            let mut onward = transition.onward;
            if shares {
                onward.next = None;
                let need = |&vertex| Need { goal: Goal::at(next, vertex), usage: Usage::Whole, onward: Onward::END };
                self.needs.extend(reached.iter().map(need));
            }
            self.send(reached, onward);
        }
    }

    /// Moves on from `state` with what was `taken` there, in the search for `goal`.
    #[inline]
    pub fn advance(&mut self, goal: Goal, state: StateId, taken: &mut Bag) {
        let at = self.worker.job.machine.state(state);
        self.worker.spend(4 + taken.vertices.len() + 64 * taken.rows.len());
        let mut row = None;
        if at.in_loop {
            self.keep_unseen(state, taken);
            self.stop_at_landmarks(goal, state, &mut taken.vertices);
        } else {
            sort_distinct(&mut taken.vertices);
            row = (!taken.rows.is_empty()).then(|| self.worker.writer.union(&mut taken.rows, &mut Vec::new()));
        }
        for &transition in &at.transitions {
            if !taken.vertices.is_empty() {
                self.read(transition, &taken.vertices);
            }
            if let Some(row) = row {
                self.read_row(transition, row);
            }
        }
    }

    #[inline]
    fn keep_unseen(&mut self, state: StateId, Bag { rows, vertices }: &mut Bag) {
        let memo = self.worker.job.memo;
        self.agenda.with_seen(state, |seen| {
            vertices.retain(|&vertex| seen.insert(vertex));
            if !rows.is_empty() {
                rows.sort_unstable();
                rows.dedup();
                rows.iter().for_each(|&row| seen.absorb(memo.stored(row), vertices));
            }
        });
    }

    /// A loop does not walk past a vertex that has a row of its own, or is to get one: it includes that row.
    /// So many sources cost a union each, and one source costs one search.
    #[inline]
    fn stop_at_landmarks(&mut self, own: Goal, state: StateId, vertices: &mut Vec<u32>) {
        let known = self.worker.job.memo.state(state);
        if known.is_blank() {
            return;
        }
        vertices.retain(|&vertex| {
            let goal = Goal::at(state, vertex);
            let stops = known.is_landmark(vertex) && goal != own;
            if stops {
                self.needs.push(Need { goal, usage: Usage::Whole, onward: Onward::END });
            }
            !stops
        });
    }

    #[inline]
    fn read(&mut self, Transition { symbol, onward }: Transition, vertices: &[u32]) {
        let graph = self.worker.job.graph;
        match symbol {
            Symbol::Edge(label, direction) => {
                let mut reached = std::mem::take(&mut self.reached);
                graph.follow(label, direction, vertices, &mut reached);
                self.worker.spend(vertices.len() * graph.parts(label));
                self.send(reached, onward);
            }
            Symbol::Check(check) => {
                let mut reached = std::mem::take(&mut self.reached);
                reached.extend(vertices.iter().filter(|&&vertex| graph.passes(check, vertex)));
                self.send(reached, onward);
            }
            Symbol::Call(entry) => self.call(entry, vertices, onward),
            Symbol::Test { entry, origin } => {
                let tests = vertices.iter().map(|&vertex| Usage::of_test(entry, origin, vertex));
                self.needs.extend(tests.map(|(goal, usage)| Need { goal, usage, onward }));
            }
        }
    }

    /// As [`Self::read`] for a large row, which is read once however many searches come by with it.
    fn read_row(&mut self, transition: Transition, id: RowId) {
        let (job, Transition { symbol, onward }) = (self.worker.job, transition);
        if let Symbol::Call(state) = symbol {
            return self.needs.push(Need {
                goal: Goal { state, origin: Origin::Row(id) },
                usage: Usage::Whole,
                onward,
            });
        }
        if let Some(image) = self.worker.writer.recall(Operation::Read(symbol, id)) {
            return self.send_row(image, onward);
        }
        let (row, mut reached) = (job.memo.stored(id), std::mem::take(&mut self.reached));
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
        let image = self.worker.writer.union(&mut Vec::new(), &mut reached);
        self.worker.writer.remember(Operation::Read(symbol, id), image);
        self.send_row(image, onward);
        reached.clear();
        self.reached = reached;
    }

    #[inline]
    pub fn call(&mut self, entry: StateId, vertices: &[u32], onward: Onward) {
        self.worker.spend(vertices.len());
        self.worker.each_start(entry, vertices, |vertex| {
            self.needs.push(Need { goal: Goal::at(entry, vertex), usage: Usage::Whole, onward });
        });
    }

    /// Gives a need the finished row that it asked for.
    #[inline]
    pub fn deliver(&mut self, Need { usage, onward, .. }: Need, row: RowId) {
        let job = self.worker.job;
        if usage == Usage::Whole {
            self.send_row(row, onward);
        } else if let Some(vertex) = usage.passing(job.memo.view(row)) {
            job.machine.after(onward).for_each(|state| self.agenda.at(state).vertices.push(vertex));
        }
    }

    /// Passes on the vertices in the buffer, and puts the buffer back.
    #[inline]
    fn send(&mut self, mut reached: Vec<u32>, onward: Onward) {
        if !reached.is_empty() {
            self.worker.spend(reached.len());
            for state in self.worker.job.machine.after(onward) {
                match reached[..] {
                    [only] => self.agenda.at(state).vertices.push(only),
                    _ => self.agenda.at(state).vertices.extend_from_slice(&reached),
                }
            }
            reached.clear();
        }
        self.reached = reached;
    }

    #[inline]
    fn send_row(&mut self, id: RowId, onward: Onward) {
        if id != RowId::EMPTY {
            let row = self.worker.job.memo.view(id);
            self.worker.job.machine.after(onward).for_each(|state| self.agenda.at(state).add(id, row));
        }
    }
}
