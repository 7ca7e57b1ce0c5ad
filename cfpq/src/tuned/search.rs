//! Finds rows depth first, so that each is computed once, after all those that it rests on.
//!
//! Rows that rest on each other are found as in Tarjan's algorithm. If each merely includes the next, as on a cycle
//! under `p+`, they are all one row. Otherwise they are a knot, which [`super::knot`] iterates.

use hashbrown::HashMap;

use super::account::Account;
use super::agenda::{Agenda, Bag};
use super::goal::{Goal, Origin, Usage};
use super::rows::{LARGE, RowId};
use super::step::{Manner, Stepper};
use super::table::Flag;
use super::worker::Job;
use super::{batch, knot};
use crate::Stopped;
use crate::machine::Onward;

/// Other threads wait for a knot of more rows than this, since they would likely run into it too.
const LARGE_KNOT: usize = 32;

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
    pub stepper: Stepper<'a>,
    /// In the worker's total work.
    give_up_at: usize,
    frames: Vec<Frame>,
    /// Tarjan's stack: the rows that were begun and are not finished, with what each search has found.
    open: Vec<(Goal, RowId)>,
    /// The places of the first open rows. It is filled only when a cycle is suspected.
    places: HashMap<Goal, u32>,
}

impl<'a> Search<'a> {
    pub fn new(job: &'a Job<'a>) -> Self {
        Self {
            stepper: Stepper::new(job),
            give_up_at: usize::MAX,
            frames: Vec::new(),
            open: Vec::new(),
            places: HashMap::new(),
        }
    }

    /// Finishes the row of a source, walking loops or sharing them as the account allows.
    pub fn solve(&mut self, goal: Goal, account: &mut Account, bag: &mut Bag) -> Result<(), Stopped> {
        if let Some(allowance) = account.allowance().filter(|_| self.stepper.worker.job.machine.is_closure) {
            let before = self.stepper.worker.total_work();
            (self.stepper.manner, self.give_up_at) = (Manner::Sharing, before + allowance);
            self.run(goal, bag, |_| false)?;
            (self.stepper.manner, self.give_up_at) = (Manner::Walking, usize::MAX);
            if let Some(row) = self.stepper.worker.writer.finished(goal).filter(|_| self.frames.is_empty()) {
                account.shared(
                    self.stepper.worker.total_work() - before,
                    self.stepper.worker.job.memo.rows.view(row).len(),
                );
                return Ok(());
            }
            account.gave_up();
            self.stepper.agenda = Agenda::new(self.stepper.worker.job.machine.end());
            (self.stepper.needs, self.frames, self.open, self.places) = Default::default();
        }
        let before = self.stepper.worker.total_work();
        self.run(goal, bag, |_| false)?;
        account.walked(self.stepper.worker.total_work() - before);
        Ok(())
    }

    /// Finishes the row of `goal`, unless it fails or is given up, which leaves the stacks in use.
    /// `has_seen_enough` is asked whenever the search for `goal` itself is the one that runs.
    pub fn run(
        &mut self,
        goal: Goal,
        bag: &mut Bag,
        mut has_seen_enough: impl FnMut(&Agenda) -> bool,
    ) -> Result<(), Stopped> {
        self.begin(goal, bag)?;
        while let Some(frame) = self.frames.last() {
            let (goal, has_needs) = (frame.goal, self.stepper.needs.len() > frame.needs);
            if self.stepper.worker.is_check_due() {
                self.stepper.worker.check(self.bytes())?;
                if self.stepper.worker.total_work() > self.give_up_at {
                    break;
                }
            }
            if self.frames.len() == 1 && has_seen_enough(&self.stepper.agenda) {
                break;
            }
            bag.rows.clear();
            bag.vertices.clear();
            if has_needs {
                self.meet_need(bag)?;
                continue;
            }
            match self.stepper.agenda.take(bag) {
                Some(state) if state != self.stepper.worker.job.machine.end() => {
                    self.stepper.advance(goal, state, bag)?
                }
                _ => self.end(bag)?,
            }
        }
        Ok(())
    }

    fn begin(&mut self, goal: Goal, bag: &mut Bag) -> Result<(), Stopped> {
        self.frames.push(Frame {
            goal,
            needs: self.stepper.needs.len(),
            place: None,
            low: u32::MAX,
            is_knotted: false,
        });
        self.stepper.agenda.begin_search();
        match goal.origin {
            Origin::Vertex(vertex) => self.stepper.set_out(goal.state, vertex),
            Origin::Row(row) => {
                bag.vertices.clear();
                self.stepper.worker.job.memo.rows.view(row).append_to(&mut bag.vertices);
                self.stepper.call(goal.state, &bag.vertices, Onward::END)
            }
        }
    }

