//! Where a match can be, and the node that stands for each such place.

use std::cmp::Reverse;

use hashbrown::HashMap;

use super::network::NodeId;
use super::vertex_map::VertexMap;
use crate::machine::{Continuation, Machine, StateId};
use crate::product::NO_TEXT;

/// The states with the most ways in get arrays over the vertices. The others, which may be thousands, share a hash table.
const MAX_ARRAYS: usize = 16;

/// A [`Continuation`] in some box, as one number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Position(u32);

impl Position {
    const ACCEPTS: u32 = 1;
    const GOES_ON: u32 = 2;

    /// After a transition in the box at `entry`.
    #[inline]
    pub fn after(Continuation { accepts, next }: Continuation, entry: StateId) -> Self {
        Self(next.map_or(4 * entry, |next| 4 * next + Self::GOES_ON) + u32::from(accepts))
    }

    #[inline]
    pub fn at_entry(machine: &Machine, entry: StateId) -> Self {
        Self::after(Continuation { accepts: machine.state(entry).is_nullable, next: Some(entry) }, entry)
    }

    #[inline]
    pub fn accepts(self) -> bool {
        self.0 & Self::ACCEPTS != 0
    }

    #[inline]
    pub fn next(self) -> Option<StateId> {
        (self.0 & Self::GOES_ON != 0).then_some(self.0 / 4)
    }

    /// That of its box.
    #[inline]
    pub fn entry(self, machine: &Machine) -> StateId {
        machine.state(self.0 / 4).entry
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Place {
    pub position: Position,
    pub text: u32,
    pub vertex: u32,
}

impl Place {
    #[inline]
    pub fn at_entry(machine: &Machine, entry: StateId, vertex: u32) -> Self {
        Self { position: Position::at_entry(machine, entry), text: NO_TEXT, vertex }
    }
}

pub(super) struct Places {
    /// By node. A node that only unites others has none.
    places: Vec<Option<Place>>,
    /// By position: which of the arrays has its nodes, or a number past them.
    homes: Vec<u8>,
    arrays: Vec<VertexMap>,
    hashed: HashMap<Place, NodeId>,
}

impl Places {
    pub fn new(machine: &Machine) -> Self {
        let mut ways_in = vec![0; 4 * machine.states.len()];
        for (id, state) in (0..).zip(&machine.states) {
            ways_in[Position::at_entry(machine, id).0 as usize] += usize::from(state.is_entry);
            for continuation in state.transitions.iter().map(|transition| transition.continuation) {
                let has_text = continuation.next.is_some_and(|next| machine.state(next).keeps_text);
                ways_in[Position::after(continuation, state.entry).0 as usize] += usize::from(!has_text);
            }
        }
        let mut busiest = Vec::from_iter((0..ways_in.len()).filter(|&position| ways_in[position] > 0));
        if busiest.len() > MAX_ARRAYS {
            busiest.retain(|&position| ways_in[position] > 1);
            busiest.sort_by_key(|&position| Reverse(ways_in[position]));
            busiest.truncate(MAX_ARRAYS);
        }
        let mut homes = vec![u8::MAX; ways_in.len()];
        busiest.iter().zip(0..).for_each(|(&position, array)| homes[position] = array);
        let arrays = busiest.iter().map(|_| VertexMap::default()).collect();
        Self { places: Vec::new(), homes, arrays, hashed: HashMap::new() }
    }

    #[inline]
    pub fn of(&self, node: NodeId) -> Option<Place> {
        self.places[node as usize]
    }

    #[inline]
    pub fn node(&self, place: Place) -> Option<NodeId> {
        match self.arrays.get(usize::from(self.homes[place.position.0 as usize])) {
            Some(array) => array.get(place.vertex),
            None => self.hashed.get(&place).copied(),
        }
    }

    /// The node of a place, and whether it is new. Nodes are numbered as they come.
    #[inline(always)]
    pub fn insert(&mut self, place: Place) -> (NodeId, bool) {
        let new = self.places.len() as NodeId;
        let node = match self.arrays.get_mut(usize::from(self.homes[place.position.0 as usize])) {
            Some(array) => array.get_or_insert(place.vertex, new),
            None => self.insert_hashed(place, new),
        };
        if node == new {
            self.places.push(Some(place));
        }
        (node, node == new)
    }

    #[inline(never)]
    fn insert_hashed(&mut self, place: Place, new: NodeId) -> NodeId {
        *self.hashed.entry(place).or_insert(new)
    }

    pub fn insert_without_place(&mut self) {
        self.places.push(None);
    }

    pub fn bytes(&self) -> usize {
        let arrays: usize = self.arrays.iter().map(VertexMap::bytes).sum();
        size_of_val(&self.places[..]) + arrays + 17 * self.hashed.capacity()
    }
}
