//! The order of a layout: the leaves of the hierarchy, in the order of their parents, and then those parents.
//!
//! They come in postorder, so that a vertex lies near its children. But within each window of that order, vertices of one
//! height and with equally many children lie together, so that the processor predicts the length of each loop. The sliced
//! ELLPACK format (Kreutzer and others, 2014) makes the same trade.

use std::ops::Range;

use confed_matrix::{Matrix, Ranks};

use crate::components::Adjacency;

/// Vertices with more children than this are not told apart by their number.
const MAX_DEGREE: usize = 15;
/// The parents in one window. What they touch fits in the processor's own cache.
const WINDOW: usize = 1024;
const UNNUMBERED: u32 = u32::MAX;

pub(super) struct Order {
    /// By rank.
    pub numbers: Vec<u32>,
    pub leaves: u32,
    /// Ascending: the numbers of each cycle.
    pub cycles: Vec<Range<u32>>,
}

impl Order {
    /// `descents` lead from each vertex to its children. `ranks` has all vertices.
    pub fn new(ranks: &Ranks, descents: &[&Matrix]) -> Option<Self> {
        let parents = Ranks::over(&Vec::from_iter(descents.iter().map(|matrix| matrix.row_numbers())), usize::MAX)?;
        let (mut degrees, mut edges) = (vec![0; parents.count()], Vec::new());
        for (parent, children) in descents.iter().flat_map(|matrix| matrix.rows()) {
            let parent = parents.find(parent).1;
            degrees[parent as usize] += children.len();
            let inner = children.iter().map(|&child| parents.find(child)).filter(|(is_parent, _)| *is_parent);
            edges.extend(inner.map(|(_, child)| (parent, child)));
        }
        let (hierarchy, mut is_top) =
            (Adjacency::new(parents.count(), edges.iter().copied()), vec![true; parents.count()]);
        edges.into_iter().for_each(|(_, child)| is_top[child as usize] = false);
        let tops = (0..parents.count() as u32).filter(|&parent| is_top[parent as usize]);

        // Each parent with its window, its height and its degree. The members of a cycle have the same, and stay together.
        let (mut heights, mut inner, mut cycles) = (vec![0u32; parents.count()], Vec::new(), Vec::new());
        hierarchy.components(tops.chain(0..parents.count() as u32), |members| {
            let below = members.iter().flat_map(|&member| hierarchy.of(member)).map(|&child| heights[child as usize]);
            let height = 1 + below.max().unwrap_or(0);
            let key = ((inner.len() / WINDOW) as u32, height, degrees[members[0] as usize].min(MAX_DEGREE) as u32);
            members.iter().for_each(|&member| heights[member as usize] = height);
            inner.extend(members.iter().rev().map(|&member| (key, member)));
            if hierarchy.is_cyclic(members) {
                cycles.push((members[0], members.len() as u32));
            }
        });
        inner.sort_by_key(|&(key, _)| key);

        let (vertices, leaves) = (Vec::from_iter(parents.rows()), (ranks.count() - parents.count()) as u32);
        let (mut numbers, mut next_leaf) = (vec![UNNUMBERED; ranks.count()], 0);
        let rank_of = |parent: u32| ranks.find(vertices[parent as usize]).1 as usize;
        inner.iter().zip(leaves..).for_each(|(&(_, parent), number)| numbers[rank_of(parent)] = number);
        let mut number_if_new = |rank: usize| {
            let is_new = numbers[rank] == UNNUMBERED;
            numbers[rank] = if is_new { next_leaf } else { numbers[rank] };
            next_leaf += u32::from(is_new);
        };
        for (&(_, parent), matrix) in descents.iter().flat_map(|matrix| inner.iter().map(move |inner| (inner, matrix)))
        {
            matrix.row(vertices[parent as usize]).iter().for_each(|&child| number_if_new(ranks.find(child).1 as usize));
        }
        (0..ranks.count()).for_each(number_if_new);

        let ends = cycles.into_iter().map(|(last, len)| (numbers[rank_of(last)] + 1, len));
        let mut cycles = Vec::from_iter(ends.map(|(end, len)| end - len..end));
        cycles.sort_unstable_by_key(|cycle| cycle.start);
        Some(Self { numbers, leaves, cycles })
    }
}
