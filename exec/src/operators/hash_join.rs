//! Hash joins, sorted joins and anti joins, with `VALUES` or with a pattern that is evaluated by itself.

use std::collections::hash_map::Entry;
use std::sync::Arc;

use confed_plan::{BuildSide, Step};
use confed_sparql::algebra::Values;

use crate::Batch;
use crate::context::{Context, Scope};
use crate::error::Result;
use crate::parallel::Parallel;
use crate::pipeline::{Operator, Pipeline, Transform};
use crate::table::{JoinTable, Probe, extremes, matched, with_build_keys};

pub(super) struct HashJoin<'q> {
    step: &'q Step,
    build: Build<'q>,
    probe: Option<Probe<'q>>,
}

impl<'q> HashJoin<'q> {
    pub fn new(step: &'q Step, build: Build<'q>) -> Self {
        Self { step, build, probe: None }
    }
}

impl<'q> Operator<'q> for HashJoin<'q> {
    fn open(&mut self, context: &Context<'q>, scope: Scope<'_>, input: Batch) -> Result {
        self.probe = None;
        let table = self.build.table(context, scope, self.step)?;
        self.probe = Some(Probe::new(context, scope, self.step, table, input)?);
        Ok(())
    }

    fn next(&mut self, context: &Context<'q>, scope: Scope<'_>) -> Result<Option<Batch>> {
        context.budget.check()?;
        Ok(self.probe.as_mut().and_then(|probe| probe.next(scope)))
    }
}

pub(super) struct AntiJoin<'q> {
    pub step: &'q Step,
    pub side: &'q BuildSide,
    pub build: Build<'q>,
}

impl<'q> Transform<'q> for AntiJoin<'q> {
    fn apply(&mut self, context: &Context<'q>, scope: Scope<'_>, input: Batch) -> Result<Batch> {
        let table = self.build.table(context, scope, self.step)?;
        // What the outer row binds counts as a constant, although the rows of both sides have a column for it.
        let outer = scope.tested.filter(|_| self.side.is_correlated);
        let shared = self.side.shared.iter().filter(|&var| outer.is_none_or(|row| !row.is_always_bound(var)));
        let is_matched = matched(&table, &input, &shared.collect())?;
        Ok(input.rows_where(&is_matched, false, &self.step.keep))
    }
}

/// Where the rows of a table come from.
pub(super) enum Build<'q> {
    Values(&'q Values),
    Pattern(&'q BuildSide, Box<Parallel<'q, Batch>>),
}

impl<'q> Build<'q> {
    pub fn of(step: &'q Step, side: &'q BuildSide, pipeline: Pipeline<'q>) -> Self {
        let finish = move |context: &Context<'q>, batch| match side.keeps_extremes {
            true => extremes(context, side, batch),
            false => with_build_keys(context, step, side, batch),
        };
        Self::Pattern(side, Box::new(Parallel::finishing(pipeline, finish)))
    }

    /// A table is built once for each active graph, unless it is correlated: then it holds for one tested row only.
    fn table(&mut self, context: &Context<'q>, scope: Scope<'_>, step: &Step) -> Result<Arc<JoinTable<'q>>> {
        let (graph, tested) = match self {
            Self::Values(_) => (None, None),
            Self::Pattern(side, _) => (scope.view.active, scope.tested.filter(|_| side.is_correlated)),
        };
        if tested.is_some() {
            return self.build(context, scope, tested);
        }
        let mut tables = context.state(step).tables.lock();
        Ok(match tables.entry(graph) {
            Entry::Occupied(known) => known.get().clone(),
            Entry::Vacant(place) => place.insert(self.build(context, scope, None)?).clone(),
        })
    }

    fn build(&mut self, context: &Context<'q>, scope: Scope<'_>, tested: Option<&Batch>) -> Result<Arc<JoinTable<'q>>> {
        let (side, pipeline) = match self {
            Self::Values(values) => {
                return JoinTable::new(Batch::new(values.len, values.columns.clone()), context.budget).map(Arc::new);
            }
            Self::Pattern(side, pipeline) => (*side, pipeline),
        };
        let (mut all, mut held) = (Batch::default(), context.budget.hold(0)?);
        pipeline.open(tested.map_or_else(Batch::unit, Batch::clone));
        while let Some(batch) = pipeline.next(context, Scope { decided: None, ..scope })? {
            all.append(batch);
            held.resize(all.bytes() + all.len())?;
        }
        if side.keeps_extremes {
            all = extremes(context, side, all)?;
        }
        drop(held);
        JoinTable::new(all, context.budget)?.comparing(&side.comparisons, &context.evaluator()).map(Arc::new)
    }
}
