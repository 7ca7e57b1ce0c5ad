//! The solution modifiers: `ORDER BY`, projection, `DISTINCT`, `OFFSET` and `LIMIT`.

use confed_plan::Step;
use confed_sparql::algebra::{Modifiers, Var, VarSet};
use confed_store::TermId;
use rayon::slice::ParallelSliceMut;

use crate::batch::{BATCH_ROWS, Batch};
use crate::context::{Context, Scope};
use crate::expr::SortKey;
use crate::flow::{Flow, Halt, Sink};
use crate::pipeline::{Operator, Pipeline};
use crate::row_set::RowSet;

/// Above this many items, sorting is worth handing to other threads.
const PARALLEL_SORT: usize = 1 << 14;

pub(super) struct Select<'q> {
    pub step: &'q Step,
    pub modifiers: &'q Modifiers,
    pub inner: Pipeline<'q>,
}

impl<'q> Operator<'q> for Select<'q> {
    fn push(&mut self, context: &Context<'q>, scope: Scope<'_>, input: Batch, sink: Sink<'_>) -> Flow {
        let modifiers = self.modifiers;
        let projected: VarSet = modifiers.vars.iter().copied().collect();
        let (mut seen, mut held) = (RowSet::new(modifiers.vars.len()), context.budget.hold(0)?);
        let (mut skip, mut wanted) = (modifiers.offset, modifiers.limit.unwrap_or(usize::MAX));
        let mut is_full = false;
        if wanted == 0 {
            return Ok(());
        }
        let mut finish = |batch: Batch| {
            let rows = match modifiers.distinct {
                true => seen.insert_all(&batch, &modifiers.vars).1,
                false => (0..batch.len() as u32).collect(),
            };
            held.resize(seen.bytes())?;
            let (skipped, rows) = rows.split_at(skip.min(rows.len()));
            let rows = &rows[..wanted.min(rows.len())];
            (skip, wanted) = (skip - skipped.len(), wanted - rows.len());
            sink(batch.gather(rows, &projected))?;
            is_full = wanted == 0;
            if is_full { Err(Halt::Enough) } else { Ok(()) }
        };
        let outcome = match modifiers.order.is_empty() {
            true => self.inner.run(context, scope, input, &mut finish),
            false => self.sorted(context, scope, input, &mut finish),
        };
        if is_full { Ok(()) } else { outcome }
    }
}

impl<'q> Select<'q> {
    fn sorted(&mut self, context: &Context<'q>, scope: Scope<'_>, input: Batch, sink: Sink<'_>) -> Flow {
        let (modifiers, errors) = (self.modifiers, &context.counters(self.step).errors);
        // The keys get columns of their own, under numbers that no variable has.
        let keys: Vec<_> = (0..).zip(&modifiers.order).map(|(place, key)| (Var(u32::MAX - place), key.1)).collect();
        let needed =
            modifiers.limit.filter(|_| !modifiers.distinct).map(|limit| limit.saturating_add(modifiers.offset));
        let (mut all, mut held) = (Batch::default(), context.budget.hold(0)?);
        self.inner.run(context, scope, input, &mut |mut batch| {
            for (position, ((var, _), (key, _))) in keys.iter().zip(&modifiers.order).enumerate() {
                batch.set(*var, context.evaluator.checked_column(key, &batch, (errors, position))?);
                held.resize(all.bytes() + 16 * all.len() + batch.bytes())?;
            }
            all.append(batch);
            if let Some(needed) = needed.filter(|&needed| all.len() / 2 > needed.max(2 * BATCH_ROWS)) {
                all = all.gather_if(&sorted_rows(context, &all, &keys, needed)?, |_| true);
            }
            Ok(held.resize(all.bytes() + 16 * all.len())?)
        })?;
        let order = sorted_rows(context, &all, &keys, needed.unwrap_or(usize::MAX))?;
        order.chunks(BATCH_ROWS).try_for_each(|rows| sink(all.gather_if(rows, |_| true)))
    }
}

/// The first `needed` rows. Rows that tie stay in their order.
///
/// Each key only has to order the rows that are still in the running, which under a limit are soon few.
fn sorted_rows(context: &Context<'_>, batch: &Batch, keys: &[(Var, bool)], needed: usize) -> Flow<Vec<u32>> {
    // The rank by the keys so far, and the row.
    let mut rows: Vec<(u64, u32)> = (0..batch.len() as u32).map(|row| (0, row)).collect();
    for &(key, descends) in keys {
        let column = batch.column(key).unwrap_or_default();
        let ranks = ranks(context, &rows.iter().map(|&(_, row)| column[row as usize]).collect::<Vec<_>>())?;
        for (row, rank) in rows.iter_mut().zip(ranks) {
            row.0 = row.0 << 32 | u64::from(if descends { !rank } else { rank });
        }
        sort(&mut rows);
        if let Some(&(last, _)) = rows.get(needed - 1) {
            rows.truncate(rows.partition_point(|row| row.0 <= last));
        }
        for (rank, tied) in (0..).zip(rows.chunk_by_mut(|a, b| a.0 == b.0)) {
            tied.iter_mut().for_each(|row| row.0 = rank);
        }
    }
    Ok(rows.into_iter().take(needed).map(|(_, row)| row).collect())
}

/// For each id, a number that sorts as its term does. Each distinct term is looked at once.
fn ranks(context: &Context<'_>, ids: &[TermId]) -> Flow<Vec<u32>> {
    let mut held = context.budget.hold(24 * ids.len())?;
    let mut distinct = RowSet::new(1);
    let numbers: Vec<u32> = ids.iter().map(|&id| distinct.insert(&[id]).0).collect();
    held.resize(24 * ids.len() + size_of::<(SortKey, u32)>() * distinct.len())?;
    let key = |number| (SortKey::of(context.terms.get(distinct.row(number)[0])), number);
    let mut keys: Vec<_> = (0..distinct.len() as u32).map(key).collect();
    sort(&mut keys);
    let mut ranks = vec![0; keys.len()];
    for (rank, tied) in (0..).zip(keys.chunk_by(|a, b| a.0 == b.0)) {
        tied.iter().for_each(|&(_, number)| ranks[number as usize] = rank);
    }
    context.budget.check()?;
    Ok(numbers.into_iter().map(|number| ranks[number as usize]).collect())
}

fn sort<T: Ord + Send>(items: &mut [T]) {
    if items.len() > PARALLEL_SORT { items.par_sort_unstable() } else { items.sort_unstable() }
}
