//! The build side of a hash join: rows that are all at hand, with an index for each set of variables that is looked up.

use confed_limits::{Budget, Held};
use confed_plan::Step;
use confed_sparql::UNBOUND;
use confed_sparql::algebra::{Var, VarSet};
use confed_store::TermId;
use foldhash::HashMap;

use crate::batch::{BATCH_ROWS, Batch, value_at};
use crate::error::Result;
use crate::hash_index::HashIndex;
use crate::output::Output;

pub(super) struct JoinTable<'q> {
    rows: Batch,
    indexes: Indexes<'q>,
    _held: Held<'q>,
}

struct Indexes<'q> {
    /// The variables that no row leaves unbound. Only those can be looked up.
    always_bound: Vec<Var>,
    /// Built when first needed, by the variables that are looked up.
    built: HashMap<Vec<Var>, (HashIndex, Held<'q>)>,
    budget: &'q Budget,
}

/// The join of one batch with a table, as far as it has got.
pub(super) struct TableJoin<'q> {
    input: Batch,
    output: Output<'q>,
    position: Position,
}

/// A row of the input, and the next row of the table to try for it, if it has been started.
type Position = (usize, Option<u32>);

/// How a probe goes on after a match.
enum Then {
    NextMatch,
    NextRow,
    Pause,
}

impl<'q> JoinTable<'q> {
    pub fn new(rows: Batch, budget: &'q Budget) -> Result<Self> {
        let always_bound = rows.columns().map(|(var, _)| var).filter(|&var| rows.is_always_bound(var)).collect();
        Ok(Self {
            _held: budget.hold(rows.bytes())?,
            rows,
            indexes: Indexes { always_bound, built: HashMap::default(), budget },
        })
    }

    pub fn start_join(&self, step: &'q Step, input: Batch) -> TableJoin<'q> {
        let places: Vec<_> = self.rows.columns().map(|(var, _)| Some(var)).collect();
        TableJoin { output: Output::new(step, &input, &places), input, position: (0, None) }
    }

    /// The next batch of a join that this table has started.
    pub fn join(&mut self, TableJoin { input, output, position }: &mut TableJoin<'q>) -> Result<Option<Batch>> {
        let columns: Vec<_> = self.rows.columns().map(|(var, own)| (own, input.column(var))).collect();
        let mut values = Vec::new();
        *position = self.indexes.probe(&self.rows, input, *position, |row, other| {
            values.clear();
            values.extend(columns.iter().map(|&(own, given)| own[other].min(value_at(given, row))));
            output.push(row, &values);
            if output.is_full() { Then::Pause } else { Then::NextMatch }
        })?;
        output.take(input, self.indexes.budget)
    }

    /// For each row of `input`, whether it agrees with a row of the table while sharing a variable of `shared` with it.
    pub fn matched(&mut self, input: &Batch, shared: &VarSet) -> Result<Vec<bool>> {
        let both = |(var, own)| Some((own, input.column(var).filter(|_| shared.contains(var))?));
        let columns: Vec<(&[TermId], &[TermId])> = self.rows.columns().filter_map(both).collect();
        let mut is_matched = vec![false; input.len()];
        self.indexes.probe(&self.rows, input, (0, None), |row, other| {
            is_matched[row] = columns.iter().any(|(own, given)| own[other] != UNBOUND && given[row] != UNBOUND);
            let may_share = columns.iter().any(|(_, given)| given[row] != UNBOUND);
            if may_share && !is_matched[row] { Then::NextMatch } else { Then::NextRow }
        })?;
        Ok(is_matched)
    }
}

impl Indexes<'_> {
    /// Calls `visit` with each row of `input` and each compatible row of the `table`. Gives where it stopped.
    fn probe(
        &mut self,
        table: &Batch,
        input: &Batch,
        (mut row, mut resumed): Position,
        mut visit: impl FnMut(usize, usize) -> Then,
    ) -> Result<Position> {
        let keys: Vec<_> = self.always_bound.iter().filter_map(|&var| Some((var, input.column(var)?))).collect();
        let partial = table.columns().filter(|(var, _)| !self.always_bound.contains(var));
        let partial: Vec<_> = partial.filter_map(|(var, own)| Some((own, input.column(var)?))).collect();
        let bound = |row: usize| keys.iter().filter(move |(_, column)| column[row] != UNBOUND);
        let (budget, mut key, mut work) = (self.budget, Vec::new(), 0);
        while row < input.len() {
            let vars: Vec<Var> = bound(row).map(|key| key.0).collect();
            let index = self.index(table, &vars)?;
            while row < input.len() && bound(row).map(|key| &key.0).eq(&vars) {
                key.clear();
                key.extend(bound(row).map(|(_, column)| column[row]));
                let mut next = resumed.take().or_else(|| index.first(&key));
                while let Some(other) = next {
                    (next, work) = (index.after(other), work + 1);
                    if work % BATCH_ROWS == 0 {
                        budget.check()?;
                    }
                    let agree = |a, b| a == b || a == UNBOUND || b == UNBOUND;
                    if partial.iter().all(|(own, given)| agree(own[other as usize], given[row])) {
                        match visit(row, other as usize) {
                            Then::NextMatch => {}
                            Then::NextRow => break,
                            Then::Pause => return Ok((row + usize::from(next.is_none()), next)),
                        }
                    }
                }
                row += 1;
            }
        }
        Ok((row, None))
    }

    fn index(&mut self, table: &Batch, vars: &[Var]) -> Result<&HashIndex> {
        if !self.built.contains_key(vars) {
            let held = self.budget.hold(table.len() * (HashIndex::ROW_BYTES + 4 * vars.len()))?;
            self.built.insert(vars.to_vec(), (HashIndex::of_batch(table, vars), held));
        }
        Ok(&self.built[vars].0)
    }
}
