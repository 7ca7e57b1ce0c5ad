//! Knuth's generalization of Dijkstra's algorithm to grammars.
//!
//! As in chart parsing, an item says that a box entered at some vertex can reach this state and vertex in so many
//! edges. A box is entered, at length 0, when a settled item first calls it there. Items are settled by their *depth*: their
//! length, and that of the shortest way from the source to their call. So a call goes only as far as its callers can use.
//!
//! Searches from different sources share their calls. Each search makes *active* only those that it comes to, so that no
//! question pays for the searches of earlier ones.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use confed_matrix::Reservation;
use hashbrown::HashMap;

use crate::inclusion::Question;
use crate::machine::{Continuation, Machine, StateId};
use crate::multi_source::MultiSource;
use crate::product::{Move, NO_TEXT, Read};
use crate::{Budget, Step, Stopped};

/// The estimated bytes of an item, in the chart and its queue together.
const ITEM_BYTES: usize = 128;
/// The items relaxed or traced back between two budget checks.
const CHECK_EVERY: usize = 4096;
/// The state of the items at which a call ends.
const END: StateId = StateId::MAX;

pub(super) type ItemId = u32;
type CallId = u32;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Key {
    call: CallId,
    state: StateId,
    text: u32,
    vertex: u32,
}

#[derive(Clone, Copy)]
pub(super) struct Item {
    key: Key,
    /// Saturates.
    pub length: u64,
    pub derivation: Derivation,
    is_settled: bool,
}

/// The item that came before, and what was read since.
#[derive(Clone, Copy)]
pub(super) enum Derivation {
    Entry,
    Test(ItemId),
    Edge(ItemId, Step),
    /// The calling item, and the item at which the call ended.
    Call(ItemId, ItemId),
}

/// A box entered at a vertex.
#[derive(Default)]
struct Call {
    /// Its items that are not settled, by length.
    queue: BinaryHeap<Reverse<(u64, ItemId)>>,
    /// Its settled items that make calls, as positions in [`Chart::sites`], and those that end it. Shortest first.
    sites: Vec<usize>,
    ends: Vec<ItemId>,
    /// The last search in which it was active. The rest holds for that search.
    search: u32,
    /// The depth of its entry.
    depth: u128,
    /// How many of its sites have made their calls.
    calls_made: usize,
    /// The sites that have called it.
    callers: Vec<usize>,
    /// The depth at which it is on the agenda.
    due: Option<u128>,
}

/// A settled item that makes a call.
#[derive(Clone, Copy)]
struct Site {
    item: ItemId,
    entry: StateId,
    /// Once the call has been made.
    callee: CallId,
    continuation: Continuation,
    text: u32,
    /// How many of the callee's ends it has gone on from.
    returned: usize,
}

#[derive(Default)]
pub(super) struct Chart {
    calls: Vec<Call>,
    call_ids: HashMap<(StateId, u32), CallId>,
    sites: Vec<Site>,
    pub items: Vec<Item>,
    item_ids: HashMap<Key, ItemId>,
    /// The active calls, by the depth of what each has to do next. An entry that is not `due` is stale.
    agenda: BinaryHeap<Reverse<(u128, CallId)>>,
    /// Those in the queues of all calls.
    queued: usize,
    /// Every derivation of every item, and not only the shortest, if they are kept.
    pub derivations: Option<Vec<(ItemId, Derivation)>>,
    /// Counts the searches from 1.
    search: u32,
    source: Option<u32>,
    moves: Vec<Move>,
    work: usize,
    pub held: Reservation,
}

impl Chart {
    pub fn keeping_derivations() -> Self {
        Self { derivations: Some(Vec::new()), ..Self::default() }
    }

    /// The settled item for the matches from `source` to `target`.
    pub fn found(&self, source: u32, target: u32) -> Option<ItemId> {
        let call = *self.call_ids.get(&(Machine::START, source))?;
        let id = *self.item_ids.get(&Key { call, state: END, text: NO_TEXT, vertex: target })?;
        self.items[id as usize].is_settled.then_some(id)
    }

    pub fn search_from(&mut self, source: u32) {
        if self.source.replace(source) != Some(source) {
            self.search += 1;
            self.agenda.clear();
            self.enter(Machine::START, source, 0);
        }
    }

    /// Takes a step of the present search, and gives its depth. `None` at its end. After an error the chart is of no use.
    pub fn advance(&mut self, engine: &mut MultiSource, budget: &dyn Budget) -> Result<Option<u128>, Stopped> {
        self.check(budget)?;
        let is_due = |&(depth, call): &(u128, CallId)| self.calls[call as usize].due == Some(depth);
        let Some((depth, id)) = std::iter::from_fn(|| Some(self.agenda.pop()?.0)).find(is_due) else { return Ok(None) };
        let site =
            self.next_site(id).filter(|&(_, length)| self.calls[id as usize].depth + u128::from(length) == depth);
        let call = &mut self.calls[id as usize];
        call.due = None;
        if let Some((site, _)) = site {
            call.calls_made += 1;
            self.make_call(site, depth);
        } else if let Some(Reverse((_, item))) = call.queue.pop() {
            self.queued -= 1;
            self.settle(item, engine, budget)?;
        }
        self.schedule(id);
        Ok(Some(depth))
    }

    /// The first of a call's sites that has yet to make its call in this search, with its length.
    fn next_site(&self, call: CallId) -> Option<(usize, u64)> {
        let call = &self.calls[call as usize];
        call.sites.get(call.calls_made).map(|&site| (site, self.items[self.sites[site].item as usize].length))
    }

