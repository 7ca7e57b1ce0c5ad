//! From quads in any order to a dataset. The matrices and their transposes are built alike, side by side.

use std::collections::{BTreeMap, VecDeque};

use confed_matrix::{Matrix, Relation, Sorter, TupleSet};
use confed_segment::{DiskFault, Space};
use imbl::OrdMap;
use itertools::{Either, Itertools};

use super::{DEFAULT_GRAPH, Progress, Stage};
use crate::named_graphs::{NamedGraphs, SMALL_GRAPH};
use crate::{Dataset, Graph, GraphName, TermId, Triple};

/// In place of a graph's number.
const UNION: u32 = u32::MAX - 1;

/// About what an entry takes in a matrix.
const ENTRY_BYTES: usize = 12;

/// A smaller dataset is not worth a segment of its own.
const SEALED_QUADS: usize = 1 << 14;

pub struct DatasetBuilder {
    space: Space,
    /// Graph, predicate, subject and object; and the same with the last two swapped.
    sorters: [Sorter<4>; 2],
    names: Sorter<1>,
    last_name: GraphName,
    pushed: u64,
}

/// All that is read from a subject, or from an object.
struct Side {
    /// The graph and the predicate of each matrix, ascending.
    keys: Vec<(u32, u32)>,
    matrices: Vec<Matrix>,
    /// How many of those are sealed, and the entries of the others.
    sealed: usize,
    unsealed_entries: usize,
    graphs_by_node: TupleSet<2>,
    small: TupleSet<4>,
}

impl DatasetBuilder {
    pub fn new(space: &Space) -> Self {
        let (sorters, names) = ([Sorter::new(space), Sorter::new(space)], Sorter::new(space));
        Self { space: space.clone(), sorters, names, last_name: None, pushed: 0 }
    }

    #[inline]
    pub fn push(&mut self, name: GraphName, [subject, predicate, object]: Triple) -> Result<(), DiskFault> {
        if let Some(new) = name.filter(|_| name != self.last_name) {
            self.create(new)?;
        }
        self.pushed += 1;
        let graph = name.map_or(DEFAULT_GRAPH, |name| name.0);
        let [forward, backward] = &mut self.sorters;
        forward.push_to_buffer([graph, predicate.0, subject.0, object.0]);
        backward.push_to_buffer([graph, predicate.0, object.0, subject.0]);
        if !forward.is_full() {
            return Ok(());
        }
        let (forward, backward) = rayon::join(|| forward.spill(), || backward.spill());
        forward.and(backward)
    }

    /// Has a named graph exist, even if it gets no triple.
    pub fn create(&mut self, name: TermId) -> Result<(), DiskFault> {
        self.last_name = Some(name);
        self.names.push([name.0])
    }

    pub fn finish(self, progress: &Progress) -> Result<Dataset, DiskFault> {
        let Self { space, sorters: [forward, backward], names: mut sorter, pushed, .. } = self;
        progress.begin(Stage::WritingMatrices, 2 * pushed);
        let names = TupleSet::from_sorted(sorter.sorted()?, &space)?;
        drop(sorter);
        let side = |sorter, is_forward| Side::of(sorter, is_forward, !names.is_empty(), &space, progress);
        let (forward, backward) = rayon::join(|| side(forward, true), || side(backward, false));
        let (forward, backward) = (forward?, backward?);

        let mut relations = BTreeMap::<u32, OrdMap<TermId, Relation>>::new();
        for (&(graph, predicate), pair) in forward.keys.iter().zip(forward.matrices.into_iter().zip(backward.matrices))
        {
            relations.entry(graph).or_default().insert(TermId(predicate), Relation::new_unchecked(pair.0, pair.1));
        }
        let mut graph = |graph| Graph::from_relations(relations.remove(&graph).unwrap_or_default(), &space);
        let (default, union) = (graph(DEFAULT_GRAPH)?, (!names.is_empty()).then(|| graph(UNION)).transpose()?);
        let large = relations.into_iter().map(|(name, own)| Ok((TermId(name), Graph::from_relations(own, &space)?)));
        let named = NamedGraphs::from_parts(
            names,
            large.collect::<Result<_, DiskFault>>()?,
            forward.small,
            [forward.graphs_by_node, backward.graphs_by_node],
        );
        let dataset = Dataset::from_parts(default, named, union);
        if dataset.len() < SEALED_QUADS.min(space.memory() >> 10) { Ok(dataset) } else { space.seal(dataset) }
    }
}

