//! What all passes of a census share: the graph, with its nodes grouped by their neighbourhood signatures.

use std::sync::atomic::{AtomicBool, Ordering};

use confed_segment::{DiskFault, Space, Zeroed};
use foldhash::HashMap;
use parking_lot::Mutex;
use rayon::prelude::*;

use super::adjacency::{Adjacency, BLOCK};
use super::links::NO_NODE;
use super::upward::Upward;
use crate::labelled_graph::LabelledGraph;
use crate::labels::Label;
use crate::level::LevelBuilder;
use crate::resources::Resources;
use crate::shape::{HalfEdge, Instance, Node, Shape};
use crate::terms::Places;

pub(crate) struct Census<'a> {
    pub(super) adjacency: Adjacency,
    pub(super) upward: Upward,
    /// For each node, the representative of its signature: one of the nodes that have it.
    pub(super) representatives: Zeroed<u32>,
    /// The bytes that a pass may spend on remembering what it has seen.
    pub(super) memory: usize,
    stop: &'a AtomicBool,
}

impl<'a> Census<'a> {
    pub fn new(
        graph: LabelledGraph<'_>,
        places: &Places,
        space: &Space,
        stop: &'a AtomicBool,
    ) -> Result<Self, DiskFault> {
        let adjacency = Adjacency::of(graph, Resources::of(graph, places, space)?, space)?;
        let (representatives, upward) =
            rayon::join(|| representatives(&adjacency, space), || Upward::of(&adjacency, space));
        Ok(Self { upward: upward?, representatives: representatives?, adjacency, memory: space.memory() / 4, stop })
    }

    pub(super) fn should_stop(&self, builder: &LevelBuilder) -> bool {
        builder.is_over_budget() || self.stop.load(Ordering::Relaxed)
    }

    /// Adds the pattern that these edges make. Each is given as a node, a half-edge of it, and the neighbour there.
    /// An edge's node is that of the first edge, or the neighbour of an earlier one.
    pub(super) fn add(&self, edges: &[(u32, HalfEdge, u32)], builder: &mut LevelBuilder) {
        let mut shape = Shape::node(self.adjacency.label(edges[0].0));
        let mut nodes = Instance::from_slice(&[edges[0].0]);
        for &(node, half, neighbour) in edges {
            let position = |node| nodes.iter().position(|&known| known == node).map(|position| position as Node);
            let near = position(node).expect("the edges are connected");
            if let Some(far) = position(neighbour) {
                shape = shape.with_edge(near, half, far);
            } else {
                shape = shape.with_half_edge(near, half);
                nodes.extend((neighbour != NO_NODE).then_some(neighbour));
            }
        }
        nodes.iter_mut().for_each(|node| *node = self.adjacency.terms.at(*node as usize));
        builder.add(&shape, &nodes);
    }
}

/// Where there are more signatures than fit in memory, some get several representatives, which only costs time.
fn representatives(adjacency: &Adjacency, space: &Space) -> Result<Zeroed<u32>, DiskFault> {
    let mut all = Zeroed::new(adjacency.nodes().len(), space)?;
    let shared = Mutex::new((HashMap::<Vec<u64>, u32>::default(), 0));
    let representative = |signature: &Vec<u64>, node| {
        let (known, bytes) = &mut *shared.lock();
        if *bytes > space.memory() / 4 {
            (*known, *bytes) = Default::default();
        }
        *known.entry(signature.clone()).or_insert_with(|| {
            *bytes += 64 + size_of_val(&signature[..]);
            node
        })
    };
    all.par_chunks_mut(BLOCK).enumerate().for_each(|(block, representatives)| {
        let (mut known, mut signature) = (HashMap::default(), Vec::new());
        for (node, own) in ((block * BLOCK) as u32..).zip(representatives) {
            signature.clear();
            signature.push(adjacency.label(node).0.into());
            signature.extend(adjacency.sample(node).map(|link| link.kind()));
            let found = known.get(&signature).copied();
            *own = found.unwrap_or_else(|| *known.entry(signature.clone()).or_insert(representative(&signature, node)));
        }
    });
    Ok(all)
}

/// Numbers the half-edges of labels, so that a few small numbers identify a pattern that was seen.
#[derive(Default)]
pub(super) struct HalfEdgeNumbers(HashMap<(Label, HalfEdge), u32>);

impl HalfEdgeNumbers {
    pub fn of(&mut self, label: Label, half: HalfEdge) -> u32 {
        let next = self.0.len() as u32;
        *self.0.entry((label, half)).or_insert(next)
    }
}
