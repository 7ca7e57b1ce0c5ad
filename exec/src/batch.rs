//! Rows of term ids, a column for each variable.

use std::borrow::Cow;
use std::collections::BTreeMap;

use confed_plan::Duplicates;
use confed_sparql::UNBOUND;
use confed_sparql::algebra::{Slot, Var, VarSet};
use confed_store::TermId;

/// Large enough to spread the cost of a step, and small enough to stay in the cache.
pub(crate) const BATCH_ROWS: usize = 4096;

/// A variable with no column is unbound in every row.
#[derive(Clone, Debug, Default)]
pub struct Batch {
    len: usize,
    columns: Vec<(Var, Vec<TermId>)>,
    /// The multiplicity of each row. Empty where all are 1.
    weights: Vec<u64>,
}

impl Batch {
    /// Each column has `len` values.
    pub(crate) fn new(len: usize, columns: Vec<(Var, Vec<TermId>)>) -> Self {
        debug_assert!(columns.iter().all(|(_, column)| column.len() == len));
        Self { len, columns, weights: Vec::new() }
    }

    /// The one row that binds nothing, which every query starts from.
    pub(crate) fn unit() -> Self {
        Self::new(1, Vec::new())
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    pub(crate) fn bytes(&self) -> usize {
        self.columns.iter().map(|(_, column)| 32 + size_of::<TermId>() * column.capacity()).sum()
    }

    pub(crate) fn columns(&self) -> impl Iterator<Item = (Var, &[TermId])> {
        self.columns.iter().map(|(var, column)| (*var, column.as_slice()))
    }

    #[inline]
    pub fn column(&self, var: Var) -> Option<&[TermId]> {
        self.columns.iter().find(|column| column.0 == var).map(|column| column.1.as_slice())
    }

    #[inline]
    pub fn get(&self, var: Var, row: usize) -> TermId {
        value_at(self.column(var), row)
    }

    /// What a slot holds in each row, as the numbers of matrix rows.
    pub(crate) fn ids(&self, slot: Slot) -> Cow<'_, [u32]> {
        match slot.var().and_then(|var| self.column(var)) {
            Some(column) => Cow::Borrowed(bytemuck::cast_slice(column)),
            None => vec![slot.term().unwrap_or(UNBOUND).0; self.len].into(),
        }
    }

    pub(crate) fn is_always_bound(&self, var: Var) -> bool {
        // The search of plain numbers uses vector instructions.
        self.column(var).is_some_and(|column| !bytemuck::cast_slice(column).contains(&UNBOUND.0))
    }

    #[inline]
    pub(crate) fn weight_of(&self, row: usize) -> u64 {
        self.weights.get(row).copied().unwrap_or(1)
    }

    /// How many rows it stands for.
    pub(crate) fn weight(&self) -> u64 {
        let sum = self.weights.iter().map(|&weight| u128::from(weight)).sum::<u128>();
        if self.weights.is_empty() { self.len as u64 } else { sum.try_into().unwrap_or(u64::MAX) }
    }

    pub(crate) fn with_weights(self, weights: Vec<u64>) -> Self {
        Self { weights, ..self }
    }

    /// Has each row stand for so many times as many. It drops those that then stand for none.
    pub(crate) fn multiplied(
        mut self,
        counts: impl ExactSizeIterator<Item = u64> + Clone,
        duplicates: Duplicates,
    ) -> Self {
        let (has_none, has_many) =
            counts.clone().fold((false, false), |(none, many), n| (none | (n == 0), many | (n > 1)));
        if duplicates == Duplicates::Counted && has_many {
            self.weights.resize(self.len, 1);
            self.weights
                .iter_mut()
                .zip(counts.clone())
                .for_each(|(weight, count)| *weight = weight.saturating_mul(count));
        }
        if has_none { self.picked(&positions_where(counts.map(|count| count > 0))) } else { self }
    }

    /// A copy of some columns, without the weights.
    pub(crate) fn columns_of(&self, vars: &VarSet) -> Self {
        Self::new(self.len, self.columns.iter().filter(|column| vars.contains(column.0)).cloned().collect())
    }

    pub(crate) fn with_only(mut self, keep: &VarSet) -> Self {
        self.columns.retain(|column| keep.contains(column.0));
        self
    }

    /// These rows, in this order. It copies nothing if they are just its own.
    pub(crate) fn picked(self, rows: &[u32]) -> Self {
        let is_same =
            rows.len() == self.len && (0..).zip(rows).fold(true, |is_same, (own, &row)| is_same & (own == row));
        if is_same { self } else { self.gather_if(rows, |_| true) }
    }

    /// Adds a column, or replaces it.
    pub(crate) fn set(&mut self, var: Var, values: Vec<TermId>) {
        self.take(var);
        self.columns.push((var, values));
    }

