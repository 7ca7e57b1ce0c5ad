//! One step of a worst-case optimal join (Ngo, Ré and Rudra's generic join): a variable gets the terms that several
//! matrix rows have in common. The work for each binding follows the shortest of its rows, whichever that is.

use confed_limits::Held;
use confed_matrix::{Intersector, Rows};
use confed_plan::{self as plan, Duplicates, Step};
use confed_sparql::UNBOUND;
use confed_sparql::algebra::{OBJECT, PREDICATE, SUBJECT};

use super::active_graph::ActiveGraph;
use crate::batch::{BATCH_ROWS, Batch, positions_where};
use crate::context::{Context, Scope};
use crate::error::Result;
use crate::pipeline::Operator;
use crate::turns::Turns;

pub(crate) struct Intersect<'q> {
    step: &'q Step,
    intersect: &'q plan::Intersect,
    /// By side.
    graphs: Vec<Option<ActiveGraph<'q>>>,
    cursor: Option<Cursor<'q>>,
}

struct Cursor<'q> {
    input: Batch,
    /// By side.
    found: Vec<Rows>,
    /// By row, the side whose columns are sought in the others.
    shortest: Vec<usize>,
    turns: Turns,
    _held: Held<'q>,
}

impl<'q> Intersect<'q> {
    pub fn new(step: &'q Step, intersect: &'q plan::Intersect) -> Self {
        Self { step, intersect, graphs: intersect.sides.iter().map(|_| None).collect(), cursor: None }
    }
}

impl<'q> Operator<'q> for Intersect<'q> {
    fn open(&mut self, context: &Context<'q>, scope: Scope<'_>, input: Batch) -> Result {
        let (mut found, mut shortest, mut least) = (Vec::new(), vec![0; input.len()], vec![u32::MAX; input.len()]);
        for (number, (side, kept)) in self.intersect.sides.iter().zip(&mut self.graphs).enumerate() {
            let (far, near) = side.ends_from(self.intersect.var);
            let graph = ActiveGraph::for_batch(kept, context, scope.view, side, &input)?;
            let union = graph.union(side.triple[PREDICATE].term().unwrap_or(UNBOUND), SUBJECT + OBJECT - far);
            let rows = union.find(&input.ids(near));
            for (row, len) in rows.lens().enumerate() {
                if len < least[row] {
                    (shortest[row], least[row]) = (number, len);
                }
            }
            found.push(rows);
        }
        self.cursor = Some(Cursor {
            turns: Turns::new(positions_where(least.into_iter().map(|len| len > 0)), scope),
            _held: context.budget.hold(found.iter().map(Rows::bytes).sum())?,
            input: input.with_only(&self.step.keep),
            found,
            shortest,
        });
        Ok(())
    }

    fn next(&mut self, context: &Context<'q>, scope: Scope<'_>) -> Result<Option<Batch>> {
        self.cursor.take_if(|cursor| cursor.turns.is_done());
        let Some(Cursor { input, found, shortest, turns, .. }) = &mut self.cursor else { return Ok(None) };
        let (var, duplicates, decided) = (self.intersect.var, self.step.duplicates, scope.decided_in(input));
        let is_listed = duplicates == Duplicates::Listed || self.step.keep.contains(var);
        let (mut parents, mut values, mut counts) = (Vec::new(), Vec::new(), Vec::new());
        let (mut intersector, mut common, mut next) = (Intersector::default(), Vec::new(), Vec::new());
        // Few of the candidates may be matches, and later steps are slow on small batches.
        while parents.len() < BATCH_ROWS / 2 && !turns.is_done() {
            context.budget.check()?;
            turns.fill(|row, room| {
                if decided.contains(row) {
                    return (0, false);
                }
                let (candidates, has_more) = found[shortest[row]].take(row, room);
                let count = candidates.len();
                candidates.clone_into(&mut common);
                for (_, other) in found.iter().enumerate().filter(|(side, _)| *side != shortest[row]) {
                    next.clear();
                    next.extend(intersector.common(&common, other.row(row)));
                    std::mem::swap(&mut common, &mut next);
                }
                if is_listed {
                    values.extend_from_slice(&common);
                    parents.resize(values.len(), row as u32);
                } else if !common.is_empty() {
                    parents.push(row as u32);
                    counts.push(common.len() as u64);
                }
                (count, has_more && (is_listed || duplicates == Duplicates::Counted || common.is_empty()))
            });
            if self.step.row_goal.is_some() {
                break;
            }
        }
        let mut batch = input.gather_if(&parents, |_| true);
        if !is_listed {
            return Ok(Some(batch.multiplied(counts.into_iter(), duplicates)));
        }
        batch.set(var, bytemuck::cast_vec(values));
        Ok(Some(batch))
    }
}
