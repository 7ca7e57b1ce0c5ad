//! `GROUP BY` and the aggregates.

use confed_store::TermId;

use super::{BATCH_ROWS, Batch, Context, Flow, RowSet, Scope, Sink};
use crate::algebra::{Aggregate, Var};
use crate::expr::{Accumulators, Cause, Errors};
use crate::plan::Step;
use crate::terms::UNBOUND;

/// Holds the number of each row's group, for `DISTINCT` inside an aggregate. No query has this many variables.
const GROUP: Var = Var(u32::MAX);
/// Holds the value of an aggregate's argument.
const VALUE: Var = Var(u32::MAX - 1);

struct Running<'a> {
    aggregate: &'a Aggregate,
    accumulators: Accumulators<'a>,
    errors: (&'a Errors, usize),
    /// For `DISTINCT`: the variables that tell rows apart, and what has been seen of them.
    seen: Option<(Vec<Var>, RowSet)>,
}

impl Context<'_> {
    pub(super) fn group(
        &self,
        (plan, errors): (&[Step], &Errors),
        keys: &[Var],
        aggregates: &[(Var, Aggregate)],
        scope: Scope<'_>,
        input: Batch,
        sink: Sink<'_>,
    ) -> Flow {
        let (mut groups, mut held) = (RowSet::new(keys.len()), self.budget.hold(0)?);
        let mut running: Vec<Running> = aggregates
            .iter()
            .zip(0..)
            .map(|((_, aggregate), position)| Running::new(aggregate, (errors, position)))
            .collect();
        if keys.is_empty() {
            // Without GROUP BY there is one group, even of no rows.
            groups.insert(&[]);
            running.iter_mut().for_each(|running| running.accumulators.grow(1));
        }
        self.run(plan, scope, input, &mut |mut batch| {
            let (numbers, _) = groups.insert_all(&batch, keys);
            batch.set(GROUP, numbers.into_iter().map(TermId).collect());
            running.iter_mut().try_for_each(|running| self.accumulate(running, &mut batch, groups.len()))?;
            Ok(held.resize(groups.bytes() + running.iter().map(Running::bytes).sum::<usize>())?)
        })?;
        for start in (0..groups.len()).step_by(BATCH_ROWS) {
            let numbers = start..groups.len().min(start + BATCH_ROWS);
            let mut batch = Batch::new(numbers.len(), Vec::new());
            for (place, &key) in keys.iter().enumerate() {
                batch.set(key, numbers.clone().map(|group| groups.row(group as u32)[place]).collect());
            }
            for ((var, _), running) in aggregates.iter().zip(&running) {
                batch.set(*var, numbers.clone().map(|group| running.accumulators.result(group, self.terms)).collect());
            }
            self.budget.check()?;
            sink(batch)?;
        }
        Ok(())
    }

    fn accumulate<'a>(&'a self, running: &mut Running<'a>, batch: &mut Batch, groups: usize) -> Flow {
        running.accumulators.grow(groups);
        let is_text = running.accumulators.is_text();
        let values = match running.aggregate.argument() {
            Some(argument) if running.accumulators.can_fail() => self.evaluator.column(argument, batch)?,
            Some(argument) => self.evaluator.checked_column(argument, batch, running.errors)?,
            // `*` counts every row, so any bound term will do.
            None => vec![TermId::TYPE; batch.len()],
        };
        batch.set(VALUE, values);
        let (numbers, values) = (batch.column(GROUP).unwrap_or_default(), batch.column(VALUE).unwrap_or_default());
        let new = running.seen.as_mut().map(|(vars, seen)| seen.insert_all(batch, vars).1);
        let mut held = self.budget.hold(0)?;
        let before = running.accumulators.bytes();
        let mut add = |row: usize, weight| {
            if !running.accumulators.add(numbers[row].0 as usize, values[row], weight, self.terms) {
                running.errors.0.add(running.errors.1, 1, || match values[row] {
                    UNBOUND => self.evaluator.cause(running.aggregate.argument()?, batch, row),
                    value => Some(Cause::Summand(value)),
                });
            }
            // One batch of long texts can pass the limit many times over.
            if is_text { held.resize(running.accumulators.bytes() - before) } else { Ok(()) }
        };
        Ok(match new {
            Some(rows) => rows.into_iter().try_for_each(|row| add(row as usize, 1)),
            None => (0..batch.len()).try_for_each(|row| add(row, batch.weight_of(row))),
        }?)
    }
}

impl<'a> Running<'a> {
    fn new(aggregate: &'a Aggregate, errors: (&'a Errors, usize)) -> Self {
        let vars = match aggregate {
            Aggregate::DistinctRows(vars) => Some([vars.as_slice(), &[GROUP]].concat()),
            Aggregate::Of { distinct: true, .. } => Some(vec![VALUE, GROUP]),
            _ => None,
        };
        let seen = vars.map(|vars| {
            let seen = RowSet::new(vars.len());
            (vars, seen)
        });
        Self { aggregate, accumulators: Accumulators::new(aggregate), errors, seen }
    }

    fn bytes(&self) -> usize {
        self.accumulators.bytes() + self.seen.as_ref().map_or(0, |(_, seen)| seen.bytes())
    }
}
