//! Knuth's generalization of Dijkstra's algorithm to grammars.
//!
//! As in chart parsing, an item says that a box entered at some vertex can reach this state and vertex in so many
//! edges. Items are settled shortest first. A box is entered, at length 0, when a settled item first calls it there.
//!
//! Searches from different sources share their calls. Only the calls that the present source leads to are *active*. The
//! others wait, so that no question pays for the searches of earlier ones.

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
    /// The last search in which it was active.
    search: u32,
    /// Positions in [`Chart::sites`]: of the calls that it makes, and of the active ones that are made to it.
    sites: Vec<usize>,
    callers: Vec<usize>,
    /// Settled items.
    ends: Vec<ItemId>,
    /// Items that came up while it was not active.
    waiting: Vec<ItemId>,
}

/// A settled item that makes a call.
#[derive(Clone, Copy)]
struct Site {
    item: ItemId,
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
    queue: BinaryHeap<Reverse<(u64, ItemId)>>,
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
            self.enter(Machine::START, source);
        }
    }

    /// Settles an item of the present search, and gives it. `None` if all are settled. After an error the chart is of no use.
    pub fn advance(&mut self, engine: &mut MultiSource, budget: &dyn Budget) -> Result<Option<Item>, Stopped> {
        while let Some(Reverse((_, id))) = self.queue.pop() {
            self.check(budget)?;
            let item = &mut self.items[id as usize];
            let call = &mut self.calls[item.key.call as usize];
            if item.is_settled {
                continue;
            }
            if call.search != self.search {
                call.waiting.push(id);
                continue;
            }
            item.is_settled = true;
            if item.key.state == END {
                call.ends.push(id);
                let call = item.key.call as usize;
                (0..self.calls[call].callers.len()).for_each(|caller| self.catch_up(self.calls[call].callers[caller]));
            } else {
                self.expand(id, engine, budget)?;
            }
            return Ok(Some(self.items[id as usize]));
        }
        Ok(None)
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
                    let (callee, site) = (self.enter(entry, vertex), self.sites.len());
                    self.sites.push(Site { item: id, callee, continuation, text, returned: 0 });
                    self.calls[call as usize].sites.push(site);
                    self.calls[callee as usize].callers.push(site);
                    self.catch_up(site);
                    continue;
                }
            };
            self.go_on(call, continuation, text, vertex, length, derivation);
        }
        self.moves = moves;
        Ok(())
    }

    /// The call, made active with all that it has called.
    fn enter(&mut self, entry: StateId, vertex: u32) -> CallId {
        let new = self.calls.len() as CallId;
        let call = *self.call_ids.entry((entry, vertex)).or_insert(new);
        if call == new {
            self.calls.push(Call { search: self.search, ..Call::default() });
            self.relax(Key { call, state: entry, text: NO_TEXT, vertex }, 0, Derivation::Entry);
        }
        let mut sites = Vec::new();
        self.activate(call, &mut sites);
        while let Some(site) = sites.pop() {
            let callee = self.sites[site].callee;
            self.activate(callee, &mut sites);
            self.calls[callee as usize].callers.push(site);
            self.catch_up(site);
        }
        call
    }

    /// Appends the call's sites, unless it is active already.
    fn activate(&mut self, call: CallId, sites: &mut Vec<usize>) {
        let call = &mut self.calls[call as usize];
        if std::mem::replace(&mut call.search, self.search) != self.search {
            call.callers.clear();
            sites.extend(&call.sites);
            self.work += call.sites.len() + call.waiting.len();
            self.queue.extend(call.waiting.drain(..).map(|id| Reverse((self.items[id as usize].length, id))));
        }
    }

    /// Goes on from each end of the callee that the site has not seen.
    fn catch_up(&mut self, site: usize) {
        let Site { item, callee, continuation, text, returned } = self.sites[site];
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
        self.queue.push(Reverse((length, id)));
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
        let lists = 16 * self.queue.len() + 64 * (self.sites.len() + self.size() - self.items.len());
        self.held.resize(ITEM_BYTES * (self.items.len() + self.calls.len()) + lists, budget)
    }
}
