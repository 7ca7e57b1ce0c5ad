//! The remote edges that a crawl has brought so far, as matrices.

use std::collections::BTreeMap;

use confed_matrix::{Entry, Relation};
use confed_store::{GraphName, MemberId, TermId};

use super::FragmentRows;

/// What an edge takes in a relation, and in its copy while runs are merged.
const EDGE_BYTES: usize = 32;

/// New edges go into a run of their own, which is merged only with runs of about its size. So an edge is sorted a
/// logarithmic number of times, however many batches there are.
#[derive(Default)]
pub(crate) struct FetchedEdges {
    /// Each run is over twice as large as the next.
    runs: BTreeMap<(MemberId, TermId), Vec<Relation>>,
    /// By table: the rows that have been read.
    read: Vec<usize>,
}

impl FetchedEdges {
    /// Takes in the tables' new rows, and gives the bytes that those add.
    pub(super) fn catch_up(&mut self, tables: &[FragmentRows<'_>], graph: GraphName) -> usize {
        let mut new = BTreeMap::<_, Vec<Entry>>::new();
        self.read.resize(tables.len(), 0);
        for (table, read) in tables.iter().zip(&mut self.read) {
            let triple = table.triples(graph);
            for number in std::mem::replace(read, table.len()) as u32..table.len() as u32 {
                if let (Some([s, p, o]), Some(member)) = (triple(number), table.origin(number).member()) {
                    new.entry((member, p)).or_default().push((s.0, o.0));
                }
            }
        }
        let bytes = EDGE_BYTES * new.values().map(Vec::len).sum::<usize>();
        new.into_iter().for_each(|(key, entries)| add_run(self.runs.entry(key).or_default(), entries));
        bytes
    }

    /// Each run, with its member and its predicate.
    pub fn relations(&self) -> impl Iterator<Item = (MemberId, TermId, &Relation)> {
        self.runs.iter().flat_map(|(&(member, predicate), runs)| runs.iter().map(move |run| (member, predicate, run)))
    }
}

fn add_run(runs: &mut Vec<Relation>, mut entries: Vec<Entry>) {
    while let Some(run) = runs.pop_if(|run| run.len() <= 2 * entries.len()) {
        entries.extend(run.forward().entries());
    }
    runs.push(Relation::from_entries(entries));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_batch_leaves_the_large_runs_as_they_are() {
        let mut runs = Vec::new();
        add_run(&mut runs, (0..1000).map(|node| (node, 0)).collect());
        let first = runs[0].clone();
        (0..300).for_each(|node| add_run(&mut runs, vec![(node, 1)]));
        assert!(runs[0].forward().is_same(first.forward()) && runs.len() < 10);
        assert_eq!(runs.iter().map(Relation::len).sum::<usize>(), 1300);
    }
}
