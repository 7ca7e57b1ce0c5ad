//! `OPTIONAL` and `EXISTS`: steps that run a pipeline on their rows, and then ask which rows it had an answer for.

use confed_store::TermId;

use super::{Batch, Context, Flow, Halt, RowSet, Scope, Sink};
use crate::algebra::Var;
use crate::plan::{Op, Outcome, Step};

impl Context<'_> {
    pub(super) fn optional(
        &self,
        step: &Step,
        plan: &[Step],
        mark: Var,
        scope: Scope<'_>,
        input: &Batch,
        sink: Sink<'_>,
    ) -> Flow {
        let mut is_matched = vec![false; input.len()];
        self.run(plan, scope, numbered(input.clone(), mark), &mut |mut batch| {
            batch.take(mark).into_iter().flatten().for_each(|row| is_matched[row.0 as usize] = true);
            sink(batch)
        })?;
        sink(input.gather(&rows_where(&is_matched, false), &step.keep))
    }

    pub(super) fn exists(&self, step: &Step, scope: Scope<'_>, mut input: Batch) -> Flow<Batch> {
        let Op::Exists { plan, mark, reads, outcome, row_by_row, is_volatile } = &step.op else { return Ok(input) };
        let vars: Vec<Var> = reads.iter().collect();
        let (cases, firsts) = match is_volatile {
            true => (0..input.len() as u32).map(|row| (row, row)).unzip(),
            false => RowSet::new(vars.len()).insert_all(&input, &vars),
        };
        let mut holds = Vec::with_capacity(firsts.len());
        for rows in firsts.chunks(if *row_by_row { 1 } else { firsts.len() }) {
            let batch = input.gather(rows, reads).with_weights(Vec::new());
            let scope = if *row_by_row { Scope { tested: Some(&batch), ..scope } } else { scope };
            holds.extend(self.have_answers(plan, *mark, scope, batch.clone())?);
        }
        let holds: Vec<bool> = cases.into_iter().map(|case| holds[case as usize]).collect();
        match *outcome {
            Outcome::Keep(wanted) => return Ok(input.gather(&rows_where(&holds, wanted), &step.keep)),
            Outcome::Bind(var) => {
                input.set(var, holds.into_iter().map(|holds| self.evaluator.boolean(holds)).collect())
            }
        }
        Ok(input)
    }

    fn have_answers(&self, plan: &[Step], mark: Var, scope: Scope<'_>, batch: Batch) -> Flow<Vec<bool>> {
        let (mut is_matched, mut open) = (vec![false; batch.len()], batch.len());
        let outcome = self.run(plan, scope, numbered(batch, mark), &mut |batch| {
            for row in batch.column(mark).into_iter().flatten() {
                open -= usize::from(!std::mem::replace(&mut is_matched[row.0 as usize], true));
            }
            if open == 0 { Err(Halt::Enough) } else { Ok(()) }
        });
        match outcome {
            Ok(()) | Err(Halt::Enough) => Ok(is_matched),
            Err(failure) => Err(failure),
        }
    }
}

/// The numbers pass for term ids, which no step looks into.
fn numbered(mut batch: Batch, mark: Var) -> Batch {
    batch.set(mark, (0..batch.len() as u32).map(TermId).collect());
    batch
}

fn rows_where(flags: &[bool], wanted: bool) -> Vec<u32> {
    (0..).zip(flags).filter(|(_, flag)| **flag == wanted).map(|(row, _)| row).collect()
}