impl Side {
    fn of(
        mut sorter: Sorter<4>,
        is_forward: bool,
        has_union: bool,
        space: &Space,
        progress: &Progress,
    ) -> Result<Self, DiskFault> {
        let (keys, matrices, sealed, unsealed_entries, graphs_by_node, small) = Default::default();
        let mut side = Self { keys, matrices, sealed, unsealed_entries, graphs_by_node, small };
        // Up to three of these fill at once, on each side.
        let halved = &space.clone().with_memory(space.memory() / 2);
        let (mut nodes, mut small, mut of_small) = (Sorter::new(halved), Sorter::new(halved), Sorter::new(halved));
        let (mut quads, mut head) = (sorter.sorted()?.peekable(), VecDeque::new());
        while let Some(&[graph, ..]) = quads.peek() {
            head.extend(quads.peeking_take_while(|quad| quad[0] == graph).take(SMALL_GRAPH + 1));
            if graph != DEFAULT_GRAPH && head.len() <= SMALL_GRAPH {
                progress.advance(head.len() as u64);
                for quad @ [_, predicate, row, column] in head.drain(..) {
                    nodes.push([row, graph])?;
                    of_small.push([predicate, row, column])?;
                    is_forward.then(|| small.push(quad)).transpose()?;
                }
                continue;
            }
            while let Some(&[_, predicate, ..]) = head.front().or(quads.peek()).filter(|quad| quad[0] == graph) {
                let is_own = |quad: &[u32; 4]| quad[0] == graph && quad[1] == predicate;
                let own = std::iter::from_fn(|| {
                    if head.is_empty() { quads.next_if(is_own) } else { head.pop_front_if(|quad| is_own(quad)) }
                });
                let matrix = Matrix::from_sorted(own.map(|[_, _, row, column]| (row, column)), space)?;
                if graph != DEFAULT_GRAPH {
                    matrix.filled_rows().try_for_each(|row| nodes.push([row, graph]))?;
                }
                progress.advance(matrix.len() as u64);
                side.push((graph, predicate), matrix, space)?;
            }
        }
        drop(quads);
        drop(sorter);
        side.graphs_by_node = TupleSet::from_sorted(nodes.sorted()?, space)?;
        side.small = TupleSet::from_sorted(small.sorted()?, space)?;
        drop((nodes, small));
        if has_union {
            side.add_union(of_small.sorted()?, space)?;
        }
        Ok(side)
    }

    /// A predicate that just one large graph has shares its matrix with the union.
    fn add_union(&mut self, of_small: impl Iterator<Item = [u32; 3]>, space: &Space) -> Result<(), DiskFault> {
        let (mut of_small, mut parts) = (of_small.peekable(), BTreeMap::<u32, Vec<usize>>::new());
        self.keys.iter().enumerate().for_each(|(position, key)| parts.entry(key.1).or_default().push(position));
        while let Some(predicate) = parts.keys().copied().take(1).chain(of_small.peek().map(|next| next[0])).min() {
            let is_in_small = of_small.peek().is_some_and(|next| next[0] == predicate);
            let matrix = match parts.remove(&predicate).unwrap_or_default()[..] {
                [only] if !is_in_small => self.matrices[only].clone(),
                ref all => {
                    let small = of_small.peeking_take_while(|next| next[0] == predicate).map(|next| (next[1], next[2]));
                    let large = all.iter().map(|&position| self.matrices[position].entries()).kmerge();
                    let entries =
                        if all.is_empty() { Either::Left(small) } else { Either::Right(small.merge(large).dedup()) };
                    Matrix::from_sorted(entries, space)?
                }
            };
            self.push((UNION, predicate), matrix, space)?;
        }
        Ok(())
    }

    /// Small matrices stay on the heap until they are sealed, so that is done whenever they have added up.
    fn push(&mut self, key: (u32, u32), matrix: Matrix, space: &Space) -> Result<(), DiskFault> {
        self.unsealed_entries += matrix.len();
        self.keys.push(key);
        self.matrices.push(matrix);
        if self.unsealed_entries * ENTRY_BYTES > space.memory() / 8 {
            let sealed = space.seal(self.matrices.split_off(self.sealed))?;
            self.matrices.extend(sealed);
            (self.sealed, self.unsealed_entries) = (self.matrices.len(), 0);
        }
        Ok(())
    }
}
