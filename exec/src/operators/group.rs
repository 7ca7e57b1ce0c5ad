//! `GROUP BY` and the aggregates. Each batch is aggregated by itself, on any thread, and then added to the whole.

use confed_limits::Held;
use confed_plan::{self as plan, Step};
use confed_sparql::algebra::{Aggregate, Expr, Var};
use confed_store::TermId;

use crate::batch::{BATCH_ROWS, Batch};
use crate::context::{Context, Scope};
use crate::error::Result;
use crate::expr::Accumulators;
use crate::parallel::Parallel;
use crate::pipeline::{Operator, Pipeline};
use crate::row_set::RowSet;

/// Holds the number of each row's group, for `DISTINCT` inside an aggregate. No query has this many variables.
const GROUP: Var = Var(u32::MAX);
/// Holds the value of such an aggregate's argument.
const VALUE: Var = Var(u32::MAX - 1);

pub(super) struct Group<'q> {
    step: &'q Step,
    group: &'q plan::Group,
    inner: Parallel<'q, Partial<'q>>,
    result: Option<Groups<'q>>,
}

/// The groups of one batch.
struct Partial<'q> {
    keys: Batch,
    /// By aggregate.
    parts: Vec<Part<'q>>,
    _held: Held<'q>,
}

enum Part<'q> {
    Aggregated(Accumulators<'q>),
    /// The distinct values of each group. Only the whole can tell which are new.
    Distinct(Batch),
}

struct Groups<'q> {
    keys: RowSet,
    /// By aggregate, each with what it has seen if it is `DISTINCT`.
    aggregates: Vec<(Accumulators<'q>, RowSet)>,
    /// How many have been given out.
    given: usize,
    _held: Held<'q>,
}

impl<'q> Group<'q> {
    pub fn new(step: &'q Step, group: &'q plan::Group, inner: Pipeline<'q>) -> Self {
        let inner = Parallel::finishing(inner, move |context, batch| partial(context, step, group, batch));
        Self { step, group, inner, result: None }
    }
}

impl<'q> Operator<'q> for Group<'q> {
    fn open(&mut self, context: &Context<'q>, scope: Scope<'_>, input: Batch) -> Result {
        self.result = None;
        let (group, errors) = (self.group, &context.state(self.step).errors);
        let (mut keys, mut held) = (RowSet::new(group.keys.len()), context.budget.hold(0)?);
        let start =
            |(_, own): &'q (_, Aggregate)| (Accumulators::new(own), RowSet::new(distinct_vars(group, own).len()));
        let mut aggregates = Vec::from_iter(group.aggregates.iter().map(start));
        if group.keys.is_empty() {
            // Without GROUP BY there is one group, even of no rows.
            keys.insert_all(&Batch::unit(), &[]);
            aggregates.iter_mut().for_each(|(accumulators, _)| accumulators.grow(1));
        }
        self.inner.open(input);
        while let Some(partial) = self.inner.next(context, scope)? {
            let (numbers, evaluator) = (keys.insert_all(&partial.keys, &group.keys).0, context.evaluator());
            for (position, (part, (whole, seen))) in partial.parts.into_iter().zip(&mut aggregates).enumerate() {
                whole.grow(keys.len());
                match part {
                    Part::Aggregated(part) => whole.merge(part, &numbers, &evaluator, (errors, position)),
                    Part::Distinct(mut rows) => {
                        let own = rows.take(GROUP).unwrap_or_default();
                        rows.set(GROUP, own.into_iter().map(|own| TermId(numbers[own.0 as usize])).collect());
                        let new = seen.insert_all(&rows, &distinct_vars(group, &group.aggregates[position].1)).1;
                        let (rows, value) = (rows.picked(&new), Expr::Var(VALUE));
                        let groups = bytemuck::cast_slice(rows.column(GROUP).unwrap_or_default());
                        whole.add(rows.column(VALUE).map(|_| &value), &rows, groups, &evaluator, (errors, position))?
                    }
                }
            }
            held.resize(keys.bytes() + aggregates.iter().map(|own| own.0.bytes() + own.1.bytes()).sum::<usize>())?;
        }
        self.result = Some(Groups { keys, aggregates, given: 0, _held: held });
        Ok(())
    }

    fn next(&mut self, context: &Context<'q>, _: Scope<'_>) -> Result<Option<Batch>> {
        self.result.take_if(|groups| groups.given == groups.keys.len());
        let Some(Groups { keys, aggregates, given, .. }) = &mut self.result else { return Ok(None) };
        let numbers = *given..keys.len().min(*given + BATCH_ROWS);
        let mut batch = Batch::new(numbers.len(), Vec::new());
        for (place, &key) in self.group.keys.iter().enumerate().filter(|(_, key)| self.step.keep.contains(**key)) {
            batch.set(key, keys.column(place, numbers.clone()));
        }
        for ((var, _), (accumulators, _)) in self.group.aggregates.iter().zip(aggregates) {
            batch.set(*var, accumulators.results(numbers.clone(), &context.evaluator()));
        }
        *given = numbers.end;
        context.budget.check()?;
        Ok(Some(batch))
    }
}

fn partial<'q>(context: &Context<'q>, step: &Step, group: &'q plan::Group, mut batch: Batch) -> Result<Partial<'q>> {
    let (numbers, firsts) = RowSet::new(group.keys.len()).insert_all(&batch, &group.keys);
    let (mut parts, mut held, mut bytes) = (Vec::new(), context.budget.hold(0)?, 0);
    for (position, (_, aggregate)) in group.aggregates.iter().enumerate() {
        let (evaluator, errors) = (context.evaluator(), (&context.state(step).errors, position));
        let (vars, mut accumulators) = (distinct_vars(group, aggregate), Accumulators::new(aggregate));
        if let Aggregate::Rows | Aggregate::Of { distinct: false, .. } = aggregate {
            accumulators.grow(firsts.len());
            accumulators.add(aggregate.argument(), &batch, &numbers, &evaluator, errors)?;
            bytes += accumulators.bytes();
            parts.push(Part::Aggregated(accumulators));
        } else {
            if let Some(argument) = aggregate.argument() {
                batch.set(VALUE, accumulators.values(argument, &batch, &evaluator, errors)?);
            }
            batch.set(GROUP, bytemuck::cast_slice(&numbers).to_vec());
            let new = RowSet::new(vars.len()).insert_all(&batch, &vars).1;
            let rows = batch.gather_if(&new, |var| var == GROUP || vars.contains(&var));
            bytes += rows.bytes();
            parts.push(Part::Distinct(rows.with_weights(Vec::new())));
        }
        held.resize(bytes)?;
    }
    Ok(Partial { keys: batch.gather_if(&firsts, |var| group.keys.contains(&var)), parts, _held: held })
}

/// The columns that tell rows apart for a `DISTINCT` aggregate.
fn distinct_vars(group: &plan::Group, aggregate: &Aggregate) -> Vec<Var> {
    let own = if let Aggregate::DistinctRows(vars) = aggregate { &vars[..] } else { &[VALUE] };
    (!group.keys.is_empty()).then_some(GROUP).into_iter().chain(own.iter().copied()).collect()
}
