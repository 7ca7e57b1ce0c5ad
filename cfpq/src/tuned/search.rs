//! Finds rows depth first, so that each is computed once, after all those that it rests on.
//!
//! Rows that rest on each other are found as in Tarjan's algorithm. If each merely includes the next, as on a cycle
//! under `p+`, they are all one row. Otherwise they are a knot, which [`super::knot`] iterates.

use hashbrown::HashMap;

use super::agenda::{Agenda, Bag};
use super::knot;
use super::memo::{Goal, Origin, RowId, View};
use super::worker::{Job, Worker};
use crate::Stopped;
use crate::machine::Onward;

/// Other threads wait for a knot of more rows than this, since they would likely run into it too.
const LARGE_KNOT: usize = 32;

/// A row that a search cannot go on without, and what it is for.
#[derive(Clone, Copy)]
pub(super) struct Need {
    pub goal: Goal,
    pub usage: Usage,
    pub onward: Onward,
}

/// What goes onward, given the row.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Usage {
    Whole,
    /// This vertex, if the row has it.
    IfHeld(u32),
    /// This vertex, if the row has any.
    IfAny(u32),
}

/// The search for one row.
struct Frame {
    goal: Goal,
    /// Where its needs begin.
    needs: usize,
    /// Its place among the open rows, once it has had to wait, and the lowest place that it rests on.
    place: Option<u32>,
    low: u32,
    /// Whether it rests on an open row otherwise than by including it.
    is_knotted: bool,
}

pub(super) struct Search<'a> {
    pub worker: Worker<'a>,
    pub agenda: Agenda,
    pub needs: Vec<Need>,
    /// A buffer for where a transition leads.
    pub reached: Vec<u32>,
    /// Whether a search hands its work to rows that others can share, and so finds nothing itself until the end.
    pub delegates: bool,
    frames: Vec<Frame>,
    /// Tarjan's stack: the rows that were begun and are not finished, with what each search has found.
    open: Vec<(Goal, RowId)>,
    places: HashMap<Goal, u32>,
}

/// Is told how a search goes.
pub(super) trait Watcher {
    /// The search has run for a while.
    fn is_taking_long(&mut self) {}

    /// Whether to give up, with the search for the row itself at the top of the stack.
    fn has_seen_enough(&mut self, _: &Agenda) -> bool {
        false
    }
}

impl Watcher for () {}

impl<'a> Search<'a> {
    pub fn new(job: &'a Job<'a>) -> Self {
        Self {
            worker: Worker::new(job),
            agenda: Agenda::new(job.machine.end()),
            needs: Vec::new(),
            reached: Vec::new(),
            delegates: true,
            frames: Vec::new(),
            open: Vec::new(),
            places: HashMap::new(),
        }
    }

    /// Finishes the row of `goal`. A search that fails or is given up cannot be used again.
    pub fn run(&mut self, goal: Goal, bag: &mut Bag, watcher: &mut impl Watcher) -> Result<(), Stopped> {
        self.begin(goal, bag);
        while let Some(frame) = self.frames.last() {
            let (goal, has_needs) = (frame.goal, self.needs.len() > frame.needs);
            if self.worker.is_check_due() {
                self.worker.check(self.bytes())?;
                watcher.is_taking_long();
            }
            if self.frames.len() == 1 && watcher.has_seen_enough(&self.agenda) {
                break;
            }
            bag.rows.clear();
            bag.vertices.clear();
            if has_needs {
                self.meet_need(bag);
                continue;
            }
            match self.agenda.take(bag) {
                Some(state) if state != self.worker.job.machine.end() => self.advance(goal, state, bag),
                _ => self.end(bag)?,
            }
        }
        Ok(())
    }

    fn begin(&mut self, goal: Goal, bag: &mut Bag) {
        self.frames.push(Frame { goal, needs: self.needs.len(), place: None, low: u32::MAX, is_knotted: false });
        self.agenda.begin_search();
        match goal.origin {
            Origin::Vertex(vertex) => self.set_out(goal.state, vertex),
            Origin::Row(row) => {
                bag.vertices.clear();
                self.worker.job.memo.view(row).append_to(&mut bag.vertices);
                self.call(goal.state, &bag.vertices, Onward::END);
            }
        }
    }

