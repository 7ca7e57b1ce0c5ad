//! The rows of the sources, once the inclusions are settled: a transitive closure of a graph without cycles.
//!
//! A row is the union of its successors' rows. Vertices are numbered in postorder, so a row is mostly a few runs of
//! numbers and its bitset is small. For few sources those unions can cost far more than a traversal from each.

use confed_matrix::{Reservation, SetId, SetPool, Words};

use super::network::NodeId;
use super::system::{CHECK_EVERY, System};
use super::vertex_map::VertexMap;
use crate::{Budget, Stopped};

/// What visiting a node or an edge costs beside the words of sets, in units of about a nanosecond.
const VISIT_COST: usize = 8;
/// The words that the rows of other nodes than the sources may take, beyond as many as those of the sources do.
const MAX_SPARE_WORDS: usize = 1 << 25;

/// The vertices of a row.
#[derive(Clone, Copy)]
pub(crate) struct NumberedRow<'a> {
    pub len: usize,
    words: Words<'a>,
    closure: &'a Closure,
}

impl NumberedRow<'_> {
    pub fn contains(self, vertex: u32) -> bool {
        self.closure.numbers.get(vertex).is_some_and(|number| self.words.contains(number))
    }

    pub fn append_to(self, vertices: &mut Vec<u32>) {
        vertices.reserve(self.len);
        self.words.for_each(|number| vertices.push(self.closure.vertices[number as usize]));
    }
}

#[derive(Default)]
pub(super) struct Closure {
    pool: SetPool,
    /// By node.
    rows: Vec<Option<SetId>>,
    numbers: VertexMap,
    /// By number.
    vertices: Vec<u32>,
    /// By node: the last traversal that visited it, counted from 1.
    visited_in: Vec<u32>,
    traversals: u32,
    operands: Vec<SetId>,
    /// The words that unions may still read. Ski rental: each source earns what a traversal of everything may cost.
    credit: usize,
    /// The words that the rows of sources take.
    needed_words: usize,
    work: usize,
    next_check: usize,
    pub held: Reservation,
}

impl Closure {
    #[inline]
    pub fn row(&self, leader: NodeId) -> Option<NumberedRow<'_>> {
        let id = (*self.rows.get(leader as usize)?)?;
        Some(NumberedRow { len: self.pool.len(id), words: self.pool.get(id), closure: self })
    }

    /// Computes the rows of these leaders, in a system that is settled.
    pub fn solve(&mut self, system: &System, sources: &[NodeId], budget: &dyn Budget) -> Result<(), Stopped> {
        let graph = &system.network.frozen;
        self.rows.resize(graph.len(), None);
        self.credit = self.credit.saturating_add(sources.len().saturating_sub(1).saturating_mul(graph.size()));
        let mut path = Vec::new();
        for &source in sources {
            if self.rows[source as usize].is_some() {
                continue;
            }
            let row = match self.unite(system, source, &mut path, budget)? {
                Some(row) => row,
                None => self.traverse(system, source, budget)?,
            };
            self.needed_words += self.pool.get(row).size();
        }
        self.held.resize(self.bytes(), budget)
    }

    /// Gives a row to each node that the source leads to. `None` if it runs out of credit.
    #[inline]
    fn unite<'a>(
        &mut self,
        system: &'a System,
        source: NodeId,
        path: &mut Vec<(NodeId, &'a [NodeId])>,
        budget: &dyn Budget,
    ) -> Result<Option<SetId>, Stopped> {
        let graph = &system.network.frozen;
        path.clear();
        path.push((source, graph.of(source)));
        while let Some((node, remaining)) = path.last_mut() {
            if self.credit == 0 || self.pool.size() > MAX_SPARE_WORDS + 2 * self.needed_words {
                return Ok(None);
            }
            if let Some(at) = remaining.iter().position(|&next| self.rows[next as usize].is_none()) {
                let next = remaining[at];
                *remaining = &remaining[at + 1..];
                path.push((next, graph.of(next)));
                continue;
            }
            let (node, before) = (*node, self.pool.work());
            graph.of(node).iter().for_each(|&next| self.operands.push(self.rows[next as usize].unwrap_or_default()));
            self.add_end(system, node);
            self.work += VISIT_COST * (1 + self.operands.len());
            self.rows[node as usize] = Some(self.pool.union(&mut self.operands));
            self.credit = self.credit.saturating_sub(self.pool.work() - before);
            self.check(budget)?;
            path.pop();
        }
        Ok(self.rows[source as usize])
    }

    /// Gives a row to the source alone.
    fn traverse(&mut self, system: &System, source: NodeId, budget: &dyn Budget) -> Result<SetId, Stopped> {
        let (graph, mut pending, before) = (&system.network.frozen, vec![source], self.work);
        self.visited_in.resize(graph.len(), 0);
        self.traversals += 1;
        while let Some(node) = pending.pop() {
            self.work += VISIT_COST;
            self.check(budget).inspect_err(|_| self.operands.clear())?;
            if std::mem::replace(&mut self.visited_in[node as usize], self.traversals) == self.traversals {
                continue;
            }
            match self.rows[node as usize] {
                Some(row) => self.operands.push(row),
                None => {
                    self.add_end(system, node);
                    pending.extend(graph.of(node));
                }
            }
        }
        // Sources that come one by one earn their credit here.
        self.credit = self.credit.saturating_add((self.work - before) / VISIT_COST);
        let row = self.pool.union(&mut self.operands);
        self.rows[source as usize] = Some(row);
        Ok(row)
    }

    /// Adds the node's vertex to the operands, if a match can end there.
    #[inline(always)]
    fn add_end(&mut self, system: &System, node: NodeId) {
        if let Some(place) = system.places.of(node).filter(|place| place.position.accepts()) {
            let new = self.vertices.len() as u32;
            let number = self.numbers.get_or_insert(place.vertex, new);
            if number == new {
                self.vertices.push(place.vertex);
            }
            self.operands.push(SetId::single(number));
        }
    }

    #[inline]
    fn check(&mut self, budget: &dyn Budget) -> Result<(), Stopped> {
        if self.work + self.pool.work() < self.next_check {
            return Ok(());
        }
        self.next_check = self.work + self.pool.work() + CHECK_EVERY;
        self.held.resize(self.bytes(), budget)
    }

    pub fn bytes(&self) -> usize {
        let lists = 4 * (self.vertices.len() + self.visited_in.len() + self.operands.capacity());
        self.pool.bytes() + size_of_val(&self.rows[..]) + self.numbers.bytes() + lists
    }
}
