//! The inclusions between places, found from the sources on.
//!
//! A move from one place to another is a link. A call makes a link for each exit of the callee, a *summary edge*, and
//! that may give other calls more exits. So the network holds each place's exits, and calls watch their callees.

use confed_matrix::{Reservation, SetId};
use hashbrown::HashMap;

use super::exits::{Exits, MaskId, SPARE};
use super::network::{Network, NodeId, WatcherId};
use super::places::{Place, Places, Position};
use crate::machine::StateId;
use crate::product::{Move, Product, Read};
use crate::{Budget, Stopped};

/// The work between two budget checks, in units of about a nanosecond.
pub(super) const CHECK_EVERY: usize = 1 << 16;
const MOVE_COST: usize = 32;
/// A call links to fewer new exits than this by itself. More get a node that all calls with the same exits share.
const SHARED_EXITS: usize = 8;
/// No garbage is collected from a pool of fewer words.
const MIN_COLLECTED: usize = 1 << 18;

/// A node test on a vertex.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Question {
    /// These two are as in [`Symbol::Test`](crate::machine::Symbol::Test).
    pub entry: StateId,
    pub origin: Option<u32>,
    pub vertex: u32,
}

/// Whether a node test passes, if that is known yet.
pub(crate) type Oracle<'a> = &'a dyn Fn(Question) -> Option<bool>;

/// A call after which a match goes on.
#[derive(Clone, Copy)]
pub(super) struct Call {
    pub caller: NodeId,
    pub callee: NodeId,
    /// These two give the place that it returns to at each exit.
    pub position: Position,
    pub text: u32,
    mask: MaskId,
    /// The exits that the caller is linked to.
    pub exits: SetId,
    /// Those of them that it reaches through a shared node, and that node.
    shared: Option<(SetId, NodeId)>,
}

pub(crate) struct System {
    pub(super) network: Network,
    pub(super) places: Places,
    pub(super) exits: Exits,
    /// By watcher.
    pub(super) calls: Vec<Call>,
    /// The nodes that unite the places at some exits.
    shared: HashMap<(SetId, Position, u32), NodeId>,
    /// Those of this round. Many callees have the same set.
    intersections: HashMap<(SetId, MaskId), SetId>,
    /// The places whose vertex passes this, and where a match can end, have [`SPARE`] among their exits.
    is_marked: Option<Box<dyn Fn(u32) -> bool + Send>>,
    /// What is left to do, in the order in which it is done.
    unexplored: Vec<NodeId>,
    sources: Vec<Place>,
    undecided: Vec<(Question, NodeId, Place)>,
    outdated: Vec<WatcherId>,
    buffer: Vec<u32>,
    work: usize,
    next_check: usize,
    next_collection: usize,
    pub held: Reservation,
}

impl System {
    pub fn new(product: &Product) -> Self {
        Self {
            network: Network::default(),
            places: Places::new(product.machine()),
            exits: Exits::new(product),
            calls: Vec::new(),
            shared: HashMap::new(),
            intersections: HashMap::new(),
            is_marked: None,
            unexplored: Vec::new(),
            sources: Vec::new(),
            undecided: Vec::new(),
            outdated: Vec::new(),
            buffer: Vec::new(),
            work: 0,
            next_check: CHECK_EVERY,
            next_collection: MIN_COLLECTED,
            held: Reservation::default(),
        }
    }

    /// For [`support`](super::support): only the matches that end at such a vertex count.
    pub fn with_ends(self, is_end: impl Fn(u32) -> bool + Send + 'static) -> Self {
        Self { is_marked: Some(Box::new(is_end)), ..self }
    }

    pub fn add_sources(&mut self, product: &Product, entry: StateId, sources: &[u32]) {
        let places = sources.iter().rev().map(|&source| Place::at_entry(product.machine(), entry, source));
        self.sources.extend(places);
    }

    /// Whether all its nodes are frozen.
    pub fn is_settled(&self) -> bool {
        self.sources.is_empty() && self.network.frozen.len() == self.network.len()
    }

    /// Goes on until it is settled, or needs the answers to the questions that it gives. It can go on after a stop, too.
    pub fn settle(&mut self, product: &Product, oracle: Oracle, budget: &dyn Budget) -> Result<Vec<Question>, Stopped> {
        while !self.is_settled() {
            self.check(budget)?;
            if let Some(node) = self.unexplored.pop() {
                self.explore(product, node);
            } else if let Some(source) = self.sources.pop() {
                self.node_at(source);
            } else if !self.undecided.is_empty() {
                self.decide(oracle);
                if !self.undecided.is_empty() {
                    return Ok(self.undecided.iter().map(|test| test.0).collect());
                }
            } else if let Some(call) = self.outdated.pop() {
                self.update(call);
            } else {
                while self.network.advance() {
                    self.check(budget)?;
                }
                self.end_round();
            }
        }
        self.held.resize(self.bytes(), budget)?;
        Ok(Vec::new())
    }

    #[inline(always)]
    pub(super) fn check(&mut self, budget: &dyn Budget) -> Result<(), Stopped> {
        self.work += MOVE_COST;
        if self.work + self.network.work() < self.next_check { Ok(()) } else { self.ask_budget(budget) }
    }

    #[cold]
    fn ask_budget(&mut self, budget: &dyn Budget) -> Result<(), Stopped> {
        self.next_check = self.work + self.network.work() + CHECK_EVERY;
        self.held.resize(self.bytes(), budget)
    }

