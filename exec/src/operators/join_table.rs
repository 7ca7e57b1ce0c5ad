//! The build side of a hash join: rows that are all at hand, with an index for each set of variables that is looked up.

use confed_limits::{Budget, Held};
use confed_plan::Step;
use confed_sparql::UNBOUND;
use confed_sparql::algebra::{Var, VarSet};
use confed_store::TermId;

use crate::batch::{BATCH_ROWS, Batch, value_at};
use crate::flow::{Flow, Sink};
use crate::hash_index::HashIndex;
use crate::output::Output;
use foldhash::HashMap;
use std::cell::RefCell;
use std::rc::Rc;

pub(super) struct JoinTable<'q> {
    rows: Batch,
    /// The variables that no row leaves unbound. Only those can be looked up.
    always_bound: Vec<Var>,
    /// Built when first needed, by the variables that are looked up.
    indexes: RefCell<HashMap<Vec<Var>, Rc<(HashIndex, Held<'q>)>>>,
    budget: &'q Budget,
    _held: Held<'q>,
}

impl<'q> JoinTable<'q> {
    pub fn new(rows: Batch, budget: &'q Budget) -> Flow<Self> {
        let always_bound = rows.columns().map(|(var, _)| var).filter(|&var| rows.is_always_bound(var)).collect();
        Ok(Self { _held: budget.hold(rows.bytes())?, rows, always_bound, indexes: RefCell::default(), budget })
    }

    pub fn join(&self, step: &Step, input: &Batch, sink: Sink<'_>) -> Flow {
        let places: Vec<_> = self.rows.columns().map(|(var, _)| Some(var)).collect();
        let columns: Vec<_> = self.rows.columns().map(|(var, own)| (own, input.column(var))).collect();
        let (mut output, mut values) = (Output::new(step, input, &places, self.budget, sink), Vec::new());
        self.probe(input, &mut |row, other| {
            values.clear();
            values.extend(columns.iter().map(|&(own, given)| own[other].min(value_at(given, row))));
            output.push(row, &values).map(|()| true)
        })?;
        output.flush()
    }

    /// The rows of `input` that agree with no row of the table while sharing a variable of `shared` with it.
    pub fn unmatched(&self, input: &Batch, shared: &VarSet) -> Flow<Vec<u32>> {
        let both = |(var, own)| Some((own, input.column(var).filter(|_| shared.contains(var))?));
        let columns: Vec<(&[TermId], &[TermId])> = self.rows.columns().filter_map(both).collect();
        let mut is_kept = vec![true; input.len()];
        self.probe(input, &mut |row, other| {
            is_kept[row] = !columns.iter().any(|(own, given)| own[other] != UNBOUND && given[row] != UNBOUND);
            Ok(is_kept[row] && columns.iter().any(|(_, given)| given[row] != UNBOUND))
        })?;
        Ok((0..input.len() as u32).filter(|&row| is_kept[row as usize]).collect())
    }

    /// Calls `visit` with each row of `input` and each compatible row of the table, for as long as it asks for more.
    fn probe(&self, input: &Batch, visit: &mut dyn FnMut(usize, usize) -> Flow<bool>) -> Flow {
        let keys: Vec<_> = self.always_bound.iter().filter_map(|&var| Some((var, input.column(var)?))).collect();
        let partial = self.rows.columns().filter(|(var, _)| !self.always_bound.contains(var));
        let partial: Vec<_> = partial.filter_map(|(var, own)| Some((own, input.column(var)?))).collect();
        let (mut index, mut vars, mut key, mut work) = (None, Vec::new(), Vec::new(), 0);
        for row in 0..input.len() {
            let bound = || keys.iter().filter(|(_, column)| column[row] != UNBOUND);
            if index.is_none() || !bound().map(|key| &key.0).eq(&vars) {
                vars = bound().map(|key| key.0).collect();
                index = Some(self.index(&vars)?);
            }
            key.clear();
            key.extend(bound().map(|(_, column)| column[row]));
            for other in index.iter().flat_map(|index| index.0.rows_with(&key)).map(|other| other as usize) {
                work += 1;
                if work % BATCH_ROWS == 0 {
                    self.budget.check()?;
                }
                let agree = |a, b| a == b || a == UNBOUND || b == UNBOUND;
                if partial.iter().all(|(own, given)| agree(own[other], given[row])) && !visit(row, other)? {
                    break;
                }
            }
        }
        Ok(())
    }

    fn index(&self, vars: &[Var]) -> Flow<Rc<(HashIndex, Held<'q>)>> {
        if let Some(index) = self.indexes.borrow().get(vars) {
            return Ok(index.clone());
        }
        let held = self.budget.hold(self.rows.len() * (HashIndex::ROW_BYTES + 4 * vars.len()))?;
        let index = Rc::new((HashIndex::of_batch(&self.rows, vars), held));
        self.indexes.borrow_mut().insert(vars.to_vec(), index.clone());
        Ok(index)
    }
}
