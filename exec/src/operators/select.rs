//! The solution modifiers: `ORDER BY`, projection, `DISTINCT`, `OFFSET` and `LIMIT`.

use confed_limits::Held;
use confed_plan::Step;
use confed_sparql::algebra::{Modifiers, Var, VarSet};
use confed_store::TermId;
use rayon::slice::ParallelSliceMut;

use crate::batch::{BATCH_ROWS, Batch};
use crate::context::{Context, Scope};
use crate::error::Result;
use crate::expr::SortKey;
use crate::parallel::Parallel;
use crate::pipeline::{Operator, Pipeline};
use crate::row_set::RowSet;

/// Above this many items, sorting is worth handing to other threads.
const PARALLEL_SORT: usize = 1 << 14;

pub(super) struct Select<'q> {
    modifiers: &'q Modifiers,
    inner: Parallel<'q, Batch>,
    cursor: Option<SelectCursor<'q>>,
}

struct SelectCursor<'q> {
    /// Without `ORDER BY`, the rows come straight from the inner pipeline.
    sorted: Option<Sorted<'q>>,
    /// For `DISTINCT`.
    seen: RowSet,
    held: Held<'q>,
    /// What is left of the offset and of the limit.
    skip: usize,
    wanted: usize,
}

struct Sorted<'q> {
    rows: Batch,
    order: Vec<u32>,
    /// How many have been given out.
    given: usize,
    _held: Held<'q>,
}

impl<'q> Operator<'q> for Select<'q> {
    fn open(&mut self, context: &Context<'q>, scope: Scope<'_>, input: Batch) -> Result {
        self.cursor = None;
        let Modifiers { order, vars, offset, limit, .. } = self.modifiers;
        if *limit != Some(0) {
            self.inner.open(input);
            let sorted = if order.is_empty() { None } else { Some(self.sort(context, scope)?) };
            let (seen, held) = (RowSet::new(vars.len()), context.budget.hold(0)?);
            self.cursor = Some(SelectCursor { sorted, seen, held, skip: *offset, wanted: limit.unwrap_or(usize::MAX) });
        }
        Ok(())
    }

    fn next(&mut self, context: &Context<'q>, scope: Scope<'_>) -> Result<Option<Batch>> {
        let batch = match &mut self.cursor {
            None | Some(SelectCursor { wanted: 0, .. }) => None,
            Some(SelectCursor { sorted: Some(sorted), .. }) => sorted.next(),
            Some(_) => self.inner.next(context, scope)?,
        };
        let Some((batch, SelectCursor { seen, held, skip, wanted, .. })) = batch.zip(self.cursor.as_mut()) else {
            self.cursor = None;
            return Ok(None);
        };
        let rows = match self.modifiers.distinct {
            true => seen.insert_all(&batch, &self.modifiers.vars).1,
            false => (0..batch.len() as u32).collect(),
        };
        held.resize(seen.bytes())?;
        let (skipped, rows) = rows.split_at(rows.len().min(*skip));
        let rows = &rows[..rows.len().min(*wanted)];
        (*skip, *wanted) = (*skip - skipped.len(), *wanted - rows.len());
        Ok(Some(batch.gather(rows, &self.modifiers.vars.iter().copied().collect::<VarSet>())))
    }
}

impl Sorted<'_> {
    fn next(&mut self) -> Option<Batch> {
        let rows = self.order[self.given..].chunks(BATCH_ROWS).next()?;
        self.given += rows.len();
        Some(self.rows.gather_if(rows, |_| true))
    }
}

impl<'q> Select<'q> {
    pub fn new(step: &'q Step, modifiers: &'q Modifiers, inner: Pipeline<'q>) -> Self {
        let inner = match modifiers.order.is_empty() {
            true => Parallel::of(inner),
            false => Parallel::finishing(inner, move |context, batch| with_keys(context, step, modifiers, batch)),
        };
        Self { modifiers, inner, cursor: None }
    }

