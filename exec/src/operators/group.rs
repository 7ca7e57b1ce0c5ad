//! `GROUP BY` and the aggregates.

use confed_plan::{self as plan, Step};
use confed_sparql::UNBOUND;
use confed_sparql::algebra::{Aggregate, Var};
use confed_store::TermId;

use crate::batch::{BATCH_ROWS, Batch};
use crate::context::{Context, Scope};
use crate::expr::{Accumulators, Cause, ErrorLog};
use crate::flow::{Flow, Sink};
use crate::pipeline::{Operator, Pipeline};
use crate::row_set::RowSet;

/// Holds the number of each row's group, for `DISTINCT` inside an aggregate. No query has this many variables.
const GROUP: Var = Var(u32::MAX);
/// Holds the value of an aggregate's argument.
const VALUE: Var = Var(u32::MAX - 1);

struct AggregateState<'a> {
    aggregate: &'a Aggregate,
    accumulators: Accumulators<'a>,
    errors: (&'a ErrorLog, usize),
    /// For `DISTINCT`: the variables that tell rows apart, and what has been seen of them.
    seen: Option<(Vec<Var>, RowSet)>,
}

pub(super) struct Group<'q> {
    pub step: &'q Step,
    pub group: &'q plan::Group,
    pub inner: Pipeline<'q>,
}

impl<'q> Operator<'q> for Group<'q> {
    fn push(&mut self, context: &Context<'q>, scope: Scope<'_>, input: Batch, sink: Sink<'_>) -> Flow {
        let (plan::Group { keys, aggregates, .. }, errors) = (self.group, &context.counters(self.step).errors);
        let (mut groups, mut held) = (RowSet::new(keys.len()), context.budget.hold(0)?);
        let mut states: Vec<AggregateState> = aggregates
            .iter()
            .zip(0..)
            .map(|((_, aggregate), position)| AggregateState::new(aggregate, (errors, position)))
            .collect();
        if keys.is_empty() {
            // Without GROUP BY there is one group, even of no rows.
            groups.insert(&[]);
            states.iter_mut().for_each(|state| state.accumulators.grow(1));
        }
        self.inner.run(context, scope, input, &mut |mut batch| {
            let (numbers, _) = groups.insert_all(&batch, keys);
            batch.set(GROUP, numbers.into_iter().map(TermId).collect());
            states.iter_mut().try_for_each(|state| state.accumulate(context, &mut batch, groups.len()))?;
            Ok(held.resize(groups.bytes() + states.iter().map(AggregateState::bytes).sum::<usize>())?)
        })?;
        for start in (0..groups.len()).step_by(BATCH_ROWS) {
            let numbers = start..groups.len().min(start + BATCH_ROWS);
            let mut batch = Batch::new(numbers.len(), Vec::new());
            for (place, &key) in keys.iter().enumerate() {
                batch.set(key, numbers.clone().map(|group| groups.row(group as u32)[place]).collect());
            }
            for ((var, _), state) in aggregates.iter().zip(&states) {
                batch.set(*var, numbers.clone().map(|group| state.accumulators.result(group, context.terms)).collect());
            }
            context.budget.check()?;
            sink(batch)?;
        }
        Ok(())
    }
}

impl<'a> AggregateState<'a> {
    fn new(aggregate: &'a Aggregate, errors: (&'a ErrorLog, usize)) -> Self {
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

    fn accumulate<'q: 'a>(&mut self, context: &Context<'q>, batch: &mut Batch, groups: usize) -> Flow {
        self.accumulators.grow(groups);
        let is_text = self.accumulators.is_text();
        let values = match self.aggregate.argument() {
            Some(argument) if self.accumulators.can_fail() => context.evaluator.column(argument, batch)?,
            Some(argument) => context.evaluator.checked_column(argument, batch, self.errors)?,
            // `*` counts every row, so any bound term will do.
            None => vec![TermId::TYPE; batch.len()],
        };
        batch.set(VALUE, values);
        let (numbers, values) = (batch.column(GROUP).unwrap_or_default(), batch.column(VALUE).unwrap_or_default());
        let new = self.seen.as_mut().map(|(vars, seen)| seen.insert_all(batch, vars).1);
        let mut held = context.budget.hold(0)?;
        let before = self.accumulators.bytes();
        let mut add = |row: usize, weight| {
            if !self.accumulators.add(numbers[row].0 as usize, values[row], weight, context.terms) {
                self.errors.0.add(self.errors.1, 1, || match values[row] {
                    UNBOUND => context.evaluator.cause(self.aggregate.argument()?, batch, row),
                    value => Some(Cause::Summand(value)),
                });
            }
            // One batch of long texts can pass the limit many times over.
            if is_text { held.resize(self.accumulators.bytes() - before) } else { Ok(()) }
        };
        Ok(match new {
            Some(rows) => rows.into_iter().try_for_each(|row| add(row as usize, 1)),
            None => (0..batch.len()).try_for_each(|row| add(row, batch.weight_of(row))),
        }?)
    }

    fn bytes(&self) -> usize {
        self.accumulators.bytes() + self.seen.as_ref().map_or(0, |(_, seen)| seen.bytes())
    }
}
