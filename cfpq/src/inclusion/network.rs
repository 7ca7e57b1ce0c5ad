//! Sets that include each other, kept at their least solution while more inclusions are added. It knows no grammar.
//!
//! This is wave propagation (Pereira and Berlin, 2009) with a worklist. Changes spread in sweeps, in topological order, and the nodes
//! of a cycle, whose sets are equal, are collapsed into one. Both are renewed once spreading has cost as much as that does.

use confed_matrix::{SetId, SetPool};

use super::sweep::Sweep;
use crate::components::Adjacency;

pub(super) type NodeId = u32;
pub(super) type WatcherId = u32;

/// Ends a linked list.
const NONE: u32 = u32::MAX;
/// What updating a node costs beside the words of its sets, and what collapsing costs for each node and link.
const UPDATE_COST: usize = 64;
const COLLAPSE_COST: usize = 48;

/// Invariant: only a leader has a set, offers, links and watchers. It is queued if and only if it has an offer.
#[derive(Clone, Copy)]
struct Node {
    /// The node into which its cycle was collapsed, or itself.
    leader: NodeId,
    set: SetId,
    /// Its position in [`Network::order`].
    rank: u32,
    first_offer: u32,
    /// Of those that lead to it.
    first_link: u32,
    first_watcher: WatcherId,
    /// Whether it is in [`Network::changed`].
    has_changed: bool,
    /// Whether one of its offers is known to include its set.
    is_outgrown: bool,
}

impl Node {
    #[inline]
    fn new(leader: NodeId, rank: u32) -> Self {
        let (set, has_changed, is_outgrown) = Default::default();
        Self { leader, set, rank, first_offer: NONE, first_link: NONE, first_watcher: NONE, has_changed, is_outgrown }
    }
}

/// The set of `from` includes that of `to`.
#[derive(Clone, Copy)]
struct Link {
    from: NodeId,
    to: NodeId,
    next: u32,
}

#[derive(Default)]
pub(super) struct Network {
    pub pool: SetPool,
    nodes: Vec<Node>,
    /// The first nodes, whose sets are final. It has no cycle: a leader includes its followers, and they nothing.
    pub frozen: Adjacency,
    /// Between nodes that are not frozen.
    links: Vec<Link>,
    links_to_frozen: Vec<(NodeId, NodeId)>,
    /// The sets that nodes have yet to take in, each with the next. Those that were taken are in `free_offers`.
    offers: Vec<(SetId, u32)>,
    free_offers: Vec<u32>,
    /// The leaders that are not frozen, mostly before those that they include, and then the nodes added since.
    order: Vec<NodeId>,
    queue: Sweep,
    /// By watcher: the next of the same node.
    watchers: Vec<WatcherId>,
    /// The watched nodes whose sets have grown.
    changed: Vec<NodeId>,
    operands: Vec<SetId>,
    work: usize,
    work_at_collapse: usize,
}

impl Network {
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    #[inline]
    pub fn add_node(&mut self) -> NodeId {
        let node = self.nodes.len() as NodeId;
        self.nodes.push(Node::new(node, self.order.len() as u32));
        self.order.push(node);
        node
    }

    #[inline]
    pub fn leader(&self, node: NodeId) -> NodeId {
        self.nodes[node as usize].leader
    }

    #[inline]
    fn node(&self, node: NodeId) -> &Node {
        &self.nodes[self.leader(node) as usize]
    }

    /// As far as it is known.
    #[inline]
    pub fn set(&self, node: NodeId) -> SetId {
        self.node(node).set
    }

    /// Makes the set of `from`, which is not frozen, include that of `to`.
    #[inline]
    pub fn link(&mut self, from: NodeId, to: NodeId) {
        let (from, to) = (self.leader(from), self.leader(to));
        if from == to {
            return;
        }
        if (to as usize) < self.frozen.len() {
            self.links_to_frozen.push((from, to));
        } else {
            self.push_link(from, to);
        }
        self.offer(from, self.nodes[to as usize].set);
    }

    #[inline]
    fn push_link(&mut self, from: NodeId, to: NodeId) {
        let next = std::mem::replace(&mut self.nodes[to as usize].first_link, self.links.len() as u32);
        self.links.push(Link { from, to, next });
    }