    /// Reads all rows of the inner pipeline. Under a limit, it keeps only those that can still be among the first.
    fn sort(&mut self, context: &Context<'q>, scope: Scope<'_>) -> Result<Sorted<'q>> {
        let (keys, needed) = (key_columns(self.modifiers), needed(self.modifiers));
        let (mut all, mut held) = (Batch::default(), context.budget.hold(0)?);
        while let Some(batch) = self.inner.next(context, scope)? {
            all.append(batch);
            if let Some(needed) = needed.filter(|&needed| all.len() / 2 > needed.max(2 * BATCH_ROWS)) {
                all = all.gather_if(&sorted_rows(context, &all, &keys, needed)?, |_| true);
            }
            held.resize(all.bytes() + 16 * all.len())?;
        }
        let order = sorted_rows(context, &all, &keys, needed.unwrap_or(usize::MAX))?;
        Ok(Sorted { rows: all, order, given: 0, _held: held })
    }
}

/// The keys get columns of their own, under numbers that no variable has. Each comes with whether it descends.
fn key_columns(modifiers: &Modifiers) -> Vec<(Var, bool)> {
    (0..).zip(&modifiers.order).map(|(place, key)| (Var(u32::MAX - place), key.1)).collect()
}

/// How many of the first rows can be part of the result.
fn needed(modifiers: &Modifiers) -> Option<usize> {
    modifiers.limit.filter(|_| !modifiers.distinct).map(|limit| limit.saturating_add(modifiers.offset))
}

/// Adds the columns of the keys. Under a small limit, it keeps only the batch's own first rows.
fn with_keys(context: &Context<'_>, step: &Step, modifiers: &Modifiers, mut batch: Batch) -> Result<Batch> {
    let (keys, mut held) = (key_columns(modifiers), context.budget.hold(0)?);
    for (position, ((var, _), (key, _))) in keys.iter().zip(&modifiers.order).enumerate() {
        batch.set(*var, context.evaluator().checked_column(key, &batch, (&context.state(step).errors, position))?);
        held.resize(batch.bytes())?;
    }
    match needed(modifiers).filter(|&needed| needed < batch.len() / 4) {
        Some(needed) => Ok(batch.gather_if(&sorted_rows(context, &batch, &keys, needed)?, |_| true)),
        None => Ok(batch),
    }
}

/// The first `needed` rows. Rows that tie stay in their order.
///
/// Each key only has to order the rows that are still in the running, which under a limit are soon few.
fn sorted_rows(context: &Context<'_>, batch: &Batch, keys: &[(Var, bool)], needed: usize) -> Result<Vec<u32>> {
    // The rank by the keys so far, and the row.
    let mut rows: Vec<(u64, u32)> = (0..batch.len() as u32).map(|row| (0, row)).collect();
    for &(key, descends) in keys {
        let column = batch.column(key).unwrap_or_default();
        let ranks = ranks(context, &rows.iter().map(|&(_, row)| column[row as usize]).collect::<Vec<_>>())?;
        for (row, rank) in rows.iter_mut().zip(ranks) {
            row.0 = row.0 << 32 | u64::from(if descends { !rank } else { rank });
        }
        if needed < rows.len() {
            let (last, _) = *rows.select_nth_unstable(needed - 1).1;
            rows.retain(|row| row.0 <= last);
        }
        sort(&mut rows);
        for (rank, tied) in (0..).zip(rows.chunk_by_mut(|a, b| a.0 == b.0)) {
            tied.iter_mut().for_each(|row| row.0 = rank);
        }
    }
    Ok(rows.into_iter().take(needed).map(|(_, row)| row).collect())
}

/// For each id, a number that sorts as its term does. Each distinct term is looked at once.
fn ranks(context: &Context<'_>, ids: &[TermId]) -> Result<Vec<u32>> {
    let terms = context.terms.clone();
    if let Some((&first, &last)) = ids.iter().min().zip(ids.iter().max())
        && terms.dictionary().sorts_by_text(first, last)
    {
        return Ok(bytemuck::cast_slice(ids).to_vec());
    }
    let (mut held, mut distinct) = (context.budget.hold(24 * ids.len())?, RowSet::new(1));
    let numbers = distinct.insert_all(&Batch::new(ids.len(), vec![(Var(0), ids.to_vec())]), &[Var(0)]).0;
    held.resize(24 * ids.len() + size_of::<(SortKey, u32)>() * distinct.len())?;
    let distinct = distinct.column(0, 0..distinct.len());
    let mut keys = Vec::with_capacity(distinct.len());
    terms.visit_all(&distinct, |number, term| keys.push((SortKey::of(term), number as u32)));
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