    /// Uses the last need's row if that is finished, and otherwise begins it or notes that it is open.
    fn meet_need(&mut self, bag: &mut Bag) -> Result<(), Stopped> {
        let (Some(&need), Some(frame)) = (self.stepper.needs.last(), self.frames.last_mut()) else { return Ok(()) };
        self.stepper.worker.spend(2);
        if let Some(row) = self.stepper.worker.writer.finished(need.goal) {
            self.stepper.needs.pop();
            self.stepper.deliver(need, row);
            return Ok(());
        }
        if frame.place.is_none() {
            frame.place = Some(self.open.len() as u32);
            if let Origin::Vertex(vertex) = frame.goal.origin {
                self.stepper.worker.writer.flag(frame.goal.state, vertex, Flag::Begun);
            }
            self.open.push((frame.goal, RowId::EMPTY));
        }
        match self.place_of(need.goal) {
            Some(place) => self.defer_need(place, false),
            None => self.begin(need.goal, bag)?,
        }
        Ok(())
    }

    #[inline]
    fn place_of(&mut self, goal: Goal) -> Option<u32> {
        if let Origin::Vertex(vertex) = goal.origin
            && !self.stepper.worker.job.memo.table(goal.state).may_be_begun(vertex)
        {
            return None;
        }
        let unlisted = self.open.iter().enumerate().skip(self.places.len());
        self.places.extend(unlisted.map(|(place, open)| (open.0, place as u32)));
        self.places.get(&goal).copied()
    }

    /// Drops the last need, whose row is open and rests on the one at `low`.
    fn defer_need(&mut self, low: u32, is_knotted: bool) {
        let (Some(need), Some(frame)) = (self.stepper.needs.pop(), self.frames.last_mut()) else { return };
        frame.low = frame.low.min(low);
        frame.is_knotted |= is_knotted || need.usage != Usage::Whole || need.onward != Onward::END;
    }

    /// Ends the top search, which has `found` this.
    fn end(&mut self, found: &mut Bag) -> Result<(), Stopped> {
        let Some(frame) = self.frames.pop() else { return Ok(()) };
        self.stepper.agenda.end_search();
        self.stepper.worker.spend(8 + found.vertices.len() + 64 * found.rows.len());
        let row = if frame.is_knotted {
            RowId::EMPTY
        } else if found.rows.is_empty()
            && found.vertices.len() >= LARGE
            && batch::suits(&self.stepper.worker, frame.goal.state)
        {
            self.stepper.worker.writer.store_unique(&mut found.vertices)
        } else {
            self.stepper.worker.writer.union(&mut found.rows, &mut found.vertices)
        };
        let Some(place) = frame.place else {
            self.stepper.worker.writer.finish(frame.goal, row);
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
        for (goal, _) in self.open[..self.places.len()].iter().skip(place) {
            self.places.remove(goal);
        }
        self.open.truncate(place);
        Ok(())
    }

    /// Finishes the open rows from `place` on, each of which includes all the others.
    fn finish_as_one(&mut self, place: usize, bag: &mut Bag) {
        let members = &self.open[place..];
        let mut row = members[0].1;
        if members.len() > 1 {
            *bag = Bag::default();
            members.iter().for_each(|&(_, part)| bag.add(part, self.stepper.worker.job.memo.rows.view(part)));
            row = self.stepper.worker.writer.union(&mut bag.rows, &mut bag.vertices);
        }
        members.iter().for_each(|&(goal, _)| self.stepper.worker.writer.finish(goal, row));
    }

    fn untie(&mut self, place: usize) -> Result<(), Stopped> {
        let (job, held, members) = (self.stepper.worker.job, self.bytes(), &self.open[place..]);
        let _turn = (members.len() > LARGE_KNOT).then(|| job.large_knot.lock());
        // The other members were only means to these.
        let is_called =
            |goal: &Goal| job.machine.state(goal.state).is_entry && matches!(goal.origin, Origin::Vertex(_));
        let goals = members[1..].iter().map(|member| member.0).filter(is_called).chain([members[0].0]);
        knot::untie(&mut self.stepper.worker, goals, held)
    }

    fn bytes(&self) -> usize {
        self.stepper.bytes() + size_of::<Frame>() * self.frames.capacity() + 48 * self.open.capacity()
    }
}