    pub(crate) fn take(&mut self, var: Var) -> Option<Vec<TermId>> {
        Some(self.columns.swap_remove(self.columns.iter().position(|column| column.0 == var)?).1)
    }

    /// Gives `var` these values as a join would, and marks the rows that had another.
    pub(crate) fn bind(&mut self, var: Var, mut values: Vec<TermId>, clashes: &mut [bool]) {
        for ((new, old), clashes) in values.iter_mut().zip(self.take(var).unwrap_or_default()).zip(clashes) {
            *clashes |= *new != UNBOUND && old != UNBOUND && *new != old;
            *new = old.min(*new);
        }
        self.columns.push((var, values));
    }

    /// These rows, in this order, with the columns of `keep`.
    pub(crate) fn gather(&self, rows: &[u32], keep: &VarSet) -> Self {
        self.gather_if(rows, |var| keep.contains(var))
    }

    pub(crate) fn gather_if(&self, rows: &[u32], is_kept: impl Fn(Var) -> bool) -> Self {
        fn pick<T: Copy>(values: &[T], rows: &[u32]) -> Vec<T> {
            if values.is_empty() { Vec::new() } else { rows.iter().map(|&row| values[row as usize]).collect() }
        }
        let columns = self.columns().filter(|(var, _)| is_kept(*var)).map(|(var, column)| (var, pick(column, rows)));
        Self { len: rows.len(), columns: columns.collect(), weights: pick(&self.weights, rows) }
    }

    /// The numbers of its rows, by the term that a slot holds in them.
    pub(crate) fn rows_by(&self, slot: Slot) -> BTreeMap<TermId, Vec<u32>> {
        let (terms, mut rows) = (SlotReader::new(slot, self), BTreeMap::<_, Vec<u32>>::new());
        (0..self.len).for_each(|row| rows.entry(terms.at(row)).or_default().push(row as u32));
        rows
    }

    /// Numbers its rows in a column. The numbers pass for term ids, which no operator looks into.
    pub(crate) fn numbered(mut self, row_number: Var) -> Self {
        self.set(row_number, (0..self.len as u32).map(TermId).collect());
        self
    }

    /// The rows whose flag is `wanted`, with the columns of `keep`.
    pub(crate) fn rows_where(self, flags: &[bool], wanted: bool, keep: &VarSet) -> Self {
        self.with_only(keep).picked(&positions_where(flags.iter().map(|&flag| flag == wanted)))
    }

    pub(crate) fn without(self, dropped: &[bool]) -> Self {
        if dropped.contains(&true) { self.picked(&positions_where(dropped.iter().map(|flag| !flag))) } else { self }
    }

    pub(crate) fn append_with_weights(&mut self, other: Self) {
        if !self.weights.is_empty() || !other.weights.is_empty() {
            self.weights.resize(self.len, 1);
            self.weights.extend((0..other.len).map(|row| other.weight_of(row)));
        }
        self.append(other);
    }

    /// Adds the rows of `other`, without their weights.
    pub(crate) fn append(&mut self, mut other: Self) {
        let len = self.len + other.len;
        for (var, column) in &mut self.columns {
            column.extend(other.take(*var).unwrap_or_default());
            column.resize(len, UNBOUND);
        }
        for (var, mut column) in other.columns {
            column.splice(..0, std::iter::repeat_n(UNBOUND, self.len));
            self.columns.push((var, column));
        }
        self.len = len;
    }
}

/// What a slot holds in each row of a batch.
#[derive(Clone, Copy)]
pub(crate) struct SlotReader<'a> {
    term: TermId,
    column: Option<&'a [TermId]>,
}

impl<'a> SlotReader<'a> {
    pub fn new(slot: Slot, batch: &'a Batch) -> Self {
        Self { term: slot.term().unwrap_or(UNBOUND), column: slot.var().and_then(|var| batch.column(var)) }
    }

    #[inline]
    pub fn at(self, row: usize) -> TermId {
        self.term.min(value_at(self.column, row))
    }

    #[inline]
    pub fn bound_at(self, row: usize) -> Option<TermId> {
        Some(self.at(row)).filter(|&id| id != UNBOUND)
    }
}

/// The positions of the flags that are set. It does not branch on them.
#[inline]
pub(crate) fn positions_where(flags: impl ExactSizeIterator<Item = bool>) -> Vec<u32> {
    let (mut positions, mut len) = (vec![0; flags.len()], 0);
    for (position, flag) in (0..).zip(flags) {
        positions[len] = position;
        len += usize::from(flag);
    }
    positions.truncate(len);
    positions
}

/// The value of a column that may be missing.
#[inline]
pub(crate) fn value_at(column: Option<&[TermId]>, row: usize) -> TermId {
    column.map_or(UNBOUND, |column| column[row])
}
