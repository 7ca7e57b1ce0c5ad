//! Computes rows depth first, so that each is computed once, after all those that it depends on.
//!
//! Tarjan's algorithm finds the strongly connected components of the dependencies. If each row of a component only
//! includes the others, as on a cycle under `p+`, they are all equal. Otherwise [`super::fixpoint`] iterates them.

use hashbrown::HashMap;

use super::goal::{Goal, Origin, Usage};
use super::row_index::Flag;
use super::row_store::{LARGE, RowId};
use super::step::Stepper;
use super::worker::Job;
use super::worklist::{Frontier, Worklist};
use super::{batch, fixpoint};
use crate::Stopped;
use crate::machine::Continuation;

/// One thread at a time iterates a component of more rows than this, since the others would likely repeat its work.
const LARGE_COMPONENT: usize = 32;

/// The search for one row.
struct Frame {
    goal: Goal,
    /// Where its part of [`Stepper::dependencies`] begins.
    dependencies: usize,
    /// Tarjan's index: its position among the open rows, assigned when it is first suspended.
    position: Option<u32>,
    /// Tarjan's low-link: the lowest position of an open row that it depends on.
    low_link: u32,
    /// Whether it depends on an open row in any other way than by including it.
    needs_fixpoint: bool,
}

pub(super) struct Search<'a> {
    pub stepper: Stepper<'a>,
    frames: Vec<Frame>,
    /// Tarjan's stack: the rows that were begun and are not finished, with what each search has found.
    open: Vec<(Goal, RowId)>,
    /// The positions of the first open rows. It is filled only when a cycle is suspected.
    positions: HashMap<Goal, u32>,
}

impl<'a> Search<'a> {
    pub fn new(job: &'a Job<'a>) -> Self {
        Self { stepper: Stepper::new(job), frames: Vec::new(), open: Vec::new(), positions: HashMap::new() }
    }

    /// Computes the row of `goal`. If that fails, the stacks are left as they are.
    /// `has_seen_enough` can end it early, and is asked whenever the search for `goal` itself is on top.
    pub fn run(
        &mut self,
        goal: Goal,
        frontier: &mut Frontier,
        mut has_seen_enough: impl FnMut(&Worklist) -> bool,
    ) -> Result<(), Stopped> {
        self.begin(goal, frontier)?;
        while let Some(frame) = self.frames.last() {
            let (goal, has_dependencies) = (frame.goal, self.stepper.dependencies.len() > frame.dependencies);
            if self.stepper.worker.is_check_due() {
                self.stepper.worker.check(self.bytes())?;
            }
            if self.frames.len() == 1 && has_seen_enough(&self.stepper.worklist) {
                break;
            }
            frontier.rows.clear();
            frontier.vertices.clear();
            if has_dependencies {
                self.resolve_dependency(frontier)?;
                continue;
            }
            match self.stepper.worklist.take(frontier) {
                Some(state) if state != self.stepper.worker.job.machine.end() => {
                    self.stepper.advance(goal, state, frontier)?
                }
                _ => self.end(frontier)?,
            }
        }
        Ok(())
    }

    fn begin(&mut self, goal: Goal, frontier: &mut Frontier) -> Result<(), Stopped> {
        self.frames.push(Frame {
            goal,
            dependencies: self.stepper.dependencies.len(),
            position: None,
            low_link: u32::MAX,
            needs_fixpoint: false,
        });
        self.stepper.worklist.begin_search();
        match goal.origin {
            Origin::Vertex(vertex) => self.stepper.start_from(goal.state, vertex),
            Origin::Row(row) => {
                frontier.vertices.clear();
                self.stepper.worker.job.memo.rows.view(row).append_to(&mut frontier.vertices);
                self.stepper.call(goal.state, &frontier.vertices, Continuation::END)
            }
        }
    }

    /// Uses the last dependency's row if that is finished, defers it if it is open, and otherwise begins its search.
    fn resolve_dependency(&mut self, frontier: &mut Frontier) -> Result<(), Stopped> {
        let (Some(&dependency), Some(frame)) = (self.stepper.dependencies.last(), self.frames.last_mut()) else {
            return Ok(());
        };
        self.stepper.worker.add_work(2);
        if let Some(row) = self.stepper.worker.writer.finished(dependency.goal) {
            self.stepper.dependencies.pop();
            self.stepper.deliver(dependency, row);
            return Ok(());
        }
        if frame.position.is_none() {
            frame.position = Some(self.open.len() as u32);
            if let Origin::Vertex(vertex) = frame.goal.origin {
                self.stepper.worker.writer.flag(frame.goal.state, vertex, Flag::Suspended);
            }
            self.open.push((frame.goal, RowId::EMPTY));
        }
        match self.position_of(dependency.goal) {
            Some(position) => self.defer_dependency(position, false),
            None => self.begin(dependency.goal, frontier)?,
        }
        Ok(())
    }