    fn schedule(&mut self, id: CallId) {
        let site = self.next_site(id).map(|(_, length)| length);
        let call = &mut self.calls[id as usize];
        let next = site.into_iter().chain(call.queue.peek().map(|Reverse((length, _))| *length)).min();
        if let Some(depth) = next.map(|length| call.depth + u128::from(length))
            && call.due.replace(depth) != Some(depth)
        {
            self.agenda.push(Reverse((depth, id)));
        }
    }

    fn settle(&mut self, id: ItemId, engine: &mut MultiSource, budget: &dyn Budget) -> Result<(), Stopped> {
        let Item { key: Key { call, state, .. }, is_settled, .. } = &mut self.items[id as usize];
        let (call, is_end) = (*call as usize, *state == END);
        if std::mem::replace(is_settled, true) {
            return Ok(());
        }
        if !is_end {
            return self.expand(id, engine, budget);
        }
        self.calls[call].ends.push(id);
        (0..self.calls[call].callers.len()).for_each(|caller| self.catch_up(self.calls[call].callers[caller]));
        Ok(())
    }

    fn expand(&mut self, id: ItemId, engine: &mut MultiSource, budget: &dyn Budget) -> Result<(), Stopped> {
        let (Item { key: Key { call, state, text, vertex }, length, .. }, mut moves) =
            (self.items[id as usize], std::mem::take(&mut self.moves));
        self.work += engine.product(budget)?.moves(state, text, vertex, |next| moves.push(next)) / 16;
        for Move { read, continuation, text } in moves.drain(..) {
            let (vertex, length, derivation) = match read {
                Read::Edge { kind, direction, to } => {
                    (to, length.saturating_add(1), Derivation::Edge(id, Step::new(kind, direction, vertex, to)))
                }
                Read::Check(_) => (vertex, length, Derivation::Test(id)),
                Read::Test { entry, origin } => {
                    let question = Question { entry, origin, vertex };
                    engine.solve(entry, &[origin.unwrap_or(vertex)], budget)?;
                    if engine.answer(question) != Some(true) {
                        continue;
                    }
                    (vertex, length, Derivation::Test(id))
                }
                Read::Call(entry) => {
                    self.calls[call as usize].sites.push(self.sites.len());
                    self.sites.push(Site { item: id, entry, callee: 0, continuation, text, returned: 0 });
                    continue;
                }
            };
            self.go_on(call, continuation, text, vertex, length, derivation);
        }
        self.moves = moves;
        Ok(())
    }

    fn make_call(&mut self, site: usize, depth: u128) {
        let Site { item, entry, .. } = self.sites[site];
        let callee = self.enter(entry, self.items[item as usize].key.vertex, depth);
        self.sites[site].callee = callee;
        self.calls[callee as usize].callers.push(site);
        self.catch_up(site);
    }

    /// The call, made active at this depth unless it is already.
    fn enter(&mut self, entry: StateId, vertex: u32, depth: u128) -> CallId {
        let new = self.calls.len() as CallId;
        let id = *self.call_ids.entry((entry, vertex)).or_insert(new);
        self.calls.resize_with(self.calls.len().max(id as usize + 1), Call::default);
        let call = &mut self.calls[id as usize];
        if std::mem::replace(&mut call.search, self.search) != self.search {
            (call.depth, call.calls_made, call.due) = (depth, 0, None);
            call.callers.clear();
            self.schedule(id);
        }
        if id == new {
            self.relax(Key { call: id, state: entry, text: NO_TEXT, vertex }, 0, Derivation::Entry);
        }
        id
    }

    /// Goes on from each end of the callee that the site has not seen.
    fn catch_up(&mut self, site: usize) {
        let Site { item, callee, continuation, text, returned, .. } = self.sites[site];
        let (before, count) = (self.items[item as usize], self.calls[callee as usize].ends.len());
        self.sites[site].returned = count;
        for position in returned..count {
            let end = self.calls[callee as usize].ends[position];
            let Item { key, length, .. } = self.items[end as usize];
            let length = before.length.saturating_add(length);
            self.go_on(before.key.call, continuation, text, key.vertex, length, Derivation::Call(item, end));
        }
    }

    fn go_on(
        &mut self,
        call: CallId,
        after: Continuation,
        text: u32,
        vertex: u32,
        length: u64,
        derivation: Derivation,
    ) {
        if let Some(state) = after.next {
            self.relax(Key { call, state, text, vertex }, length, derivation);
        }
        if after.accepts {
            self.relax(Key { call, state: END, text: NO_TEXT, vertex }, length, derivation);
        }
    }

    fn relax(&mut self, key: Key, length: u64, derivation: Derivation) {
        self.work += 1;
        let (new, item) = (self.items.len() as ItemId, Item { key, length, derivation, is_settled: false });
        let id = *self.item_ids.entry(key).or_insert(new);
        self.derivations.iter_mut().for_each(|all| all.push((id, derivation)));
        match self.items.get_mut(id as usize) {
            None => self.items.push(item),
            Some(known) if length < known.length => *known = item,
            Some(_) => return,
        }
        self.calls[key.call as usize].queue.push(Reverse((length, id)));
        self.queued += 1;
        self.schedule(key.call);
    }

    /// The items and the derivations that it keeps.
    pub fn size(&self) -> usize {
        self.items.len() + self.derivations.as_ref().map_or(0, Vec::len)
    }

    pub fn check(&mut self, budget: &dyn Budget) -> Result<(), Stopped> {
        self.work += 1;
        if self.work < CHECK_EVERY {
            return Ok(());
        }
        self.work = 0;
        let lists =
            24 * self.queued + 32 * self.agenda.len() + 64 * (self.sites.len() + self.size() - self.items.len());
        self.held.resize(ITEM_BYTES * (self.items.len() + 2 * self.calls.len()) + lists, budget)
    }
}
