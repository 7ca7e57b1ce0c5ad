//! What all passes of a census share: the graph, with its nodes grouped by their neighbourhood signatures.

use std::sync::atomic::{AtomicBool, Ordering};

use foldhash::HashMap;

use super::adjacency::{Adjacency, NO_NODE};
use crate::labelled_graph::LabelledGraph;
use crate::labels::Label;
use crate::level::LevelBuilder;
use crate::shape::{HalfEdge, Instance, Node, Shape};
use crate::terms::Places;

pub(crate) struct Census<'a> {
    pub(super) adjacency: Adjacency,
    /// The number of each node's signature.
    pub(super) signatures: Vec<u32>,
    /// A representative node for each signature.
    pub(super) representatives: Vec<u32>,
    stop: &'a AtomicBool,
}

impl<'a> Census<'a> {
    pub fn new(graph: LabelledGraph<'_>, places: &Places, stop: &'a AtomicBool) -> Self {
        let adjacency = Adjacency::of(graph, &graph.all_labels(places));
        let mut numbers = HashMap::<Vec<u64>, u32>::default();
        let (mut representatives, mut sample, mut signature) = (Vec::new(), Vec::new(), Vec::new());
        let number = |node| {
            adjacency.sample(node, &mut sample);
            signature.clear();
            signature.push(adjacency.labels[node as usize].0.into());
            signature.extend(sample.iter().map(|link| link.kind()));
            numbers.get(&signature).copied().unwrap_or_else(|| {
                representatives.push(node);
                *numbers.entry(signature.clone()).or_insert(representatives.len() as u32 - 1)
            })
        };
        let signatures = adjacency.nodes().map(number).collect();
        Self { adjacency, signatures, representatives, stop }
    }

    pub(super) fn should_stop(&self, builder: &LevelBuilder) -> bool {
        builder.is_over_budget() || self.stop.load(Ordering::Relaxed)
    }

    /// Adds the pattern that these edges make. Each is given as a node, a half-edge of it, and the neighbour there.
    /// An edge's node is that of the first edge, or the neighbour of an earlier one.
    pub(super) fn add(&self, edges: &[(u32, HalfEdge, u32)], builder: &mut LevelBuilder) {
        let mut shape = Shape::node(self.adjacency.labels[edges[0].0 as usize]);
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
        nodes.iter_mut().for_each(|node| *node = self.adjacency.terms[*node as usize]);
        builder.add(&shape, &nodes);
    }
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
