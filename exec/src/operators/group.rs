//! `GROUP BY` and the aggregates.

use confed_limits::Held;
use confed_plan::{self as plan, Step};
use confed_sparql::UNBOUND;
use confed_sparql::algebra::{Aggregate, Var};
use confed_store::TermId;

use crate::batch::{BATCH_ROWS, Batch};
use crate::context::{Context, Scope};
use crate::error::Result;
use crate::expr::{Accumulators, Cause, ErrorLog};
use crate::pipeline::{Operator, Pipeline};
use crate::row_set::RowSet;

/// Holds the number of each row's group, for `DISTINCT` inside an aggregate. No query has this many variables.
const GROUP: Var = Var(u32::MAX);
/// Holds the value of an aggregate's argument.
const VALUE: Var = Var(u32::MAX - 1);

struct AggregateState<'a> {
    aggregate: &'a Aggregate,
    accumulators: Accumulators<'a>,
    /// For `DISTINCT`: the variables that tell rows apart, and what has been seen of them.
    seen: Option<(Vec<Var>, RowSet)>,
}

pub(super) struct Group<'q> {
    step: &'q Step,
    group: &'q plan::Group,
    inner: Pipeline<'q>,
    result: Option<Groups<'q>>,
}

struct Groups<'q> {
    keys: RowSet,
    aggregates: Vec<AggregateState<'q>>,
    /// How many have been given out.
    given: usize,
    _held: Held<'q>,
}

impl<'q> Group<'q> {
    pub fn new(step: &'q Step, group: &'q plan::Group, inner: Pipeline<'q>) -> Self {
        Self { step, group, inner, result: None }
    }
}

impl<'q> Operator<'q> for Group<'q> {
    fn open(&mut self, context: &Context<'q>, scope: Scope<'_>, input: Batch) -> Result {
        self.result = None;
        let (mut keys, mut held) = (RowSet::new(self.group.keys.len()), context.budget.hold(0)?);
        let mut aggregates: Vec<_> =
            self.group.aggregates.iter().map(|(_, aggregate)| AggregateState::new(aggregate)).collect();
        if self.group.keys.is_empty() {
            // Without GROUP BY there is one group, even of no rows.
            keys.insert(&[]);
            aggregates.iter_mut().for_each(|state| state.accumulators.grow(1));
        }
        self.inner.open(input);
        while let Some(mut batch) = self.inner.next(context, scope)? {
            let (numbers, _) = keys.insert_all(&batch, &self.group.keys);
            batch.set(GROUP, numbers.into_iter().map(TermId).collect());
            for (position, state) in aggregates.iter_mut().enumerate() {
                state.accumulate(context, &mut batch, keys.len(), (&context.counters(self.step).errors, position))?;
            }
            held.resize(keys.bytes() + aggregates.iter().map(AggregateState::bytes).sum::<usize>())?;
        }
        self.result = Some(Groups { keys, aggregates, given: 0, _held: held });
        Ok(())
    }

    fn next(&mut self, context: &Context<'q>, _: Scope<'_>) -> Result<Option<Batch>> {
        self.result.take_if(|groups| groups.given == groups.keys.len());
        let Some(Groups { keys, aggregates, given, .. }) = &mut self.result else { return Ok(None) };
        let numbers = *given..keys.len().min(*given + BATCH_ROWS);
        let mut batch = Batch::new(numbers.len(), Vec::new());
        for (place, &key) in self.group.keys.iter().enumerate() {
            batch.set(key, numbers.clone().map(|group| keys.row(group as u32)[place]).collect());
        }
        for ((var, _), state) in self.group.aggregates.iter().zip(aggregates) {
            batch.set(*var, numbers.clone().map(|group| state.accumulators.result(group, context.terms)).collect());
        }
        *given = numbers.end;
        context.budget.check()?;
        Ok(Some(batch))
    }
}

impl<'a> AggregateState<'a> {
    fn new(aggregate: &'a Aggregate) -> Self {
        let vars = match aggregate {
            Aggregate::DistinctRows(vars) => Some([vars.as_slice(), &[GROUP]].concat()),
            Aggregate::Of { distinct: true, .. } => Some(vec![VALUE, GROUP]),
            _ => None,
        };
        let seen = vars.map(|vars| {
            let seen = RowSet::new(vars.len());
            (vars, seen)
        });
        Self { aggregate, accumulators: Accumulators::new(aggregate), seen }
    }

    fn accumulate(
        &mut self,
        context: &Context<'a>,
        batch: &mut Batch,
        groups: usize,
        errors: (&ErrorLog, usize),
    ) -> Result {
        self.accumulators.grow(groups);
        let is_text = self.accumulators.is_text();
        let values = match self.aggregate.argument() {
            Some(argument) if self.accumulators.can_fail() => context.evaluator().column(argument, batch)?,
            Some(argument) => context.evaluator().checked_column(argument, batch, errors)?,
            // `*` counts every row, so any bound term will do.
            None => vec![TermId::TYPE; batch.len()],
        };
        batch.set(VALUE, values);
        let (numbers, values) = (batch.column(GROUP).unwrap_or_default(), batch.column(VALUE).unwrap_or_default());
        let new = self.seen.as_mut().map(|(vars, seen)| seen.insert_all(batch, vars).1);
        let mut held = context.budget.hold(0)?;
        let (before, terms) = (self.accumulators.bytes(), context.terms.clone());
        let mut add = |row: usize, weight| {
            if !self.accumulators.add(numbers[row].0 as usize, values[row], weight, &terms, context.terms) {
                errors.0.add(errors.1, 1, || match values[row] {
                    UNBOUND => context.evaluator().cause(self.aggregate.argument()?, batch, row),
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
