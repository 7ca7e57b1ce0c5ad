//! The order of a layout, and its blocks: the leaves of the hierarchy, in the order of their parents, and then those parents.
//!
//! They come in postorder, so that relatives lie close together. But each window of that order is sorted by height, since
//! vertices of one height do not depend on each other.

use std::ops::Range;

use confed_matrix::{Matrix, Ranks};

use crate::components::Adjacency;

/// A vertex with more children than this is a hub, and has a block to itself.
pub(super) const HUB_DEGREE: usize = 256;
/// The parents in one window.
const WINDOW: usize = 1 << 16;
/// What a block of this many leaves, or parents, touches fits in the processor's own cache.
const LEAVES_PER_BLOCK: usize = 1024;
const PARENTS_PER_BLOCK: usize = 512;
/// Near the top there are few vertices, with large rows. Each tier has enough blocks to share among threads.
const BLOCKS_PER_TIER: usize = 16;
/// A hierarchy is too deep and narrow for blocks if it has more than one for so many vertices, beyond those of its top.
const VERTICES_PER_BLOCK: usize = 8;
const TOP_BLOCKS: usize = 2048;
const UNNUMBERED: u32 = u32::MAX;

/// Vertices whose children all come before them, or else the members of some cycles.
#[derive(Debug)]
pub(super) struct Block {
    pub vertices: Range<u32>,
    pub has_cycles: bool,
    /// The first so many blocks hold all children of its vertices that it does not hold itself. They all come before it.
    pub needs: u32,
}

pub(super) struct Order {
    /// By rank, from 1 on.
    pub numbers: Vec<u32>,
    /// The first has only the number 0.
    pub blocks: Vec<Block>,
    /// By number.
    pub block_of: Vec<u32>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Plain,
    InCycle,
    Hub,
}

/// Parents of one tier may share a block.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Tier {
    window: u32,
    height: u32,
    kind: Kind,
}

struct Parent {
    /// Among the parents.
    rank: u32,
    tier: Tier,
    starts_component: bool,
}

impl Order {
    /// `descents` lead from each vertex to its children. `ranks` has all vertices. `None` if blocks do not suit them.
    pub fn new(ranks: &Ranks, descents: &[&Matrix]) -> Option<Self> {
        let parent_ranks =
            Ranks::over(&Vec::from_iter(descents.iter().map(|matrix| matrix.row_numbers())), usize::MAX)?;
        let (hierarchy, parents) = sorted_parents(&parent_ranks, descents);
        let leaves = ranks.count() - parents.len();
        let mut blocks = blocks(leaves, &parents);
        if blocks.len() > TOP_BLOCKS + ranks.count() / VERTICES_PER_BLOCK {
            return None;
        }
        let block_of =
            Vec::from_iter(blocks.iter().zip(0..).flat_map(|(block, at)| block.vertices.clone().map(move |_| at)));

        let vertices = Vec::from_iter(parent_ranks.rows());
        let (mut numbers, mut block_of_parent) = (vec![UNNUMBERED; ranks.count()], vec![0; parents.len()]);
        for (parent, number) in parents.iter().zip(1 + leaves..) {
            numbers[ranks.find(vertices[parent.rank as usize]).1 as usize] = number as u32;
            block_of_parent[parent.rank as usize] = block_of[number];
        }
        let mut next_leaf = 1;
        let mut number_if_new = |rank: usize| {
            let is_new = numbers[rank] == UNNUMBERED;
            numbers[rank] = if is_new { next_leaf } else { numbers[rank] };
            next_leaf += u32::from(is_new);
        };
        for matrix in descents {
            for children in parents.iter().map(|parent| matrix.row(vertices[parent.rank as usize])) {
                children.iter().for_each(|&child| number_if_new(ranks.find(child).1 as usize));
            }
        }
        (0..ranks.count()).for_each(number_if_new);

        // Numbers start at 1, so the count of the leaves is the number of the last.
        let last_block_of_leaves = block_of[leaves];
        for (parent, &own) in (0..).zip(&block_of_parent) {
            let below = hierarchy.of(parent).iter().map(|&child| block_of_parent[child as usize]);
            let last = below.filter(|&block| block != own).fold(last_block_of_leaves, u32::max);
            debug_assert!(last < own);
            blocks[own as usize].needs = blocks[own as usize].needs.max(last + 1);
        }
        Some(Self { numbers, blocks, block_of })
    }
}

/// The edges among the parents, by their `ranks`, and the parents in their order.
fn sorted_parents(ranks: &Ranks, descents: &[&Matrix]) -> (Adjacency, Vec<Parent>) {
    let (count, mut edges) = (ranks.count(), Vec::new());
    let (mut degrees, mut heights, mut is_top) = (vec![0; count], vec![0u32; count], vec![true; count]);
    for (parent, children) in descents.iter().flat_map(|matrix| matrix.rows()) {
        let parent = ranks.find(parent).1;
        degrees[parent as usize] += children.len();
        let inner = children.iter().map(|&child| ranks.find(child)).filter(|(is_parent, _)| *is_parent);
        edges.extend(inner.map(|(_, child)| (parent, child)));
    }
    let hierarchy = Adjacency::new(count, edges.iter().copied());
    edges.into_iter().for_each(|(_, child)| is_top[child as usize] = false);
    let tops = (0..count as u32).filter(|&parent| is_top[parent as usize]);

    let mut parents = Vec::with_capacity(count);
    hierarchy.components(tops.chain(0..count as u32), |members| {
        let below = members.iter().flat_map(|&member| hierarchy.of(member)).map(|&child| heights[child as usize]);
        let (height, degree) = (1 + below.max().unwrap_or(0), degrees[members[0] as usize]);
        let kind = match degree {
            _ if hierarchy.is_cyclic(members) => Kind::InCycle,
            ..=HUB_DEGREE => Kind::Plain,
            _ => Kind::Hub,
        };
        let tier = Tier { window: (parents.len() / WINDOW) as u32, height, kind };
        for &rank in members {
            heights[rank as usize] = height;
            parents.push(Parent { rank, tier, starts_component: rank == members[0] });
        }
    });
    parents.sort_by_key(|parent| parent.tier);
    (hierarchy, parents)
}

fn blocks(leaves: usize, parents: &[Parent]) -> Vec<Block> {
    let (mut blocks, mut next) = (Vec::new(), 0);
    let mut add = |count: usize, has_cycles| {
        blocks.push(Block { vertices: next..next + count as u32, has_cycles, needs: 0 });
        next += count as u32;
    };
    add(1, false);
    (0..leaves).step_by(LEAVES_PER_BLOCK).for_each(|first| add(LEAVES_PER_BLOCK.min(leaves - first), false));
    for mut run in parents.chunk_by(|a, b| a.tier == b.tier) {
        let kind = run[0].tier.kind;
        let size = if kind == Kind::Hub { 1 } else { (run.len() / BLOCKS_PER_TIER).clamp(1, PARENTS_PER_BLOCK) };
        while !run.is_empty() {
            let count = (size..run.len()).find(|&at| run[at].starts_component).unwrap_or(run.len());
            add(count, kind == Kind::InCycle);
            run = &run[count..];
        }
    }
    blocks
}
