//! What all passes of a census share: the graph, with its nodes grouped by their neighbourhood signatures.

use std::sync::atomic::{AtomicBool, Ordering};

use foldhash::HashMap;

use super::network::{NOBODY, Network};
use crate::labelled_graph::Labelled;
use crate::labels::Label;
use crate::level::Harvest;
use crate::shape::{Arm, Instance, Node, Shape};
use crate::terms::Places;

pub(crate) struct Census<'a> {
    pub(super) network: Network,
    /// The number of each node's signature.
    pub(super) signatures: Vec<u32>,
    /// A node for each signature.
    pub(super) examples: Vec<u32>,
    stop: &'a AtomicBool,
}

impl<'a> Census<'a> {
    pub fn new(graph: Labelled<'_>, places: &Places, stop: &'a AtomicBool) -> Self {
        let network = Network::of(graph, &graph.all_labels(places));
        let mut numbers = HashMap::<Vec<u64>, u32>::default();
        let (mut examples, mut sample, mut signature) = (Vec::new(), Vec::new(), Vec::new());
        let number = |node| {
            network.sample(node, &mut sample);
            signature.clear();
            signature.push(network.labels[node as usize].0.into());
            signature.extend(sample.iter().map(|link| link.sort()));
            numbers.get(&signature).copied().unwrap_or_else(|| {
                examples.push(node);
                *numbers.entry(signature.clone()).or_insert(examples.len() as u32 - 1)
            })
        };
        let signatures = network.nodes().map(number).collect();
        Self { network, signatures, examples, stop }
    }

    pub(super) fn is_over(&self, harvest: &Harvest) -> bool {
        harvest.has_enough() || self.stop.load(Ordering::Relaxed)
    }

    /// Adds the pattern that these edges make. Each is given as a node, an arm of it, and the neighbour there.
    /// An edge's node is that of the first edge, or the neighbour of an earlier one.
    pub(super) fn add(&self, edges: &[(u32, Arm, u32)], harvest: &mut Harvest) {
        let mut shape = Shape::node(self.network.labels[edges[0].0 as usize]);
        let mut nodes = Instance::from_slice(&[edges[0].0]);
        for &(node, arm, neighbour) in edges {
            let place = |node| nodes.iter().position(|&known| known == node).map(|place| place as Node);
            let near = place(node).expect("the edges are connected");
            if let Some(far) = place(neighbour) {
                shape = shape.with_edge(near, arm, far);
            } else {
                shape = shape.with_arm(near, arm);
                nodes.extend((neighbour != NOBODY).then_some(neighbour));
            }
        }
        nodes.iter_mut().for_each(|node| *node = self.network.terms[*node as usize]);
        harvest.add(&shape, &nodes);
    }
}

/// Numbers the arms of labels, so that patterns that were seen can be told by a few small numbers.
#[derive(Default)]
pub(super) struct ArmNumbers(HashMap<(Label, Arm), u32>);

impl ArmNumbers {
    pub fn of(&mut self, label: Label, arm: Arm) -> u32 {
        let next = self.0.len() as u32;
        *self.0.entry((label, arm)).or_insert(next)
    }
}
