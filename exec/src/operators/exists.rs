//! `EXISTS`: the pattern is tried once for each different combination of the variables that it reads.

use std::cell::Cell;

use confed_plan::{self as plan, Op, Outcome, Step};
use confed_sparql::algebra::{PREDICATE, Var};

use crate::Batch;
use crate::context::{Context, Scope};
use crate::error::Result;
use crate::pipeline::{Pipeline, Transform};
use crate::row_set::RowSet;

pub(super) struct Exists<'q> {
    pub step: &'q Step,
    pub exists: &'q plan::Exists,
    pub tested: Pipeline<'q>,
}

impl<'q> Transform<'q> for Exists<'q> {
    fn apply(&mut self, context: &Context<'q>, scope: Scope<'_>, mut input: Batch) -> Result<Batch> {
        let holds = self.outcomes(context, scope, &input)?;
        match self.exists.outcome {
            Outcome::Keep(wanted) => input = input.rows_where(&holds, wanted, &self.step.keep),
            Outcome::Bind(var) => {
                let evaluator = context.evaluator();
                input.set(var, holds.into_iter().map(|holds| evaluator.boolean(holds)).collect())
            }
        }
        Ok(input)
    }
}

impl<'q> Exists<'q> {
    /// For each row, whether the pattern has a solution.
    fn outcomes(&mut self, context: &Context<'q>, scope: Scope<'_>, input: &Batch) -> Result<Vec<bool>> {
        let plan::Exists { reads, row_by_row, is_volatile, .. } = self.exists;
        // One look-up is quicker than finding the rows that are alike.
        if let [Step { op: Op::Scan(scan), .. }] = &self.exists.steps[..]
            && scan.graph.is_none()
            && scan.triple[PREDICATE].term().is_some()
            && !reads.is_empty()
        {
            return self.have_solutions(context, scope, input.columns_of(reads));
        }
        let vars: Vec<Var> = reads.iter().collect();
        let (cases, firsts) = match is_volatile {
            true => (0..input.len() as u32).map(|row| (row, row)).unzip(),
            false => RowSet::new(vars.len()).insert_all(input, &vars),
        };
        let mut holds = Vec::with_capacity(firsts.len());
        for rows in firsts.chunks(if *row_by_row { 1 } else { firsts.len() }) {
            let batch = input.gather(rows, reads).with_weights(Vec::new());
            let scope = if *row_by_row { Scope { tested: Some(&batch), ..scope } } else { scope };
            holds.extend(self.have_solutions(context, scope, batch.clone())?);
        }
        Ok(cases.into_iter().map(|case| holds[case as usize]).collect())
    }

    fn have_solutions(&mut self, context: &Context<'q>, scope: Scope<'_>, batch: Batch) -> Result<Vec<bool>> {
        let (row_number, is_matched, mut undecided) =
            (self.exists.row_number, vec![Cell::new(false); batch.len()], batch.len());
        let scope = Scope { decided: self.exists.stops_early.then_some((row_number, &is_matched[..])), ..scope };
        self.tested.open(batch.numbered(row_number));
        while undecided > 0
            && let Some(batch) = self.tested.next(context, scope)?
        {
            for row in batch.column(row_number).into_iter().flatten() {
                undecided -= usize::from(!is_matched[row.0 as usize].replace(true));
            }
        }
        Ok(is_matched.into_iter().map(Cell::into_inner).collect())
    }
}
