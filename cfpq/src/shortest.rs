//! Shortest matching paths, by Knuth's generalization of Dijkstra's algorithm to grammars.
//!
//! As in chart parsing, an item says that a box entered at some vertex can reach this state and vertex in so many
//! edges. Items are settled shortest first. A box is entered, at length 0, when a settled item first calls it there.
//! The search stops at the item that was asked for, and resumes from there at the next question.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use confed_matrix::Reservation;
use hashbrown::HashMap;

use crate::machine::{Continuation, Machine, StateId, Symbol, Transition};
use crate::tuned::Tuned;
use crate::{Budget, Direction, Grammar, Graph, Label, Stopped};

/// The estimated bytes of an item, in the chart and its queue together.
const ITEM_BYTES: usize = 128;
/// The items relaxed or traced back between two budget checks.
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
    back_pointer: BackPointer,
    is_settled: bool,
}

/// A back pointer: the item that came before, and what was read since.
#[derive(Clone, Copy)]
enum BackPointer {
    Entry,
    Test(ItemId),
    Edge(ItemId, Label, Direction),
    /// The calling item, and the item at which the call ended.
    Call(ItemId, ItemId),
}

/// A box entered at a vertex. Both lists hold settled items.
#[derive(Default)]
struct Call {
    callers: Vec<(ItemId, Continuation)>,
    ends: Vec<ItemId>,
}

/// Finds shortest matching paths of one grammar in one graph. Node tests have no length.
pub struct Shortest {
    /// Decides the node tests.
    tuned: Tuned,
    chart: Chart,
}

#[derive(Default)]
struct Chart {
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
        Self { tuned: Tuned::new(grammar, graph, direction), chart: Chart::default() }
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
        let mut steps = self.chart.trace_back(last, budget)?;
        match self.tuned.direction {
            Direction::Forward => steps.reverse(),
            Direction::Backward => steps.iter_mut().for_each(|step| step.inverse = !step.inverse),
        }
        Ok(Some(steps))
    }

    /// See [`crate::Solver::reserved`].
    pub fn reserved(&self) -> usize {
        self.tuned.reserved + self.chart.reservation.bytes()
    }

    /// The length, and the last item unless the path is empty and has no node test.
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
            std::mem::take(&mut self.chart).reservation.clear(budget);
        })?;
        match found.map(|item| self.chart.items[item as usize].length) {
            Some(length) if length > limit => Err(ShortestError::TooLong { limit }),
            length => Ok(length.map(|length| (length, found))),
        }
    }

    fn search(&mut self, source: u32, target: u32, budget: &dyn Budget) -> Result<Option<ItemId>, Stopped> {
        let grammar = self.tuned.grammar.clone();
        let machine = grammar.machine(self.tuned.direction);
        let wanted = (self.chart.enter(Machine::START, source), machine.end(), target);
        if let Some(&id) = self.chart.item_ids.get(&wanted).filter(|&&id| self.chart.items[id as usize].is_settled) {
            return Ok(Some(id));
        }
        while let Some(Reverse((_, id))) = self.chart.queue.pop() {
            let item = self.chart.items[id as usize];
            if std::mem::replace(&mut self.chart.items[id as usize].is_settled, true) {
                continue;
            }
            if item.state == machine.end() {
                self.chart.end_call(machine, id);
            } else {
                machine
                    .state(item.state)
                    .transitions
                    .iter()
                    .try_for_each(|&read| self.read(machine, id, read, budget))?;
            }
            self.chart.check(budget)?;
            if (item.call, item.state, item.vertex) == wanted {
                return Ok(Some(id));
            }
        }
        Ok(None)
    }

    fn read(&mut self, machine: &Machine, id: ItemId, read: Transition, budget: &dyn Budget) -> Result<(), Stopped> {
        let (Self { tuned, chart }, Transition { symbol, continuation }) = (self, read);
        let Item { call, vertex, length, .. } = chart.items[id as usize];
        let stays = match symbol {
            Symbol::Edge(label, direction) => {
                for next in tuned.graph.matrices(label, direction).flat_map(|matrix| matrix.columns(vertex)) {
                    let back_pointer = BackPointer::Edge(id, label, direction);
                    machine
                        .after(continuation)
                        .for_each(|state| chart.relax(call, state, next, length.saturating_add(1), back_pointer));
                }
                false
            }
            Symbol::Call(entry) => {
                let callee = chart.enter(entry, vertex) as usize;
                chart.calls[callee].callers.push((id, continuation));
                (0..chart.calls[callee].ends.len())
                    .for_each(|end| chart.return_to(machine, id, continuation, chart.calls[callee].ends[end]));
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
            machine
                .after(continuation)
                .for_each(|state| chart.relax(call, state, vertex, length, BackPointer::Test(id)));
        }
        Ok(())
    }
}

impl Chart {
    fn enter(&mut self, entry: StateId, vertex: u32) -> CallId {
        let new = self.calls.len() as CallId;
        let call = *self.call_ids.entry((entry, vertex)).or_insert(new);
        if call == new {
            self.calls.push(Call::default());
            self.relax(call, entry, vertex, 0, BackPointer::Entry);
        }
        call
    }

    fn end_call(&mut self, machine: &Machine, end: ItemId) {
        let call = self.items[end as usize].call as usize;
        self.calls[call].ends.push(end);
        for position in 0..self.calls[call].callers.len() {
            let (caller, continuation) = self.calls[call].callers[position];
            self.return_to(machine, caller, continuation, end);
        }
    }

    fn return_to(&mut self, machine: &Machine, caller: ItemId, continuation: Continuation, end: ItemId) {
        let (before, inner) = (self.items[caller as usize], self.items[end as usize]);
        let (length, back_pointer) = (before.length.saturating_add(inner.length), BackPointer::Call(caller, end));
        machine
            .after(continuation)
            .for_each(|state| self.relax(before.call, state, inner.vertex, length, back_pointer));
    }

    fn relax(&mut self, call: CallId, state: StateId, vertex: u32, length: u64, back_pointer: BackPointer) {
        self.work += 1;
        let (new, item) =
            (self.items.len() as ItemId, Item { call, state, vertex, length, back_pointer, is_settled: false });
        let id = *self.item_ids.entry((call, state, vertex)).or_insert(new);
        match self.items.get_mut(id as usize) {
            None => self.items.push(item),
            Some(known) if length < known.length => *known = item,
            Some(_) => return,
        }
        self.queue.push(Reverse((length, id)));
    }

    /// The edges that led to an item, last first.
    fn trace_back(&mut self, last: Option<ItemId>, budget: &dyn Budget) -> Result<Vec<Step>, Stopped> {
        let (mut steps, mut pending) = (Vec::new(), Vec::from_iter(last));
        while let Some(id) = pending.pop() {
            self.check(budget)?;
            let item = self.items[id as usize];
            match item.back_pointer {
                // A part without edges is skipped, because it may hold exponentially many tests.
                _ if item.length == 0 => {}
                BackPointer::Entry => {}
                BackPointer::Test(before) => pending.push(before),
                BackPointer::Call(before, end) => pending.extend([before, end]),
                BackPointer::Edge(before, label, direction) => {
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
