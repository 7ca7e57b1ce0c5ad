//! Columns that stand for the values that a join compares.
//!
//! Invariant: two rows that pass the comparisons agree in these columns. Others may, too, and a filter then drops them.
//!
//! Equal values have equal hashes. But a float equals every number that rounds to it, so each equality has two columns:
//! a coarse hash for all values, and an exact one that a float leaves unbound.

use confed_plan::{BuildSide, JoinComparison, Step};
use confed_sparql::UNBOUND;
use confed_sparql::algebra::{Comparison, Expr, Var};
use confed_store::TermId;
use foldhash::HashMap;

use crate::batch::{Batch, positions_where};
use crate::context::Context;
use crate::error::Result;
use crate::expr::SortKey;
use crate::row_set::RowSet;

/// The two columns of the comparison at a position. No query has this many variables.
fn columns_of(position: usize) -> [Var; 2] {
    [0, 1].map(|own| Var(u32::MAX / 2 + 2 * position as u32 + own))
}

pub(crate) fn with_build_keys(context: &Context<'_>, step: &Step, side: &BuildSide, batch: Batch) -> Result<Batch> {
    with_hashes(context, step, &side.comparisons, |own| &own.build, batch)
}

/// Adds the columns of each equality, and drops the rows in which its `operand` has no value.
pub(super) fn with_hashes(
    context: &Context<'_>,
    step: &Step,
    comparisons: &[JoinComparison],
    operand: fn(&JoinComparison) -> &Expr,
    mut batch: Batch,
) -> Result<Batch> {
    for (position, own) in comparisons.iter().enumerate().filter(|(_, own)| own.comparison.is_equality()) {
        let (evaluator, errors) = (context.evaluator(), (&context.state(step).errors, position));
        let hashes = evaluator.value_hashes(operand(own), &batch)?;
        evaluator.note_errors(errors, operand(own), &batch, (0..batch.len()).filter(|&row| hashes[row].is_none()));
        for (place, var) in columns_of(position).into_iter().enumerate() {
            batch.set(var, hashes.iter().map(|hash| hash.map_or(UNBOUND, |hash| TermId(hash[place]))).collect());
        }
        batch = batch.picked(&positions_where(hashes.iter().map(Option::is_some)));
    }
    Ok(batch)
}

/// Leaves out each row that another one with the same key outdoes in the side's one comparison.
///
/// Only values of one datatype outdo each other, since a third may be comparable with one and not with the other.
pub(crate) fn extremes(context: &Context<'_>, side: &BuildSide, batch: Batch) -> Result<Batch> {
    let [JoinComparison { build, comparison, .. }] = &side.comparisons[..] else { return Ok(batch) };
    let wants_greatest = matches!(comparison, Comparison::Greater | Comparison::GreaterOrEqual);
    let (evaluator, keys) = (context.evaluator(), Vec::from_iter(side.shared.iter()));
    let groups = RowSet::new(keys.len()).insert_all(&batch, &keys).0;
    let (mut best, mut kept) = (HashMap::<_, (SortKey<'_>, u32)>::default(), Vec::new());
    evaluator.visit_operands(build, &batch, |row, operand| {
        let Some(operand) = operand else { return };
        let Some(order) = operand.total_order() else { return kept.push(row as u32) };
        let (key, slot) = (operand.sort_key(), (groups[row], order));
        if best.get(&slot).is_none_or(|(own, _)| if wants_greatest { key > *own } else { key < *own }) {
            best.insert(slot, (key.into_owned(), row as u32));
        }
    })?;
    kept.extend(best.into_values().map(|(_, row)| row));
    kept.sort_unstable();
    Ok(batch.picked(&kept))
}