    #[inline]
    pub(super) fn add_work(&mut self, moves: usize) {
        self.work += MOVE_COST * moves;
    }

    #[inline(always)]
    fn node_at(&mut self, place: Place) -> NodeId {
        let (node, is_new) = self.places.insert(place);
        if is_new {
            self.unexplored.push(self.network.add_node());
        }
        node
    }

    #[inline]
    fn link(&mut self, from: NodeId, to: Place) {
        let to = self.node_at(to);
        self.network.link(from, to);
        self.add_work(1);
    }

    #[inline]
    fn explore(&mut self, product: &Product, node: NodeId) {
        let Some(Place { position, text, vertex }) = self.places.of(node) else { return };
        let (machine, entry) = (product.machine(), position.entry(product.machine()));
        if position.accepts() {
            if let Some(exit) = self.exits.number(product, entry, vertex) {
                self.network.offer(node, SetId::single(exit));
            }
            if self.is_marked.as_ref().is_some_and(|is_marked| is_marked(vertex)) {
                self.network.offer(node, SetId::single(SPARE));
            }
        }
        let Some(state) = position.next() else { return };
        let look_ups = product.moves(state, text, vertex, |Move { read, continuation, text }| {
            let here = Place { position: Position::after(continuation, entry), text, vertex };
            match read {
                Read::Edge { to, .. } => self.link(node, Place { vertex: to, ..here }),
                Read::Check(_) => self.link(node, here),
                Read::Test { entry, origin } => self.undecided.push((Question { entry, origin, vertex }, node, here)),
                Read::Call(callee) => {
                    let callee = self.node_at(Place::at_entry(machine, callee, vertex));
                    if continuation.accepts {
                        self.network.link(node, callee);
                    }
                    if let Some(next) = continuation.next {
                        let (mask, exits) = (self.exits.mask_id(product, next, text), SetId::EMPTY);
                        self.calls.push(Call {
                            caller: node,
                            callee,
                            position: here.position,
                            text,
                            mask,
                            exits,
                            shared: None,
                        });
                        let call = self.network.watch(callee);
                        self.outdated.extend((self.network.set(callee) != SetId::EMPTY).then_some(call));
                    }
                }
            }
        });
        self.work += 4 * look_ups;
    }

    fn decide(&mut self, oracle: Oracle) {
        for test @ (question, node, place) in std::mem::take(&mut self.undecided) {
            match oracle(question) {
                Some(true) => self.link(node, place),
                Some(false) => {}
                None => self.undecided.push(test),
            }
        }
    }

    /// Adds the summary edges to the callee's new exits.
    fn update(&mut self, id: WatcherId) {
        let call @ Call { caller, callee, position, text, mask, .. } = self.calls[id as usize];
        let exits = self.masked(self.network.set(callee), mask);
        let (pool, shared) = (&self.network.pool, call.shared.map_or(SetId::EMPTY, |shared| shared.0));
        // A callee whose cycle was just collapsed has an empty set for a while.
        if pool.len(exits) <= pool.len(call.exits) {
            return;
        }
        self.calls[id as usize].exits = exits;
        if pool.len(exits) < pool.len(shared) + SHARED_EXITS {
            return self.link_to_exits(caller, &call, exits, call.exits);
        }
        let new = self.network.len() as NodeId;
        let node = *self.shared.entry((exits, position, text)).or_insert(new);
        if node == new {
            self.places.insert_without_place();
            self.network.add_node();
            call.shared.into_iter().for_each(|(_, fewer)| self.network.link(node, fewer));
            self.link_to_exits(node, &call, exits, shared);
        }
        self.network.link(caller, node);
        self.calls[id as usize].shared = Some((exits, node));
    }

    fn masked(&mut self, set: SetId, mask: MaskId) -> SetId {
        let intersect = || self.network.pool.intersection(set, self.exits.mask(mask));
        *self.intersections.entry((set, mask)).or_insert_with(intersect)
    }

    fn link_to_exits(&mut self, from: NodeId, &Call { position, text, .. }: &Call, exits: SetId, except: SetId) {
        let (mut vertices, pool) = (std::mem::take(&mut self.buffer), &self.network.pool);
        pool.get(exits).for_each_outside(pool.get(except), |exit| vertices.push(self.exits.vertex(exit)));
        vertices.drain(..).for_each(|vertex| self.link(from, Place { position, text, vertex }));
        self.buffer = vertices;
    }

    /// The network is up to date. Either some calls are not, or this is the solution.
    fn end_round(&mut self) {
        if self.network.pool.size() > self.next_collection {
            let sets = self.calls.iter().flat_map(|call| [Some(call.exits), call.shared.map(|shared| shared.0)]);
            self.network.collect_garbage(sets.flatten());
            self.shared.retain(|key, _| self.network.pool.has(key.0));
            self.next_collection = 2 * self.network.pool.size() + MIN_COLLECTED.max(self.network.len());
        }
        self.network.take_changes(&mut self.outdated);
        self.intersections = HashMap::with_capacity(self.outdated.len());
        if self.outdated.is_empty() {
            self.network.freeze();
        }
    }

    pub fn bytes(&self) -> usize {
        let lists =
            4 * (self.unexplored.len() + self.outdated.len()) + 12 * self.sources.len() + 32 * self.undecided.len();
        let calls = size_of_val(&self.calls[..]) + 17 * self.shared.capacity();
        self.network.bytes() + self.places.bytes() + self.exits.bytes() + calls + lists
    }
}
