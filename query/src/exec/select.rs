//! The solution modifiers: `ORDER BY`, projection, `DISTINCT`, `OFFSET` and `LIMIT`.

use confed_store::TermId;
use rayon::slice::ParallelSliceMut;

use super::{BATCH_ROWS, Batch, Context, Flow, Halt, RowSet, Scope, Sink};
use crate::algebra::{Modifiers, Var, VarSet};
use crate::expr::{Errors, SortKey};
use crate::plan::Step;

/// Above this many items, sorting is worth handing to other threads.
const PARALLEL_SORT: usize = 1 << 14;

impl Context<'_> {
    pub(super) fn select(
        &self,
        (plan, errors): (&[Step], &Errors),
        modifiers: &Modifiers,
        scope: Scope<'_>,
        input: Batch,
        sink: Sink<'_>,
    ) -> Flow {
        let projected: VarSet = modifiers.vars.iter().copied().collect();
        let (mut seen, mut held) = (RowSet::new(modifiers.vars.len()), self.budget.hold(0)?);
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
            true => self.run(plan, scope, input, &mut finish),
            false => self.sorted((plan, errors), modifiers, scope, input, &mut finish),
        };
        if is_full { Ok(()) } else { outcome }
    }

    fn sorted(
        &self,
        (plan, errors): (&[Step], &Errors),
        modifiers: &Modifiers,
        scope: Scope<'_>,
        input: Batch,
        sink: Sink<'_>,
    ) -> Flow {
        // The keys get columns of their own, under numbers that no variable has.
        let keys: Vec<_> = (0..).zip(&modifiers.order).map(|(place, key)| (Var(u32::MAX - place), key.1)).collect();
        let needed =
            modifiers.limit.filter(|_| !modifiers.distinct).map(|limit| limit.saturating_add(modifiers.offset));
        let (mut all, mut held) = (Batch::default(), self.budget.hold(0)?);
        self.run(plan, scope, input, &mut |mut batch| {
            for (position, ((var, _), (key, _))) in keys.iter().zip(&modifiers.order).enumerate() {
                batch.set(*var, self.evaluator.checked_column(key, &batch, (errors, position))?);
                held.resize(all.bytes() + 16 * all.len() + batch.bytes())?;
            }
            all.append(batch);
            if let Some(needed) = needed.filter(|&needed| all.len() / 2 > needed.max(2 * BATCH_ROWS)) {
                all = all.gather_if(&self.order(&all, &keys, needed)?, |_| true);
            }
            Ok(held.resize(all.bytes() + 16 * all.len())?)
        })?;
        let order = self.order(&all, &keys, needed.unwrap_or(usize::MAX))?;
        order.chunks(BATCH_ROWS).try_for_each(|rows| sink(all.gather_if(rows, |_| true)))
    }

    /// The first `needed` rows. Rows that tie stay in their order.
    ///
    /// Each key only has to order the rows that are still in the running, which under a limit are soon few.
    fn order(&self, batch: &Batch, keys: &[(Var, bool)], needed: usize) -> Flow<Vec<u32>> {
        // The rank by the keys so far, and the row.
        let mut rows: Vec<(u64, u32)> = (0..batch.len() as u32).map(|row| (0, row)).collect();
        for &(key, descends) in keys {
            let column = batch.column(key).unwrap_or_default();
            let ranks = self.ranks(&rows.iter().map(|&(_, row)| column[row as usize]).collect::<Vec<_>>())?;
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
    fn ranks(&self, ids: &[TermId]) -> Flow<Vec<u32>> {
        let mut held = self.budget.hold(24 * ids.len())?;
        let mut distinct = RowSet::new(1);
        let numbers: Vec<u32> = ids.iter().map(|&id| distinct.insert(&[id]).0).collect();
        held.resize(24 * ids.len() + size_of::<(SortKey, u32)>() * distinct.len())?;
        let key = |number| (SortKey::of(self.terms.get(distinct.row(number)[0])), number);
        let mut keys: Vec<_> = (0..distinct.len() as u32).map(key).collect();
        sort(&mut keys);
        let mut ranks = vec![0; keys.len()];
        for (rank, tied) in (0..).zip(keys.chunk_by(|a, b| a.0 == b.0)) {
            tied.iter().for_each(|&(_, number)| ranks[number as usize] = rank);
        }
        self.budget.check()?;
        Ok(numbers.into_iter().map(|number| ranks[number as usize]).collect())
    }
}

fn sort<T: Ord + Send>(items: &mut [T]) {
    if items.len() > PARALLEL_SORT { items.par_sort_unstable() } else { items.sort_unstable() }
}
