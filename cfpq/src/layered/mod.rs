//! All rows of a rule such as `down / S? / up`, in one sweep over a hierarchy from its leaves to its top.
//!
//! Such rows are small and all differ, so nothing can be shared and the cost is that of touching memory. The sweep works on a
//! [`Layout`], in which the rows that a row is made of come before it. A row is a plain list.
//!
//! - [`program`] is the rule, as steps, and [`layout`], [`order`] and [`lists`] are the graph.
//! - [`sweep`] deals the layout's blocks to threads, and [`walk`] takes the steps for one block, in [`stream`]s.
//! - [`rows`] keeps what they find.

mod layout;
mod lists;
mod order;
mod program;
mod rows;
mod stream;
mod sweep;
mod walk;

use std::hint::black_box;
use std::sync::Arc;

pub(crate) use self::layout::{Edges, Layout, LayoutKey};
pub(crate) use self::program::Program;
use self::rows::BlockRows;
use crate::{Budget, Stopped};

/// More would push the first out of the cache again.
const MAX_PREFETCHED: usize = 4096;

/// The row of every vertex. A row may omit its own vertex, if that is a target only by the empty path.
#[derive(Debug)]
pub(crate) struct SweptRows {
    layout: Arc<Layout>,
    /// By block.
    rows: Vec<BlockRows>,
}

#[derive(Clone, Copy)]
pub(crate) struct SweptRow<'a> {
    pub numbers: &'a [u32],
    layout: &'a Layout,
}

impl SweptRow<'_> {
    pub fn contains(self, vertex: u32) -> bool {
        self.layout.number(vertex).is_some_and(|number| self.numbers.contains(&number))
    }

    pub fn append_to(self, vertices: &mut Vec<u32>) {
        vertices.extend(self.numbers.iter().map(|&number| self.layout.vertices[number as usize]));
    }
}

impl SweptRows {
    /// `None` if the rows prove too large. Leaves nothing reserved.
    pub fn new(
        program: &Program,
        layout: Arc<Layout>,
        threads: Option<usize>,
        budget: &dyn Budget,
    ) -> Result<Option<Self>, Stopped> {
        Ok(sweep::run(program, &layout, threads, budget)?.map(|rows| Self { layout, rows }))
    }

    #[inline]
    pub fn row(&self, vertex: u32) -> SweptRow<'_> {
        SweptRow { numbers: self.layout.number(vertex).map_or(&[], |number| self.of(number)), layout: &self.layout }
    }

    #[inline]
    fn of(&self, number: u32) -> &[u32] {
        self.rows[self.layout.block_of[number as usize] as usize].of(number)
    }

    /// For rows that are about to be read one by one. In these short loops their cache misses overlap.
    pub fn prefetch(&self, vertices: &[u32]) {
        let numbers =
            Vec::from_iter(vertices.iter().take(MAX_PREFETCHED).filter_map(|&vertex| self.layout.number(vertex)));
        black_box(numbers.into_iter().map(|number| self.of(number).len()).sum::<usize>());
    }

    /// The vertices in all rows.
    pub fn total(&self) -> usize {
        self.rows[1..].iter().map(BlockRows::size).sum()
    }

    /// Without the layout.
    pub fn bytes(&self) -> usize {
        self.rows.iter().map(BlockRows::bytes).sum()
    }

    pub fn layout(&self) -> &Arc<Layout> {
        &self.layout
    }
}
