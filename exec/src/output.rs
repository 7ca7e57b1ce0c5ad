//! Collects the rows that a join makes from its input, and passes them on a batch at a time.
//!
//! A new row is the number of the input row that it extends, and a value for each of the step's *places*:
//! subject, predicate and object for a leaf, the columns for a table.

use confed_limits::Budget;
use confed_plan::{Duplicates, Step};
use confed_sparql::algebra::Var;
use confed_store::TermId;

use crate::batch::{BATCH_ROWS, Batch};
use crate::flow::{Flow, Sink};

pub(crate) struct Output<'a> {
    step: &'a Step,
    input: &'a Batch,
    budget: &'a Budget,
    sink: Sink<'a>,
    parents: Vec<u32>,
    /// The places whose values later steps need and the input does not have already.
    columns: Vec<(usize, Var, Vec<TermId>)>,
    /// Filled only where duplicates are counted.
    weights: Vec<u64>,
    /// The pairs of places that have the same variable, as in `?x :p ?x`.
    repeated: Vec<(usize, usize)>,
}

impl<'a> Output<'a> {
    pub fn new(step: &'a Step, input: &'a Batch, places: &[Option<Var>], budget: &'a Budget, sink: Sink<'a>) -> Self {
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
        Self { step, input, budget, sink, parents: Vec::new(), columns, weights: Vec::new(), repeated }
    }

    /// Whether only the number of values at this place matters, so that [`Self::push_counted`] may stand for them.
    #[inline]
    pub fn ignores(&self, place: usize) -> bool {
        self.step.duplicates != Duplicates::Listed
            && self.repeated.is_empty()
            && self.columns.iter().all(|column| column.0 != place)
    }

    #[inline]
    pub fn push(&mut self, row: usize, values: &[TermId]) -> Flow {
        if self.repeated.iter().all(|&(a, b)| values[a] == values[b]) {
            self.push_counted(row, values, 1)
        } else {
            Ok(())
        }
    }

    /// One row for `count` that differ only at a place that is ignored.
    #[inline]
    pub fn push_counted(&mut self, row: usize, values: &[TermId], count: usize) -> Flow {
        if count == 0 {
            return Ok(());
        }
        self.parents.push(row as u32);
        self.columns.iter_mut().for_each(|(place, _, column)| column.push(values[*place]));
        if self.step.duplicates == Duplicates::Counted {
            self.weights.push(self.input.weight_of(row).saturating_mul(count as u64));
        }
        if self.parents.len() < BATCH_ROWS { Ok(()) } else { self.flush() }
    }

    /// A row for each of `ids` at `place`, with `values` at the other places.
    #[inline]
    pub fn push_each(&mut self, row: usize, mut values: [TermId; 3], place: usize, mut ids: &[u32]) -> Flow {
        if ids.len() > 1 && self.ignores(place) {
            return self.push_counted(row, &values, ids.len());
        }
        if ids.len() < 4 || !self.repeated.is_empty() {
            return ids.iter().try_for_each(|&id| {
                values[place] = TermId(id);
                self.push(row, &values)
            });
        }
        while !ids.is_empty() {
            let run;
            (run, ids) = ids.split_at(ids.len().min(BATCH_ROWS - self.parents.len()));
            let len = self.parents.len() + run.len();
            self.parents.resize(len, row as u32);
            for (own, _, column) in &mut self.columns {
                if *own == place {
                    column.extend(run.iter().copied().map(TermId))
                } else {
                    column.resize(len, values[*own])
                }
            }
            if self.step.duplicates == Duplicates::Counted {
                self.weights.resize(len, self.input.weight_of(row));
            }
            if len == BATCH_ROWS {
                self.flush()?;
            }
        }
        Ok(())
    }

    /// Passes on what has been collected. It must be called last.
    pub fn flush(&mut self) -> Flow {
        self.budget.check()?;
        let is_copied = |var| self.step.keep.contains(var) && self.columns.iter().all(|column| column.1 != var);
        let mut batch = self.input.gather_if(&self.parents, is_copied).with_weights(std::mem::take(&mut self.weights));
        let room = if self.parents.len() == BATCH_ROWS { BATCH_ROWS } else { 0 };
        for (_, var, column) in &mut self.columns {
            batch.set(*var, std::mem::replace(column, Vec::with_capacity(room)));
        }
        self.parents.clear();
        (self.sink)(batch)
    }
}