    /// Makes the set of a node include this one.
    #[inline]
    pub fn offer(&mut self, node: NodeId, set: SetId) {
        if set != SetId::EMPTY {
            self.offer_to_leader(self.leader(node), set, SetId::EMPTY);
        }
    }

    /// `set` is known to include `part`. Most nodes only pass on what they get, and that saves them the union.
    #[inline(always)]
    fn offer_to_leader(&mut self, leader: NodeId, set: SetId, part: SetId) {
        let node = &mut self.nodes[leader as usize];
        if set == node.set {
            return;
        }
        node.is_outgrown |= part == node.set;
        match self.offers.get_mut(node.first_offer as usize) {
            Some((last, _)) if *last == set || *last == part => return *last = set,
            Some(_) => {}
            None => self.queue.insert(node.rank),
        }
        let offer = (set, node.first_offer);
        node.first_offer = self.free_offers.pop().unwrap_or(self.offers.len() as u32);
        match self.offers.get_mut(node.first_offer as usize) {
            Some(free) => *free = offer,
            None => self.offers.push(offer),
        }
    }

    /// Watchers are numbered as they come.
    pub fn watch(&mut self, node: NodeId) -> WatcherId {
        let (leader, new) = (self.leader(node), self.watchers.len() as WatcherId);
        self.watchers.push(std::mem::replace(&mut self.nodes[leader as usize].first_watcher, new));
        new
    }

    /// Appends the watchers of the nodes whose sets have grown since the last call.
    pub fn take_changes(&mut self, watchers: &mut Vec<WatcherId>) {
        self.queue.restart();
        for node in self.changed.drain(..) {
            let node = &mut self.nodes[node as usize];
            node.has_changed = false;
            let listed = |watcher| Some(watcher).filter(|&watcher| watcher != NONE);
            watchers.extend(std::iter::successors(listed(node.first_watcher), |&last| {
                listed(self.watchers[last as usize])
            }));
        }
    }

    /// Updates one node. False if all are up to date.
    #[inline]
    pub fn advance(&mut self) -> bool {
        let size = self.nodes.len() - self.frozen.len() + self.links.len();
        if self.work() - self.work_at_collapse > COLLAPSE_COST * size {
            self.collapse();
        }
        let Some(id) = self.queue.pop().map(|rank| self.order[rank as usize]) else { return false };
        let before = self.nodes[id as usize].set;
        self.take_sets(id);
        self.work += UPDATE_COST + self.operands.len();
        let set = self.pool.union(&mut self.operands);
        let node = &mut self.nodes[id as usize];
        node.set = set;
        if set != before {
            if node.first_watcher != NONE && !std::mem::replace(&mut node.has_changed, true) {
                self.changed.push(id);
            }
            let mut link = node.first_link;
            while let Some(&Link { from, next, .. }) = self.links.get(link as usize) {
                self.offer_to_leader(from, set, before);
                (link, self.work) = (next, self.work + 4);
            }
        }
        true
    }

    /// Moves a node's set and its offers to the operands.
    #[inline]
    fn take_sets(&mut self, node: NodeId) {
        let node = &mut self.nodes[node as usize];
        let set = std::mem::take(&mut node.set);
        if !std::mem::take(&mut node.is_outgrown) {
            self.operands.push(set);
        }
        let mut offer = std::mem::replace(&mut node.first_offer, NONE);
        while let Some(&(set, next)) = self.offers.get(offer as usize) {
            self.operands.push(set);
            self.free_offers.push(std::mem::replace(&mut offer, next));
        }
    }

    /// Collapses each cycle, ranks the nodes in topological order, and drops the links that repeat.
    fn collapse(&mut self) {
        let (first, count) = (self.frozen.len() as NodeId, self.nodes.len() - self.frozen.len());
        let graph = Adjacency::new(count, self.links.iter().map(|link| (link.from - first, link.to - first)));
        self.links.clear();
        let mut leaders = Vec::from_iter(0..count as NodeId);
        leaders.retain(|&node| self.leader(first + node) == first + node);
        let mut last_linked_from = vec![NONE; count];
        self.order.clear();
        graph.components(leaders, |members| {
            let leader = first + members[0];
            self.order.push(leader);
            self.nodes[leader as usize].first_link = NONE;
            if members.len() > 1 {
                self.merge(leader, members.iter().map(|member| first + member));
            }
            for &successor in members.iter().flat_map(|&member| graph.of(member)) {
                let to = self.leader(first + successor);
                if to != leader && std::mem::replace(&mut last_linked_from[(to - first) as usize], leader) != leader {
                    self.push_link(leader, to);
                }
            }
        });
        (first..self.nodes.len() as NodeId).for_each(|id| self.nodes[id as usize].leader = self.node(id).leader);
        self.reverse_order();
        self.work += COLLAPSE_COST * graph.size();
        self.work_at_collapse = self.work();
    }

