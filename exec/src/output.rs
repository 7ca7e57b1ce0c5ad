//! Collects the rows that a join makes from one batch of input, and gives them out a batch at a time.
//!
//! A new row is the number of the input row that it extends, and a value for each of the step's *places*:
//! subject, predicate and object for a leaf, the columns for a table.

use confed_limits::Budget;
use confed_plan::{Duplicates, Step};
use confed_sparql::algebra::Var;
use confed_store::TermId;

use crate::batch::{BATCH_ROWS, Batch};
use crate::error::Result;

/// Fewer ids than this are added one by one, even if that overfills the batch a little.
const SHORT_RUN: usize = 4;

pub(crate) struct Output<'q> {
    step: &'q Step,
    parents: Vec<u32>,
    /// The places whose values later steps need and the input does not have already.
    columns: Vec<(usize, Var, Vec<TermId>)>,
    /// How many matches each row stands for. Filled only where duplicates are counted.
    counts: Vec<u64>,
    /// The pairs of places that have the same variable, as in `?x :p ?x`.
    repeated: Vec<(usize, usize)>,
    /// A run that did not fit into the batch, and how much of it has been added.
    overflow: Option<(Run, Vec<u32>, usize)>,
}

/// Rows that extend one input row, and differ only at one place.
#[derive(Clone, Copy)]
pub(crate) struct Run {
    pub row: usize,
    pub values: [TermId; 3],
    pub place: usize,
}

impl<'q> Output<'q> {
    pub fn new(step: &'q Step, input: &Batch, places: &[Option<Var>]) -> Self {
        let (mut columns, mut repeated) = (Vec::new(), Vec::new());
        for (place, var) in places.iter().enumerate().filter_map(|(place, var)| Some((place, (*var)?))) {
            match places[..place].iter().position(|&earlier| earlier == Some(var)) {
                Some(earlier) => repeated.push((earlier, place)),
                None if step.keep.contains(var) && !input.is_always_bound(var) => {
                    columns.push((place, var, Vec::new()))
                }
                None => {}
            }
        }
        Self { step, parents: Vec::new(), columns, counts: Vec::new(), repeated, overflow: None }
    }

    /// Once it is, nothing more may be added before [`Self::take`].
    #[inline]
    pub fn is_full(&self) -> bool {
        self.parents.len() >= BATCH_ROWS
    }

    /// Whether only the number of values at this place matters, so that [`Self::push_counted`] may stand for them.
    #[inline]
    pub fn ignores(&self, place: usize) -> bool {
        self.step.duplicates != Duplicates::Listed
            && self.repeated.is_empty()
            && self.columns.iter().all(|column| column.0 != place)
    }

    #[inline]
    pub fn push(&mut self, row: usize, values: &[TermId]) {
        if self.repeated.iter().all(|&(a, b)| values[a] == values[b]) {
            self.push_counted(row, values, 1);
        }
    }

    /// One row for `count` that differ only at a place that is ignored.
    #[inline]
    pub fn push_counted(&mut self, row: usize, values: &[TermId], count: usize) {
        if count == 0 {
            return;
        }
        self.parents.push(row as u32);
        self.columns.iter_mut().for_each(|(place, _, column)| column.push(values[*place]));
        if self.step.duplicates == Duplicates::Counted {
            self.counts.push(count as u64);
        }
    }

    /// A row for each of `ids`. Those that do not fit go into later batches.
    #[inline]
    pub fn push_run(&mut self, run: Run, ids: &[u32]) {
        let added = self.push_what_fits(run, ids);
        if added < ids.len() {
            self.overflow = Some((run, ids[added..].to_vec(), 0));
        }
    }

    #[inline]
    fn push_what_fits(&mut self, Run { row, mut values, place }: Run, ids: &[u32]) -> usize {
        if ids.len() > 1 && self.ignores(place) {
            self.push_counted(row, &values, ids.len());
            return ids.len();
        }
        if ids.len() < SHORT_RUN || !self.repeated.is_empty() {
            for &id in ids {
                values[place] = TermId(id);
                self.push(row, &values);
            }
            return ids.len();
        }
        let ids = &ids[..ids.len().min(BATCH_ROWS.saturating_sub(self.parents.len()))];
        let len = self.parents.len() + ids.len();
        self.parents.resize(len, row as u32);
        for (own, _, column) in &mut self.columns {
            if *own == place {
                column.extend(ids.iter().copied().map(TermId))
            } else {
                column.resize(len, values[*own])
            }
        }
        if self.step.duplicates == Duplicates::Counted {
            self.counts.resize(len, 1);
        }
        ids.len()
    }

    /// Starts a batch with what did not fit into the last one.
    pub fn resume(&mut self) {
        if let Some((run, ids, added)) = self.overflow.take() {
            let added = added + self.push_what_fits(run, &ids[added..]);
            self.overflow = (added < ids.len()).then_some((run, ids, added));
        }
    }

    /// The rows that have been collected, joined with the `input`. `None` if there are none.
    pub fn take(&mut self, input: &Batch, budget: &Budget) -> Result<Option<Batch>> {
        budget.check()?;
        if self.parents.is_empty() {
            return Ok(None);
        }
        let mut weights = std::mem::take(&mut self.counts);
        for (weight, &row) in weights.iter_mut().zip(&self.parents) {
            *weight = weight.saturating_mul(input.weight_of(row as usize));
        }
        let is_copied = |var| self.step.keep.contains(var) && self.columns.iter().all(|column| column.1 != var);
        let mut batch = input.gather_if(&self.parents, is_copied).with_weights(weights);
        let room = if self.is_full() { BATCH_ROWS + SHORT_RUN } else { 0 };
        for (_, var, column) in &mut self.columns {
            batch.set(*var, std::mem::replace(column, Vec::with_capacity(room)));
        }
        self.parents.clear();
        Ok(Some(batch))
    }
}
