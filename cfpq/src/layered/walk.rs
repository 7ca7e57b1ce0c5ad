//! Takes the steps of a program for one block.

use std::ops::Range;

use super::layout::Layout;
use super::lists::END;
use super::order::{Block, HUB_DEGREE};
use super::program::{Branch, Step};
use super::rows::BlockRows;
use super::stream::{Seen, Stream, TooMany};

/// A branch that can end at no more vertices than this, such as types, leaves off once a hub has reached them all.
const FEW_ENDS: usize = 8;

/// The rows that a block may be made of.
#[derive(Clone, Copy)]
pub(super) struct Readable<'a> {
    /// Those of the first blocks, as far as it needs them.
    pub earlier: &'a [&'a BlockRows],
    /// In a cycle: its own, as far as they are known.
    pub own: &'a BlockRows,
    /// The rows of the vertices before this one are empty, as those of leaves mostly are. `None` if all are.
    pub first: Option<u32>,
}

/// One thread's means of computing rows.
pub(super) struct Walker<'a> {
    branches: &'a [Branch],
    /// By branch and step: where it has led.
    streams: Vec<Vec<Stream>>,
    united: Stream,
    pub steps: Steps<'a>,
}

impl<'a> Walker<'a> {
    pub fn new(branches: &'a [Branch], layout: &'a Layout) -> Self {
        let streams = branches.iter().map(|branch| branch.iter().map(|_| Stream::default()).collect()).collect();
        let steps =
            Steps { layout, seen: Seen::new(layout.vertices.len()), with_rows: Stream::default(), allowance: 0 };
        Self { branches, streams, united: Stream::default(), steps }
    }

    pub fn rows(&mut self, block: &Block, rows: Readable) -> Result<BlockRows, TooMany> {
        for (branch, streams) in self.branches.iter().zip(&mut self.streams) {
            self.steps.take_branch(branch, streams, block.vertices.clone(), rows)?;
        }
        let branches = self.branches.iter().zip(&self.streams);
        let mut found = Vec::from_iter(branches.flat_map(|(branch, streams)| accepted(branch, streams)));
        if found.is_empty() {
            return Ok(BlockRows::default());
        }
        Ok(self.united.unite(&mut found, block.vertices.clone(), &mut self.steps.seen))
    }

    pub fn bytes(&self) -> usize {
        self.steps.seen.bytes()
            + self
                .streams
                .iter()
                .flatten()
                .chain([&self.united, &self.steps.with_rows])
                .map(Stream::bytes)
                .sum::<usize>()
    }
}

/// The streams that go into the rows.
fn accepted<'a>(branch: &[Step], streams: &'a [Stream]) -> impl Iterator<Item = &'a [u32]> {
    let accepted = branch.iter().zip(streams).filter(|(step, _)| step.accepts);
    accepted.map(|(_, stream)| stream.items()).filter(|items| !items.is_empty())
}

pub(super) struct Steps<'a> {
    layout: &'a Layout,
    seen: Seen,
    /// The children that may have rows.
    with_rows: Stream,
    /// How many more vertices they may reach.
    pub allowance: usize,
}

impl Steps<'_> {
    fn take_branch(
        &mut self,
        branch: &[Step],
        streams: &mut [Stream],
        block: Range<u32>,
        rows: Readable,
    ) -> Result<(), TooMany> {
        let first = &self.layout.lists[branch[0].edges.expect("a branch starts with an edge")];
        if block.len() == 1
            && first.of(block.start).len() > HUB_DEGREE
            && let Some(ends) = self.few_ends(branch)
        {
            return self.take_branch_in_pieces(branch, streams, first.of(block.start), ends, rows);
        }
        streams[0].read(first, block.clone());
        self.go_on(branch, streams, block.len(), rows)
    }

    /// Takes the steps after the first, for a block of so many vertices.
    fn go_on(&mut self, branch: &[Step], streams: &mut [Stream], count: usize, rows: Readable) -> Result<(), TooMany> {
        self.spend(&streams[0])?;
        for (position, step) in branch.iter().enumerate() {
            let Some(after) = step.after else { continue };
            let (earlier, later) = streams.split_at_mut(position);
            let (from, stream) = (earlier[after].items(), &mut later[0]);
            stream.clear();
            let from = match (step.edges, rows.first) {
                (Some(edges), _) => {
                    stream.follow(&self.layout.lists[edges], from, self.allowance)?;
                    from
                }
                (None, Some(first)) => {
                    self.with_rows.filter(from, first);
                    let (from, blocks) = (self.with_rows.items(), &self.layout.block_of[..]);
                    let rows_of = |child: u32| rows.earlier.get(blocks[child as usize] as usize).unwrap_or(&rows.own);
                    stream.gather(from, self.allowance, |child| rows_of(child).place_of(child))?;
                    from
                }
                (None, None) => continue,
            };
            // From one vertex each, there are no repeats.
            let may_repeat = from.len() > 2 * count;
            self.spend(stream)?;
            if stream.items().len() == count {
                stream.clear();
            } else if step.goes_on && may_repeat {
                stream.dedup(&mut self.seen);
            }
        }
        Ok(())
    }

    fn spend(&mut self, reached: &Stream) -> Result<(), TooMany> {
        self.allowance = self.allowance.checked_sub(reached.items().len()).ok_or(TooMany)?;
        Ok(())
    }

    /// At most how many vertices the branch can end at, if those are few.
    fn few_ends(&self, branch: &[Step]) -> Option<usize> {
        let mut last = branch.iter().filter(|step| step.accepts).map(|step| step.edges);
        let edges = last.next()??;
        Some(self.layout.lists[edges].different)
            .filter(|&ends| ends <= FEW_ENDS && last.all(|other| other == Some(edges)))
    }

    /// For one vertex, whose first step leads to `heads`.
    fn take_branch_in_pieces(
        &mut self,
        branch: &[Step],
        streams: &mut [Stream],
        heads: &[u32],
        ends: usize,
        rows: Readable,
    ) -> Result<(), TooMany> {
        let mut found = Vec::new();
        for piece in heads.chunks(HUB_DEGREE) {
            streams[0].set(piece);
            self.go_on(branch, streams, 1, rows)?;
            for &end in accepted(branch, streams).flatten() {
                if end != END && !found.contains(&end) {
                    found.push(end);
                }
            }
            if found.len() == ends {
                break;
            }
        }
        if let Some(position) = branch.iter().position(|step| step.accepts) {
            streams[position].set(&found);
        }
        Ok(())
    }
}
