//! The adjacency lists that a census reads: one link for each neighbour of each resource, in bounded memory.

use confed_segment::{Array, DiskFault, Space, Spool};
use parking_lot::Mutex;
use rayon::prelude::*;

use super::links::{Bundles, Link, LinkBlock, MAX_LINKS_OF_A_KIND};
use crate::labelled_graph::LabelledGraph;
use crate::labels::Label;
use crate::resources::Resources;
use crate::shape::HalfEdge;

/// The nodes that one thread works on at a time. Their links should fit a core's cache.
pub(super) const BLOCK: usize = 1 << 14;

pub(super) struct Adjacency {
    resources: Resources,
    /// The id of each node.
    pub terms: Array<u32>,
    /// Where each node's links start, and where the last end.
    starts: Array<u64>,
    links: Array<Link>,
    bundles: Bundles,
}

impl Adjacency {
    pub fn of(graph: LabelledGraph<'_>, resources: Resources, space: &Space) -> Result<Self, DiskFault> {
        let (mut terms, mut starts, mut links) = (Spool::new(space), Spool::new(space), Spool::new(space));
        resources.terms().try_for_each(|term| terms.push(term))?;
        let (terms, bundles) = (terms.finish()?, Mutex::new(Bundles::of(graph)));
        let matrices = Vec::from_iter(graph.relations().flat_map(|(_, own)| [own.forward(), own.backward()]));
        let at_once = 2 * rayon::current_num_threads();
        let shared = &space.clone().with_memory(space.memory() / at_once.div_ceil(4));
        let mut append = |blocks: Vec<LinkBlock>| {
            for (block, span) in blocks.iter().flat_map(|block| block.spans.iter().map(move |span| (block, span))) {
                starts.push(links.len() as u64)?;
                block.links[span.clone()].chunks(BLOCK).try_for_each(|some| links.extend(some))?;
            }
            space.check()
        };
        // While one round of blocks is appended, the next is made.
        let mut made = Vec::new();
        for round in terms.all().chunks(at_once * BLOCK) {
            let block = |terms| LinkBlock::of(terms, &matrices, &resources, &bundles, shared);
            let (appended, next) = rayon::join(|| append(made), || round.par_chunks(BLOCK).map(block).collect());
            made = appended.and(next)?;
        }
        append(made)?;
        starts.push(links.len() as u64)?;
        Ok(Self { resources, terms, starts: starts.finish()?, links: links.finish()?, bundles: bundles.into_inner() })
    }

    pub fn nodes(&self) -> std::ops::Range<u32> {
        0..self.resources.count() as u32
    }

    #[inline]
    pub fn label(&self, node: u32) -> Label {
        self.resources.label(node)
    }

    /// Sorted by kind.
    #[inline]
    pub fn links(&self, node: u32) -> &[Link] {
        let starts = self.starts.get(node as usize..node as usize + 2);
        self.links.get(starts[0] as usize..starts[1] as usize)
    }

    /// The first few of each kind among a node's links.
    #[inline]
    pub fn sample(&self, node: u32) -> impl Iterator<Item = Link> {
        let links = self.links(node);
        let is_early =
            move |&at: &usize| at < MAX_LINKS_OF_A_KIND || links[at - MAX_LINKS_OF_A_KIND].kind() != links[at].kind();
        (0..links.len()).filter(is_early).map(|at| links[at])
    }

    /// The edges of a link.
    pub fn half_edges(&self, link: Link) -> impl Iterator<Item = HalfEdge> {
        let edges = self.bundles.edges[link.bundle as usize].iter();
        edges.map(move |&(predicate, incoming)| HalfEdge { predicate, incoming, far: Label(link.far) })
    }
}
