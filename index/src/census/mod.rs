//! All patterns of two and three edges, from a few passes over the graph.
//!
//! Such a pattern is a star (some node is on every edge), a path with a middle edge, or a triangle.
//! A node's signature is its label and how many links it has of each sort, up to three. Nodes with one signature are
//! the centres of the same stars, so one of them is looked at. Links with the same arms beside them are the middle
//! of the same paths, unless a path's ends fall on one resource. Signatures cannot see triangles, which are listed.

mod network;
mod paths;
mod stars;
mod triangles;

use std::sync::atomic::{AtomicBool, Ordering};

use foldhash::HashMap;

use crate::labels::{Label, Labelled};
use crate::level::Harvest;
use crate::shape::{Arm, Instance, Node, Shape};
use crate::terms::Places;
use network::{Link, NOBODY, Network};

/// The largest size that a census finds.
pub(crate) const MAX_SIZE: usize = 3;

pub(crate) struct Census<'a> {
    network: Network,
    /// The number of each node's signature.
    signatures: Vec<u32>,
    /// A node for each signature.
    examples: Vec<u32>,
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

    /// Adds the patterns of `size` edges, until the harvest has enough or the census is stopped.
    pub fn gather(&self, size: usize, harvest: &mut Harvest) {
        stars::gather(self, size, harvest);
        if size == 3 {
            paths::gather(self, harvest);
            triangles::gather(self, harvest);
        }
    }

    fn is_over(&self, harvest: &Harvest) -> bool {
        harvest.has_enough() || self.stop.load(Ordering::Relaxed)
    }

    /// Adds the pattern that these edges make. Each is given as a node, an arm of it, and the neighbour there.
    /// An edge's node is that of the first edge, or the neighbour of an earlier one.
    fn add(&self, edges: &[(u32, Arm, u32)], harvest: &mut Harvest) {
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
struct ArmNumbers(HashMap<(Label, Arm), u32>);

impl ArmNumbers {
    fn of(&mut self, label: Label, arm: Arm) -> u32 {
        let next = self.0.len() as u32;
        *self.0.entry((label, arm)).or_insert(next)
    }
}
