//! Some matrices again, with their vertices numbered densely, from the leaves of a hierarchy to its top.
//!
//! A sweep then reads memory nearly in order. A layout is an index of the
//! matrices, as their transposes are: it holds no match of any grammar.

use confed_matrix::{Matrix, MatrixId, Ranks};
use rayon::prelude::*;

use super::lists::Lists;
use super::order::{Block, Order};

/// What a layout is made of: the edges of one label in one direction.
pub(crate) struct Edges<'a> {
    /// Each with its transpose.
    pub matrices: Vec<(&'a Matrix, &'a Matrix)>,
    /// Whether they lead down the hierarchy.
    pub descend: bool,
}

/// Recognises what a layout is made of, without keeping it in memory.
pub(crate) struct LayoutKey(Vec<(Vec<MatrixId>, bool)>);

impl LayoutKey {
    pub fn of(edges: &[Edges]) -> Self {
        let ids = |edges: &Edges| edges.matrices.iter().map(|(matrix, _)| MatrixId::of(matrix)).collect();
        Self(edges.iter().map(|edges| (ids(edges), edges.descend)).collect())
    }

    pub fn is(&self, edges: &[Edges]) -> bool {
        let are_same = |((ids, descend), edges): (&(Vec<MatrixId>, bool), &Edges)| {
            *descend == edges.descend
                && ids.len() == edges.matrices.len()
                && ids.iter().zip(&edges.matrices).all(|(id, (matrix, _))| id.is(matrix))
        };
        self.0.len() == edges.len() && self.0.iter().zip(edges).all(are_same)
    }

    pub fn is_stale(&self) -> bool {
        self.0.iter().flat_map(|(ids, _)| ids).any(MatrixId::is_gone)
    }
}

#[derive(Debug)]
pub(crate) struct Layout {
    /// A vertex's rank among all, and by rank its number.
    ranks: Ranks,
    numbers: Vec<u32>,
    /// By number, which starts at 1.
    pub(super) vertices: Vec<u32>,
    /// One for each of the [`Edges`].
    pub(super) lists: Vec<Lists>,
    /// They follow each other, and cover all vertices.
    pub(super) blocks: Vec<Block>,
    /// By number.
    pub(super) block_of: Vec<u32>,
}

impl Layout {
    /// The most bytes that it takes to make one.
    pub fn bytes_for(edges: &[Edges]) -> usize {
        let matrices = || edges.iter().flat_map(|edges| &edges.matrices);
        let vertices = matrices().map(|(forth, back)| forth.row_count() + back.row_count()).sum::<usize>();
        let span =
            matrices().flat_map(|&(forth, back)| [forth, back]).filter_map(|side| side.row_numbers().last().copied());
        let vertices = vertices.min(span.max().map_or(0, |last| last as usize + 1));
        (16 + 12 * edges.len()) * vertices + 8 * matrices().map(|(forth, _)| forth.len()).sum::<usize>()
    }

    /// `None` if the vertices lie too far apart to be ranked.
    pub fn new(edges: &[Edges]) -> Option<Self> {
        let sides = edges.iter().flat_map(|edges| &edges.matrices).flat_map(|&(forth, back)| [forth, back]);
        let rows = Vec::from_iter(sides.map(Matrix::row_numbers));
        let ranks = Ranks::over(&rows, 4 * rows.iter().map(|rows| rows.len()).sum::<usize>())?;
        let descents = edges.iter().filter(|edges| edges.descend).flat_map(|edges| &edges.matrices);
        let Order { numbers, blocks, block_of } = Order::new(&ranks, &Vec::from_iter(descents.map(|sides| sides.0)))?;
        let mut vertices = vec![0; numbers.len() + 1];
        ranks.rows().zip(&numbers).for_each(|(vertex, &number)| vertices[number as usize] = vertex);
        let number = |vertex| numbers[ranks.find(vertex).1 as usize];
        let lists = edges.par_iter().map(|edges| Lists::renumbered(&edges.matrices, vertices.len(), number)).collect();
        Some(Self { ranks, numbers, vertices, lists, blocks, block_of })
    }

    #[inline]
    pub(super) fn number(&self, vertex: u32) -> Option<u32> {
        let (is_there, rank) = self.ranks.find(vertex);
        is_there.then(|| self.numbers[rank as usize])
    }

    pub fn bytes(&self) -> usize {
        let lists: usize = self.lists.iter().map(Lists::bytes).sum();
        self.ranks.bytes() + 12 * self.vertices.len() + size_of_val(&self.blocks[..]) + lists
    }
}