    #[inline]
    fn position_of(&mut self, goal: Goal) -> Option<u32> {
        if let Origin::Vertex(vertex) = goal.origin
            && !self.stepper.worker.job.memo.index(goal.state).may_be_suspended(vertex)
        {
            return None;
        }
        let unlisted = self.open.iter().enumerate().skip(self.positions.len());
        self.positions.extend(unlisted.map(|(position, open)| (open.0, position as u32)));
        self.positions.get(&goal).copied()
    }

    /// Drops the last dependency, whose row is open and depends on the one at `low_link`.
    fn defer_dependency(&mut self, low_link: u32, needs_fixpoint: bool) {
        let (Some(dependency), Some(frame)) = (self.stepper.dependencies.pop(), self.frames.last_mut()) else { return };
        frame.low_link = frame.low_link.min(low_link);
        frame.needs_fixpoint |=
            needs_fixpoint || dependency.usage != Usage::Whole || dependency.continuation != Continuation::END;
    }

    /// Ends the top search, which has `found` this.
    fn end(&mut self, found: &mut Frontier) -> Result<(), Stopped> {
        let Some(frame) = self.frames.pop() else { return Ok(()) };
        self.stepper.worklist.end_search();
        self.stepper.worker.add_work(8 + found.vertices.len() + 64 * found.rows.len());
        let row = if frame.needs_fixpoint {
            RowId::EMPTY
        } else if found.rows.is_empty()
            && found.vertices.len() >= LARGE
            && batch::is_suitable(&self.stepper.worker, frame.goal.state)
        {
            self.stepper.worker.writer.store_unique(&mut found.vertices)
        } else {
            self.stepper.worker.writer.union(&mut found.rows, &mut found.vertices)
        };
        let Some(position) = frame.position else {
            self.stepper.worker.writer.finish(frame.goal, row);
            return Ok(());
        };
        self.open[position as usize].1 = row;
        if frame.low_link < position {
            self.defer_dependency(frame.low_link, frame.needs_fixpoint);
            return Ok(());
        }
        let position = position as usize;
        if frame.needs_fixpoint {
            self.finish_by_fixpoint(position)?;
        } else {
            self.finish_as_equal(position, found);
        }
        for (goal, _) in self.open[..self.positions.len()].iter().skip(position) {
            self.positions.remove(goal);
        }
        self.open.truncate(position);
        Ok(())
    }

    /// Finishes the open rows from `position` on, each of which includes all the others.
    fn finish_as_equal(&mut self, position: usize, frontier: &mut Frontier) {
        let members = &self.open[position..];
        let mut row = members[0].1;
        if members.len() > 1 {
            *frontier = Frontier::default();
            members.iter().for_each(|&(_, part)| frontier.add(part, self.stepper.worker.job.memo.rows.view(part)));
            row = self.stepper.worker.writer.union(&mut frontier.rows, &mut frontier.vertices);
        }
        members.iter().for_each(|&(goal, _)| self.stepper.worker.writer.finish(goal, row));
    }

    fn finish_by_fixpoint(&mut self, position: usize) -> Result<(), Stopped> {
        let (job, held, members) = (self.stepper.worker.job, self.bytes(), &self.open[position..]);
        let _guard = (members.len() > LARGE_COMPONENT).then(|| job.large_component.lock());
        // The other members were only intermediate results for these.
        let is_called =
            |goal: &Goal| job.machine.state(goal.state).is_entry && matches!(goal.origin, Origin::Vertex(_));
        let goals = members[1..].iter().map(|member| member.0).filter(is_called).chain([members[0].0]);
        fixpoint::solve(&mut self.stepper.worker, goals, held)
    }

    fn bytes(&self) -> usize {
        self.stepper.bytes() + size_of::<Frame>() * self.frames.capacity() + 48 * self.open.capacity()
    }
}