    fn reverse_order(&mut self) {
        self.order.reverse();
        self.queue = Sweep::default();
        for (rank, &id) in (0..).zip(&self.order) {
            let node = &mut self.nodes[id as usize];
            node.rank = rank;
            if node.first_offer != NONE {
                self.queue.insert(rank);
            }
        }
    }

    fn merge(&mut self, leader: NodeId, members: impl Iterator<Item = NodeId>) {
        let (mut first_watcher, mut is_settled, mut has_changed) = (NONE, true, false);
        for member in members {
            let node = &mut self.nodes[member as usize];
            is_settled &= node.first_offer == NONE;
            has_changed |= node.has_changed;
            node.leader = leader;
            let mut watcher = std::mem::replace(&mut node.first_watcher, NONE);
            while let Some(next) = self.watchers.get_mut(watcher as usize) {
                (first_watcher, watcher) = (watcher, std::mem::replace(next, first_watcher));
            }
            self.take_sets(member);
        }
        let set = self.pool.union(&mut self.operands);
        self.nodes[leader as usize].first_watcher = first_watcher;
        // Without offers the members had one set, which is known all round. Otherwise the leader passes it on anew.
        if is_settled && !has_changed {
            self.nodes[leader as usize].set = set;
        } else {
            self.offer(leader, set);
        }
    }

    /// Declares all sets final. For a network that is up to date.
    pub fn freeze(&mut self) {
        let (first, count) = (self.frozen.len() as NodeId, self.nodes.len() - self.frozen.len());
        self.collapse();
        let (links, links_to_frozen) = (std::mem::take(&mut self.links), std::mem::take(&mut self.links_to_frozen));
        let followers = (first..self.nodes.len() as NodeId).map(|node| (self.leader(node), node));
        let edges = (links.iter().map(|link| (link.from, link.to)))
            .chain(links_to_frozen.iter().map(|&(from, to)| (self.leader(from), to)))
            .chain(followers.filter(|(leader, node)| leader != node));
        let graph = Adjacency::new(count, edges.map(|(from, to)| (from - first, to)));
        self.frozen.append(graph);
    }

    /// Turns each link of a network that was frozen once, as a whole, round. It starts again from empty sets and no
    /// watchers, and gives the set that each node had.
    pub fn reverse(&mut self) -> Vec<SetId> {
        let sets = Vec::from_iter((0..self.nodes.len() as NodeId).map(|node| self.set(node)));
        self.watchers.clear();
        self.nodes.iter_mut().for_each(|node| *node = Node::new(node.leader, 0));
        self.reverse_order();
        let graph = std::mem::take(&mut self.frozen);
        (0..graph.len() as NodeId).for_each(|from| graph.of(from).iter().for_each(|&to| self.link(to, from)));
        sets
    }

    /// Frees the sets that neither a node nor the caller has. For a network that is up to date.
    pub fn collect_garbage(&mut self, others: impl Iterator<Item = SetId>) {
        self.pool.retain(self.nodes.iter().map(|node| node.set).chain(others));
    }

    /// In units of about a nanosecond.
    #[inline]
    pub fn work(&self) -> usize {
        self.work + self.pool.work()
    }

    pub fn bytes(&self) -> usize {
        // Collapsing takes as much again for a while.
        let graph = 2 * size_of_val(&self.nodes[..]) + 2 * size_of_val(&self.links[..]) + 4 * self.frozen.size();
        let lists = self.links_to_frozen.len() + 2 * self.offers.len() + self.order.len() + self.watchers.len();
        graph + 8 * lists + self.pool.bytes()
    }
}
