//! Rows that are all at hand, with an index for each set of variables that is looked up.
//!
//! An unbound variable agrees with every value. So the rows are split by which of the shared variables they bind, and
//! each class is looked up by those that the probing row binds too.

use std::sync::Arc;

use confed_limits::{Budget, Held};
use confed_plan::JoinComparison;
use confed_sparql::UNBOUND;
use confed_sparql::algebra::{Expr, Var};
use confed_store::TermId;
use foldhash::HashMap;
use parking_lot::Mutex;

use super::index::Index;
use crate::Batch;
use crate::error::Result;
use crate::expr::{Evaluator, Ranking};
use crate::row_set::RowSet;

type HeldIndexes<'q> = (Arc<[Index]>, Held<'q>);

pub(crate) struct JoinTable<'q> {
    pub(super) rows: Batch,
    pub(super) comparisons: &'q [JoinComparison],
    /// One for each expression that the comparisons bound. The first has the most bounds.
    pub(super) dimensions: Vec<Dimension>,
    /// Built when first needed, by the variables that are looked up: one for each class of rows.
    indexes: Mutex<HashMap<Vec<Var>, HeldIndexes<'q>>>,
    budget: &'q Budget,
    _held: Held<'q>,
}

pub(super) struct Dimension {
    /// The positions of its comparisons.
    pub bounds: Vec<usize>,
    pub ranking: Ranking,
}

impl<'q> JoinTable<'q> {
    pub fn new(rows: Batch, budget: &'q Budget) -> Result<Self> {
        let held = budget.hold(rows.bytes())?;
        Ok(Self { rows, comparisons: &[], dimensions: Vec::new(), indexes: Mutex::default(), budget, _held: held })
    }

    /// The rows have the columns of the equalities already.
    pub fn comparing(mut self, comparisons: &'q [JoinComparison], evaluator: &Evaluator<'_>) -> Result<Self> {
        let bounds = Vec::from_iter((0..comparisons.len()).filter(|&own| !comparisons[own].comparison.is_equality()));
        let mut grouped = Vec::<Vec<usize>>::new();
        for own in bounds {
            match grouped.iter_mut().find(|other| Expr::is_same(&comparisons[other[0]].build, &comparisons[own].build))
            {
                Some(others) => others.push(own),
                None => grouped.push(vec![own]),
            }
        }
        grouped.sort_by_key(|bounds| std::cmp::Reverse(bounds.len()));
        let mut bytes = self.rows.bytes();
        for bounds in grouped {
            let ranking = Ranking::new(evaluator, &comparisons[bounds[0]].build, &self.rows)?;
            bytes += ranking.bytes();
            self._held.resize(bytes)?;
            self.dimensions.push(Dimension { bounds, ranking });
        }
        Ok(Self { comparisons, ..self })
    }

    /// Its variables that a batch has a column for.
    pub(super) fn vars_in(&self, batch: &Batch) -> Vec<Var> {
        self.rows.columns().map(|(var, _)| var).filter(|&var| batch.column(var).is_some()).collect()
    }

    /// For rows that bind just these of the table's variables.
    pub(super) fn indexes(&self, vars: &[Var]) -> Result<Arc<[Index]>> {
        let mut built = self.indexes.lock();
        if let Some((indexes, _)) = built.get(vars) {
            return Ok(indexes.clone());
        }
        let held = self.budget.hold(self.rows.len() * Index::row_bytes(vars.len(), self.dimensions.len()))?;
        let ranks = Vec::from_iter(self.dimensions.iter().map(|dimension| dimension.ranking.ranks()));
        let index = |(bound, rows): (_, Vec<u32>)| Index::new(&self.rows, &rows, bound, &ranks);
        let indexes: Arc<[Index]> = classes(&self.rows, vars).into_iter().map(index).collect();
        built.insert(vars.to_vec(), (indexes.clone(), held));
        Ok(indexes)
    }
}

/// The rows of a batch, by which of some variables they bind.
pub(super) fn classes(batch: &Batch, vars: &[Var]) -> Vec<(Vec<Var>, Vec<u32>)> {
    if vars.iter().all(|&var| batch.is_always_bound(var)) {
        return vec![(vars.to_vec(), (0..batch.len() as u32).collect())];
    }
    let flags =
        |&var: &Var| (var, (0..batch.len()).map(|row| TermId((batch.get(var, row) != UNBOUND).into())).collect());
    let flags = Batch::new(batch.len(), vars.iter().map(flags).collect());
    let (numbers, firsts) = RowSet::new(vars.len()).insert_all(&flags, vars);
    let bound = |row: u32| vars.iter().copied().filter(|&var| batch.get(var, row as usize) != UNBOUND).collect();
    let mut classes = Vec::from_iter(firsts.into_iter().map(|row| (bound(row), Vec::new())));
    (0..).zip(numbers).for_each(|(row, class)| classes[class as usize].1.push(row));
    classes
}
