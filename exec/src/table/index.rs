//! Some rows of a table by key, and within a key by the rank of a value. So a key and a range of ranks are a range of
//! positions.
//!
//! For each further value, a tree has the least and the greatest rank of each stretch of positions. A search skips the
//! stretches that lie outside its bounds, as in an interval tree.

use std::ops::Range;

use confed_sparql::algebra::Var;

use crate::Batch;
use crate::row_set::{ABSENT, RowSet};

pub(super) struct Index {
    /// The variables of the key.
    pub vars: Vec<Var>,
    keys: RowSet,
    /// By the number of a key, its first position. One more ends the last.
    starts: Vec<u32>,
    /// By position, the row of the table and its first rank.
    pub rows: Vec<u32>,
    ranks: Vec<u32>,
    /// Node 1 is the root, the children of node `n` are `2n` and `2n + 1`, and the second half are the positions.
    trees: Vec<Vec<[u32; 2]>>,
}

impl Index {
    /// About what a row takes.
    pub fn row_bytes(key_width: usize, rank_width: usize) -> usize {
        40 + 8 * key_width + 32 * rank_width
    }

    /// `ranks` has a list for each value, by row of the table.
    pub fn new(table: &Batch, members: &[u32], vars: Vec<Var>, ranks: &[&[u32]]) -> Self {
        let mut keys = RowSet::new(vars.len());
        let numbers = keys.insert_all(&table.gather_if(members, |var| vars.contains(&var)), &vars).0;
        keys.index();
        let mut starts = vec![0; keys.len() + 2];
        numbers.iter().for_each(|&number| starts[number as usize + 2] += 1);
        (2..starts.len()).for_each(|key| starts[key] += starts[key - 1]);
        let mut rows = vec![0; members.len()];
        for (&number, &row) in numbers.iter().zip(members) {
            rows[starts[number as usize + 1] as usize] = row;
            starts[number as usize + 1] += 1;
        }
        starts.pop();
        let Some((first, further)) = ranks.split_first() else {
            return Self { vars, keys, starts, rows, ranks: Vec::new(), trees: Vec::new() };
        };
        for span in starts.windows(2) {
            rows[span[0] as usize..span[1] as usize].sort_by_key(|&row| first[row as usize]);
        }
        let trees = further.iter().map(|ranks| tree(rows.iter().map(|&row| ranks[row as usize]))).collect();
        Self { vars, keys, starts, ranks: rows.iter().map(|&row| first[row as usize]).collect(), rows, trees }
    }

    /// For each row of the batch, the positions of its key.
    pub fn find_all(&self, batch: &Batch) -> impl ExactSizeIterator<Item = Range<u32>> + use<'_> {
        self.keys.find_all(batch, &self.vars).into_iter().map(|key| match key {
            ABSENT => 0..0,
            _ => self.starts[key as usize]..self.starts[key as usize + 1],
        })
    }

    /// Those of one key's positions whose first rank is within bounds.
    pub fn narrowed(&self, positions: Range<u32>, bounds: &Range<u32>) -> Range<u32> {
        let ranks = &self.ranks[positions.start as usize..positions.end as usize];
        let place = |bound| positions.start + ranks.partition_point(|&rank| rank < bound) as u32;
        place(bounds.start)..place(bounds.end)
    }

    /// Takes off the start of `positions` a run of at most `room` whose further ranks are within bounds.
    #[inline]
    pub fn take_run(&self, positions: &mut Range<u32>, bounds: &[Range<u32>], room: usize) -> Range<u32> {
        let mut len = room.min(positions.len()) as u32;
        if !self.trees.is_empty() {
            positions.start = self.first_within(positions, bounds);
            len = u32::from(positions.start < positions.end);
        }
        positions.start += len;
        positions.start - len..positions.start
    }

    /// The end of `positions` if there is none.
    fn first_within(&self, positions: &Range<u32>, bounds: &[Range<u32>]) -> u32 {
        let leaves = self.trees[0].len() / 2;
        let may_match = |node: usize| {
            self.trees
                .iter()
                .zip(bounds)
                .all(|(tree, bounds)| tree[node][0] < bounds.end && tree[node][1] >= bounds.start)
        };
        // Each node that is looked at starts where the last one that was ruled out ends.
        let (mut node, mut height) = (leaves + positions.start as usize, 0);
        while (node << height) - leaves < positions.end as usize {
            if !may_match(node) {
                let up = (node + 1).trailing_zeros().min(leaves.ilog2() - height);
                (node, height) = ((node + 1) >> up, height + up);
            } else if height == 0 {
                return (node - leaves) as u32;
            } else {
                (node, height) = (2 * node, height - 1);
            }
        }
        positions.end
    }
}

fn tree(ranks: impl ExactSizeIterator<Item = u32>) -> Vec<[u32; 2]> {
    let leaves = ranks.len().next_power_of_two();
    let mut nodes = vec![[u32::MAX, 0]; 2 * leaves];
    nodes[leaves..].iter_mut().zip(ranks).for_each(|(node, rank)| *node = [rank; 2]);
    for node in (1..leaves).rev() {
        let (left, right) = (nodes[2 * node], nodes[2 * node + 1]);
        nodes[node] = [left[0].min(right[0]), left[1].max(right[1])];
    }
    nodes
}
