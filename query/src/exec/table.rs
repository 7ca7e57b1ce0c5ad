//! Hash joins and `MINUS` against rows that are all at hand: those of `VALUES`, or of a pattern evaluated apart.

use std::cell::RefCell;
use std::rc::Rc;

use confed_store::TermId;
use foldhash::HashMap;

use super::output::Output;
use super::{BATCH_ROWS, Batch, Context, Flow, RowSet, Scope, Sink, value_at};
use crate::algebra::{Values, Var, VarSet};
use crate::budget::{Budget, Held};
use crate::plan::{Op, Step};
use crate::terms::UNBOUND;

pub(super) struct Table<'q> {
    rows: Batch,
    /// The variables that no row leaves unbound. Only those can be looked up.
    total: Vec<Var>,
    /// Built when first needed, by the variables that are looked up.
    indexes: RefCell<HashMap<Vec<Var>, Rc<Index<'q>>>>,
    budget: &'q Budget,
    _held: Held<'q>,
}

struct Index<'q> {
    keys: RowSet,
    /// The table's rows by the number of their key, and where those of each key start.
    rows: Vec<u32>,
    starts: Vec<u32>,
    _held: Held<'q>,
}

impl<'q> Context<'q> {
    pub(super) fn values(&self, step: &Step, values: &Values, input: &Batch, sink: Sink<'_>) -> Flow {
        let table = self.kept_table(step, None, || Ok(Batch::new(values.len, values.columns.clone())))?;
        table.join(step, input, sink)
    }

    pub(super) fn apart(&self, step: &Step, scope: Scope<'_>, input: &Batch, sink: Sink<'_>) -> Flow {
        let Op::Apart { plan, shared, is_minus, correlated } = &step.op else { return Ok(()) };
        let table = match scope.tested.filter(|_| *correlated) {
            Some(tested) => Rc::new(Table::new(self.collect(plan, scope, tested.clone())?, self.budget)?),
            None => self.kept_table(step, scope.view.active, || self.collect(plan, scope, Batch::unit()))?,
        };
        if *is_minus {
            sink(input.gather(&table.unmatched(input, shared)?, &step.keep))
        } else {
            table.join(step, input, sink)
        }
    }

    fn collect(&self, plan: &[Step], scope: Scope<'_>, input: Batch) -> Flow<Batch> {
        let (mut all, mut held) = (Batch::default(), self.budget.hold(0)?);
        self.run(plan, scope, input, &mut |batch| {
            all.append(batch);
            Ok(held.resize(all.bytes() + all.len())?)
        })?;
        Ok(all)
    }

    /// The step's table for a graph, or for the endpoint of a `SERVICE`. It is made once in a run.
    pub(super) fn kept_table(
        &self,
        step: &Step,
        graph: Option<TermId>,
        rows: impl FnOnce() -> Flow<Batch>,
    ) -> Flow<Rc<Table<'q>>> {
        let key = (std::ptr::from_ref(step), graph);
        if let Some(table) = self.kept.tables.borrow().get(&key) {
            return Ok(table.clone());
        }
        let table = Rc::new(Table::new(rows()?, self.budget)?);
        self.kept.tables.borrow_mut().insert(key, table.clone());
        Ok(table)
    }
}

impl<'q> Table<'q> {
    fn new(rows: Batch, budget: &'q Budget) -> Flow<Self> {
        let total = rows.columns().map(|(var, _)| var).filter(|&var| rows.is_always_bound(var)).collect();
        Ok(Self { _held: budget.hold(rows.bytes())?, rows, total, indexes: RefCell::default(), budget })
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
    fn unmatched(&self, input: &Batch, shared: &VarSet) -> Flow<Vec<u32>> {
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
        let keys: Vec<_> = self.total.iter().filter_map(|&var| Some((var, input.column(var)?))).collect();
        let partial = self.rows.columns().filter(|(var, _)| !self.total.contains(var));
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
            for other in index.iter().flat_map(|index| index.rows_with(&key)).map(|&other| other as usize) {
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

    fn index(&self, vars: &[Var]) -> Flow<Rc<Index<'q>>> {
        if let Some(index) = self.indexes.borrow().get(vars) {
            return Ok(index.clone());
        }
        let held = self.budget.hold(self.rows.len() * (24 + 4 * vars.len()))?;
        let mut keys = RowSet::new(vars.len());
        let (numbers, _) = keys.insert_all(&self.rows, vars);
        let mut starts = vec![0; keys.len() + 1];
        numbers.iter().for_each(|&number| starts[number as usize] += 1);
        (1..starts.len()).for_each(|key| starts[key] += starts[key - 1]);
        let mut rows = vec![0; numbers.len()];
        for (row, &number) in numbers.iter().enumerate().rev() {
            starts[number as usize] -= 1;
            rows[starts[number as usize] as usize] = row as u32;
        }
        let index = Rc::new(Index { keys, rows, starts, _held: held });
        self.indexes.borrow_mut().insert(vars.to_vec(), index.clone());
        Ok(index)
    }
}

impl Index<'_> {
    fn rows_with(&self, key: &[TermId]) -> &[u32] {
        let range = |number: u32| self.starts[number as usize] as usize..self.starts[number as usize + 1] as usize;
        self.keys.find(key).map_or(&[], |number| &self.rows[range(number)])
    }
}
