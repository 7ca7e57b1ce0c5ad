//! The merge join: the terms that several triple patterns all have in one place, from the sorted row lists of their matrices.

use std::rc::Rc;

use confed_matrix::MatrixUnion;
use confed_plan as plan;
use confed_sparql::UNBOUND;
use confed_sparql::algebra::PREDICATE;

use super::active_graph::ActiveGraph;
use crate::batch::{BATCH_ROWS, Batch};
use crate::context::{Context, Scope};
use crate::error::Result;
use crate::pipeline::Operator;

/// It is the first step of a pipeline that is given one row.
pub(crate) struct Merge<'q> {
    merge: &'q plan::Merge,
    /// By side.
    graphs: Vec<Option<ActiveGraph<'q>>>,
    /// The one with the fewest rows comes first.
    unions: Vec<Rc<MatrixUnion>>,
    input: Batch,
    /// The rows of the first union, a batch at a time.
    keys: Box<dyn Iterator<Item = Vec<u32>> + 'q>,
}

impl<'q> Merge<'q> {
    pub fn new(merge: &'q plan::Merge) -> Self {
        let graphs = merge.sides.iter().map(|_| None).collect();
        Self { merge, graphs, unions: Vec::new(), input: Batch::default(), keys: Box::new(std::iter::empty()) }
    }
}

impl<'q> Operator<'q> for Merge<'q> {
    fn open(&mut self, context: &Context<'q>, scope: Scope<'_>, input: Batch) -> Result {
        debug_assert_eq!(input.len(), 1);
        self.unions.clear();
        for (side, kept) in self.merge.sides.iter().zip(&mut self.graphs) {
            let graph = ActiveGraph::for_batch(kept, context, scope.view, side, &input)?;
            self.unions
                .push(graph.union(side.triple[PREDICATE].term().unwrap_or(UNBOUND), side.ends_from(self.merge.var).0));
        }
        self.unions.sort_by_key(|union| union.size_bounds()[1]);
        let (shortest, within) = (self.unions[0].clone(), &self.merge.within);
        let (for_ranges, for_ids) = (shortest.clone(), shortest.clone());
        let ranges = within.ranges.iter().flat_map(move |ids| for_ranges.ranges(ids.clone(), BATCH_ROWS));
        let single = within.ids.chunks(BATCH_ROWS).map(<[u32]>::to_vec).map(move |mut keys| {
            for_ids.retain_filled(&mut keys);
            keys
        });
        self.keys = Box::new(single.chain(ranges.map(move |range| shortest.row_numbers(range))));
        self.input = input;
        Ok(())
    }

    fn next(&mut self, context: &Context<'q>, _: Scope<'_>) -> Result<Option<Batch>> {
        context.budget.check()?;
        let Some(mut keys) = self.keys.next() else { return Ok(None) };
        self.unions[1..].iter().for_each(|union| union.retain_filled(&mut keys));
        let mut batch = self.input.gather_if(&vec![0; keys.len()], |_| true);
        batch.set(self.merge.var, bytemuck::cast_vec(keys));
        Ok(Some(batch))
    }
}
