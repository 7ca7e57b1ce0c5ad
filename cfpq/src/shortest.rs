//! Shortest matching paths, by Knuth's generalization of Dijkstra's algorithm to grammars.
//!
//! An item says that the box entered at some vertex can be at this state and vertex after so many edges.
//! Items are settled shortest first. A box is entered, at length 0, when a settled item first calls it there.
//! The search stops at the item that was asked for, and goes on from there at the next question.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use hashbrown::HashMap;

use crate::machine::{Machine, Onward, StateId, Symbol, Transition};
use crate::tuned::Tuned;
use crate::{Budget, Direction, Grammar, Graph, Label, Stopped};
use confed_matrix::Reservation;

/// What an item may take in the tables and the queue together.
const ITEM_BYTES: usize = 128;
/// The items offered or unfolded between two looks at the budget.
const CHECK_EVERY: usize = 4096;

/// One edge of a path, as it is in the graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Step {
    pub label: Label,
    pub tail: u32,
    pub head: u32,
    /// Whether it is walked from its head to its tail.
    pub inverse: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ShortestError {
    #[error(transparent)]
    Stopped(#[from] Stopped),
    #[error("the shortest matching path has more than {limit} edges")]
    TooLong { limit: u64 },
}

type ItemId = u32;
type CallId = u32;

#[derive(Clone, Copy)]
struct Item {
    call: CallId,
    state: StateId,
    vertex: u32,
    /// Saturates.
    length: u64,
    cause: Cause,
    is_settled: bool,
}

/// The item that came before, and what was read since.
#[derive(Clone, Copy)]
enum Cause {
    Entry,
    Test(ItemId),
    Edge(ItemId, Label, Direction),
    /// The second is where the call ended.
    Call(ItemId, ItemId),
}

/// A box entered at a vertex. Both lists hold settled items.
#[derive(Default)]
struct Call {
    callers: Vec<(ItemId, Onward)>,
    ends: Vec<ItemId>,
}

/// Finds shortest matching paths of one grammar in one graph. Node tests have no length.
pub struct Shortest {
    /// Decides the node tests.
    tuned: Tuned,
    table: Table,
}

#[derive(Default)]
struct Table {
    calls: Vec<Call>,
    call_ids: HashMap<(StateId, u32), CallId>,
    items: Vec<Item>,
    item_ids: HashMap<(CallId, StateId, u32), ItemId>,
    queue: BinaryHeap<Reverse<(u64, ItemId)>>,
    work: usize,
    reservation: Reservation,
}

impl Shortest {
    /// `direction` only says where searches begin: forward suits questions that share their start.
    pub fn new(grammar: Arc<Grammar>, graph: Graph, direction: Direction) -> Self {
        Self { tuned: Tuned::new(grammar, graph, direction), table: Table::default() }
    }

    /// The number of edges on a shortest matching path, if any matches.
    pub fn length(&mut self, start: u32, end: u32, budget: &dyn Budget) -> Result<Option<u64>, ShortestError> {
        Ok(self.find(start, end, i64::MAX as u64, budget)?.map(|(length, _)| length))
    }

    /// A shortest matching path, if any matches. One of more than `limit` edges is an error.
    pub fn witness(
        &mut self,
        start: u32,
        end: u32,
        limit: u64,
        budget: &dyn Budget,
    ) -> Result<Option<Vec<Step>>, ShortestError> {
        let Some((_, last)) = self.find(start, end, limit, budget)? else { return Ok(None) };
        let mut steps = self.table.unfold(last, budget)?;
        match self.tuned.direction {
            Direction::Forward => steps.reverse(),
            Direction::Backward => steps.iter_mut().for_each(|step| step.inverse = !step.inverse),
        }
        Ok(Some(steps))
    }

    /// See [`crate::Solver::reserved`].
    pub fn reserved(&self) -> usize {
        self.tuned.reserved + self.table.reservation.bytes()
    }

    /// The length, and the last item unless the path is plainly empty.
    fn find(
        &mut self,
        start: u32,
        end: u32,
        limit: u64,
        budget: &dyn Budget,
    ) -> Result<Option<(u64, Option<ItemId>)>, ShortestError> {
        if start == end && self.tuned.grammar.matches_empty() {
            return Ok(Some((0, None)));
        }
        let (source, target) = if self.tuned.direction == Direction::Forward { (start, end) } else { (end, start) };
        let found = self.search(source, target, budget).inspect_err(|_| {
            // An item may be half expanded.
            std::mem::take(&mut self.table).reservation.clear(budget);
        })?;
        match found.map(|item| self.table.items[item as usize].length) {
            Some(length) if length > limit => Err(ShortestError::TooLong { limit }),
            length => Ok(length.map(|length| (length, found))),
        }
    }

    fn search(&mut self, source: u32, target: u32, budget: &dyn Budget) -> Result<Option<ItemId>, Stopped> {
        let grammar = self.tuned.grammar.clone();
        let machine = grammar.machine(self.tuned.direction);
        let wanted = (self.table.enter(Machine::START, source), machine.end(), target);
        if let Some(&id) = self.table.item_ids.get(&wanted).filter(|&&id| self.table.items[id as usize].is_settled) {
            return Ok(Some(id));
        }
        while let Some(Reverse((_, id))) = self.table.queue.pop() {
            let item = self.table.items[id as usize];
            if std::mem::replace(&mut self.table.items[id as usize].is_settled, true) {
                continue;
            }
            if item.state == machine.end() {
                self.table.end_call(machine, id);
            } else {
                machine
                    .state(item.state)
                    .transitions
                    .iter()
                    .try_for_each(|&read| self.read(machine, id, read, budget))?;
            }
            self.table.check(budget)?;
            if (item.call, item.state, item.vertex) == wanted {
                return Ok(Some(id));
            }
        }
        Ok(None)
    }

    fn read(&mut self, machine: &Machine, id: ItemId, read: Transition, budget: &dyn Budget) -> Result<(), Stopped> {
        let (Self { tuned, table }, Transition { symbol, onward }) = (self, read);
        let Item { call, vertex, length, .. } = table.items[id as usize];
        let stays = match symbol {
            Symbol::Edge(label, direction) => {
                for next in tuned.graph.matrices(label, direction).flat_map(|matrix| matrix.columns(vertex)) {
                    let cause = Cause::Edge(id, label, direction);
                    machine
                        .after(onward)
                        .for_each(|state| table.offer(call, state, next, length.saturating_add(1), cause));
                }
                false
            }
            Symbol::Call(entry) => {
                let callee = table.enter(entry, vertex) as usize;
                table.calls[callee].callers.push((id, onward));
                (0..table.calls[callee].ends.len())
                    .for_each(|end| table.join(machine, id, onward, table.calls[callee].ends[end]));
                false
            }
            Symbol::Check(check) => tuned.graph.passes(check, vertex),
            Symbol::Test { entry, origin } => {
                tuned.solve(entry, &[origin.unwrap_or(vertex)], budget)?;
                let row = tuned.row(entry, origin.unwrap_or(vertex));
                if origin.is_some() { row.contains(vertex) } else { row.len() > 0 }
            }
        };
        if stays {
            machine.after(onward).for_each(|state| table.offer(call, state, vertex, length, Cause::Test(id)));
        }
        Ok(())
    }
}

impl Table {
    fn enter(&mut self, entry: StateId, vertex: u32) -> CallId {
        let new = self.calls.len() as CallId;
        let call = *self.call_ids.entry((entry, vertex)).or_insert(new);
        if call == new {
            self.calls.push(Call::default());
            self.offer(call, entry, vertex, 0, Cause::Entry);
        }
        call
    }

    fn end_call(&mut self, machine: &Machine, end: ItemId) {
        let call = self.items[end as usize].call as usize;
        self.calls[call].ends.push(end);
        for position in 0..self.calls[call].callers.len() {
            let (caller, onward) = self.calls[call].callers[position];
            self.join(machine, caller, onward, end);
        }
    }

    fn join(&mut self, machine: &Machine, caller: ItemId, onward: Onward, end: ItemId) {
        let (before, inner) = (self.items[caller as usize], self.items[end as usize]);
        let (length, cause) = (before.length.saturating_add(inner.length), Cause::Call(caller, end));
        machine.after(onward).for_each(|state| self.offer(before.call, state, inner.vertex, length, cause));
    }

    fn offer(&mut self, call: CallId, state: StateId, vertex: u32, length: u64, cause: Cause) {
        self.work += 1;
        let (new, item) = (self.items.len() as ItemId, Item { call, state, vertex, length, cause, is_settled: false });
        let id = *self.item_ids.entry((call, state, vertex)).or_insert(new);
        match self.items.get_mut(id as usize) {
            None => self.items.push(item),
            Some(known) if length < known.length => *known = item,
            Some(_) => return,
        }
        self.queue.push(Reverse((length, id)));
    }

    /// The edges that led to an item, last first.
    fn unfold(&mut self, last: Option<ItemId>, budget: &dyn Budget) -> Result<Vec<Step>, Stopped> {
        let (mut steps, mut pending) = (Vec::new(), Vec::from_iter(last));
        while let Some(id) = pending.pop() {
            self.check(budget)?;
            let item = self.items[id as usize];
            match item.cause {
                // What has no length may still hide any number of tests.
                _ if item.length == 0 => {}
                Cause::Entry => {}
                Cause::Test(before) => pending.push(before),
                Cause::Call(before, end) => pending.extend([before, end]),
                Cause::Edge(before, label, direction) => {
                    let (from, inverse) = (self.items[before as usize].vertex, direction == Direction::Backward);
                    let (tail, head) = if inverse { (item.vertex, from) } else { (from, item.vertex) };
                    steps.push(Step { label, tail, head, inverse });
                    pending.push(before);
                }
            }
        }
        Ok(steps)
    }

    fn check(&mut self, budget: &dyn Budget) -> Result<(), Stopped> {
        self.work += 1;
        if self.work < CHECK_EVERY {
            return Ok(());
        }
        self.work = 0;
        self.reservation.resize(ITEM_BYTES * (self.items.len() + self.calls.len()) + 16 * self.queue.len(), budget)
    }
}