    /// Uses the last need's row if that is finished, and otherwise begins it or notes that it is open.
    fn meet_need(&mut self, bag: &mut Bag) {
        let (Some(&need), Some(frame)) = (self.needs.last(), self.frames.last_mut()) else { return };
        self.worker.spend(2);
        if let Some(row) = self.worker.writer.finished(need.goal) {
            self.needs.pop();
            return self.deliver(need, row);
        }
        if frame.place.is_none() {
            frame.place = Some(self.open.len() as u32);
            self.places.insert(frame.goal, self.open.len() as u32);
            self.open.push((frame.goal, RowId::EMPTY));
        }
        match self.places.get(&need.goal) {
            Some(&place) => self.defer_need(place, false),
            None => self.begin(need.goal, bag),
        }
    }

    /// Drops the last need, whose row is open and rests on the one at `low`.
    fn defer_need(&mut self, low: u32, is_knotted: bool) {
        let (Some(need), Some(frame)) = (self.needs.pop(), self.frames.last_mut()) else { return };
        frame.low = frame.low.min(low);
        frame.is_knotted |= is_knotted || need.usage != Usage::Whole || need.onward != Onward::END;
    }

    /// Ends the top search, which has `found` this.
    fn end(&mut self, found: &mut Bag) -> Result<(), Stopped> {
        let Some(frame) = self.frames.pop() else { return Ok(()) };
        self.agenda.end_search();
        self.worker.spend(8 + found.vertices.len() + 64 * found.rows.len());
        let row = if frame.is_knotted {
            RowId::EMPTY
        } else {
            self.worker.writer.union(&mut found.rows, &mut found.vertices)
        };
        let Some(place) = frame.place else {
            self.worker.writer.finish(frame.goal, row);
            return Ok(());
        };
        self.open[place as usize].1 = row;
        if frame.low < place {
            self.defer_need(frame.low, frame.is_knotted);
            return Ok(());
        }
        let place = place as usize;
        if frame.is_knotted {
            self.untie(place)?;
        } else {
            self.finish_as_one(place, found);
        }
        for (goal, _) in self.open.drain(place..) {
            self.places.remove(&goal);
        }
        Ok(())
    }

    /// Finishes the open rows from `place` on, each of which includes all the others.
    fn finish_as_one(&mut self, place: usize, bag: &mut Bag) {
        let members = &self.open[place..];
        let mut row = members[0].1;
        if members.len() > 1 {
            *bag = Bag::default();
            members.iter().for_each(|&(_, part)| bag.add(part, self.worker.job.memo.view(part)));
            row = self.worker.writer.union(&mut bag.rows, &mut bag.vertices);
        }
        members.iter().for_each(|&(goal, _)| self.worker.writer.finish(goal, row));
    }

    fn untie(&mut self, place: usize) -> Result<(), Stopped> {
        let (job, held, members) = (self.worker.job, self.bytes(), &self.open[place..]);
        let _turn = (members.len() > LARGE_KNOT).then(|| job.large_knot.lock());
        // The other members were only means to these.
        let is_called =
            |goal: &Goal| job.machine.state(goal.state).is_entry && matches!(goal.origin, Origin::Vertex(_));
        let goals = members[1..].iter().map(|member| member.0).filter(is_called).chain([members[0].0]);
        knot::untie(&mut self.worker, goals, held)
    }

    fn bytes(&self) -> usize {
        self.agenda.bytes()
            + size_of::<Need>() * self.needs.capacity()
            + size_of::<Frame>() * self.frames.capacity()
            + 48 * self.open.capacity()
            + 8 * self.reached.capacity()
    }
}

impl Usage {
    /// For a node test: the vertex that passes, given the test's row.
    pub fn passing(self, row: View) -> Option<u32> {
        match self {
            Self::IfHeld(vertex) if row.contains(vertex) => Some(vertex),
            Self::IfAny(vertex) if row.len() > 0 => Some(vertex),
            _ => None,
        }
    }

    /// The row that decides a node test on `vertex`, and how.
    pub fn of_test(entry: u32, origin: Option<u32>, vertex: u32) -> (Goal, Self) {
        match origin {
            Some(origin) => (Goal::at(entry, origin), Self::IfHeld(vertex)),
            None => (Goal::at(entry, vertex), Self::IfAny(vertex)),
        }
    }
}
