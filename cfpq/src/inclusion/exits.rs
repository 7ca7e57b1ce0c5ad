//! The vertices at which a call can end and its caller go on, numbered densely as they are found.
//!
//! Only these *exits* matter while calls are being resolved. In a program they are the few nodes that have a return edge.

use confed_matrix::{AscendingSet, Words};
use hashbrown::HashMap;

use super::vertex_map::VertexMap;
use crate::components::Adjacency;
use crate::machine::StateId;
use crate::product::{Domain, NO_TEXT, Product};

/// The number that no exit gets, for the caller to use.
pub(super) const SPARE: u32 = 0;

/// Stands for the exits at which one state can go on with one text.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct MaskId(u32);

/// The mask of all exits.
const ALL: MaskId = MaskId(0);

/// A Bloom filter of boxes: bit `entry % 64` for each.
type Boxes = u64;

pub(super) struct Exits {
    /// For each vertex at which a match ends: the boxes whose callers can go on from it, and its number once it has one.
    ends: Vec<(Boxes, u32)>,
    positions: VertexMap,
    /// By number.
    vertices: Vec<u32>,
    masks: Vec<AscendingSet>,
    mask_ids: HashMap<(StateId, u32), MaskId>,
    mask_entries: usize,
    /// By state: the boxes that return to it.
    returning: Vec<Boxes>,
    /// Those that return to a state which may go on anywhere.
    returning_anywhere: Boxes,
    /// By entry: the boxes that end where this one does, since they call it last.
    ending_alike: Vec<Boxes>,
}

impl Exits {
    pub fn new(product: &Product) -> Self {
        let (machine, domains) = (product.machine(), &product.returns().domains);
        let (mut returning, mut returning_anywhere) = (vec![0; machine.states.len()], 0);
        for (callee, state) in machine.calls().filter_map(|(_, callee, after)| Some((callee, after.next? as usize))) {
            returning[state] |= bit(callee);
            returning_anywhere |= if domains[state] == Domain::Anywhere { bit(callee) } else { 0 };
        }
        let last_calls = machine.calls().filter(|call| call.2.accepts).map(|(caller, callee, _)| (callee, caller));
        let (callers, mut ending_alike) = (Adjacency::new(returning.len(), last_calls), vec![0; returning.len()]);
        callers.components(machine.entries(), |entries| {
            let above = entries.iter().flat_map(|&entry| callers.of(entry)).map(|&entry| ending_alike[entry as usize]);
            let all = above.chain(entries.iter().copied().map(bit)).fold(0, |all, boxes| all | boxes);
            entries.iter().for_each(|&entry| ending_alike[entry as usize] = all);
        });
        Self {
            ends: Vec::new(),
            positions: VertexMap::default(),
            vertices: vec![u32::MAX],
            masks: vec![AscendingSet::default()],
            mask_ids: HashMap::new(),
            mask_entries: 0,
            returning,
            returning_anywhere,
            ending_alike,
        }
    }

    /// The number of a vertex at which the box at `entry` ends. `None` only if no caller can go on from there.
    #[inline]
    pub fn number(&mut self, product: &Product, entry: StateId, vertex: u32) -> Option<u32> {
        let (returns, new) = (&product.returns().by_edge, self.ends.len() as u32);
        let position = self.positions.get_or_insert(vertex, new);
        if position == new {
            let mut wanted = self.returning_anywhere;
            returns.at(vertex, &product.bytes, |&(state, _), _| wanted |= self.returning[state as usize]);
            self.ends.push((wanted, SPARE));
        }
        let (wanted, mut number) = self.ends[position as usize];
        if wanted & self.ending_alike[entry as usize] == 0 {
            return None;
        }
        if number == SPARE {
            number = self.vertices.len() as u32;
            self.ends[position as usize].1 = number;
            self.vertices.push(vertex);
            self.masks[ALL.0 as usize].push(number);
            returns.at(vertex, &product.bytes, |&(state, text), _| {
                let mask = self.mask_for(state, text);
                self.masks[mask.0 as usize].push(number);
                self.mask_entries += 1;
            });
        }
        Some(number)
    }

    #[inline]
    pub fn vertex(&self, number: u32) -> u32 {
        self.vertices[number as usize]
    }

    /// For a call that returns to `state` with this text.
    pub fn mask_id(&mut self, product: &Product, state: StateId, text: u32) -> MaskId {
        match product.returns().domains[state as usize] {
            Domain::Anywhere | Domain::Unused => ALL,
            Domain::ByEdge => self.mask_for(state, NO_TEXT),
            Domain::ByText => self.mask_for(state, text),
        }
    }

    fn mask_for(&mut self, state: StateId, text: u32) -> MaskId {
        *self.mask_ids.entry((state, text)).or_insert_with(|| {
            self.masks.push(AscendingSet::default());
            MaskId(self.masks.len() as u32 - 1)
        })
    }

    #[inline]
    pub fn mask(&self, id: MaskId) -> Words<'_> {
        self.masks[id.0 as usize].words()
    }

    pub fn bytes(&self) -> usize {
        self.positions.bytes()
            + size_of_val(&self.ends[..])
            + 4 * self.vertices.len()
            + 128 * self.masks.len()
            + 12 * self.mask_entries
    }
}

fn bit(entry: StateId) -> Boxes {
    1 << (entry % 64)
}
