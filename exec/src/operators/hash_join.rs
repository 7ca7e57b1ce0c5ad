//! Hash joins and anti joins, with `VALUES` or with a pattern that is evaluated by itself.

use std::collections::hash_map::Entry;

use confed_plan::{BuildSide, Step};
use confed_sparql::algebra::Values;
use confed_store::GraphName;
use foldhash::HashMap;

use super::join_table::JoinTable;
use crate::Batch;
use crate::context::{Context, Scope};
use crate::flow::{Flow, Sink};
use crate::pipeline::{Operator, Pipeline};

pub(super) struct ValuesJoin<'q> {
    step: &'q Step,
    values: &'q Values,
    table: Option<JoinTable<'q>>,
}

pub(super) struct HashJoin<'q> {
    step: &'q Step,
    build: Build<'q>,
}

pub(super) struct AntiJoin<'q> {
    step: &'q Step,
    build: Build<'q>,
}

struct Build<'q> {
    side: &'q BuildSide,
    pipeline: Pipeline<'q>,
    /// By active graph.
    tables: HashMap<GraphName, JoinTable<'q>>,
}

impl<'q> ValuesJoin<'q> {
    pub fn new(step: &'q Step, values: &'q Values) -> Self {
        Self { step, values, table: None }
    }
}

impl<'q> Operator<'q> for ValuesJoin<'q> {
    fn push(&mut self, context: &Context<'q>, _: Scope<'_>, input: Batch, sink: Sink<'_>) -> Flow {
        let table = match &mut self.table {
            Some(table) => table,
            none => {
                none.insert(JoinTable::new(Batch::new(self.values.len, self.values.columns.clone()), context.budget)?)
            }
        };
        table.join(self.step, &input, sink)
    }
}

impl<'q> HashJoin<'q> {
    pub fn new(step: &'q Step, side: &'q BuildSide, pipeline: Pipeline<'q>) -> Self {
        Self { step, build: Build { side, pipeline, tables: HashMap::default() } }
    }
}

impl<'q> Operator<'q> for HashJoin<'q> {
    fn push(&mut self, context: &Context<'q>, scope: Scope<'_>, input: Batch, sink: Sink<'_>) -> Flow {
        self.build.probe(context, scope, |table| table.join(self.step, &input, sink))
    }
}

impl<'q> AntiJoin<'q> {
    pub fn new(step: &'q Step, side: &'q BuildSide, pipeline: Pipeline<'q>) -> Self {
        Self { step, build: Build { side, pipeline, tables: HashMap::default() } }
    }
}

impl<'q> Operator<'q> for AntiJoin<'q> {
    fn push(&mut self, context: &Context<'q>, scope: Scope<'_>, input: Batch, sink: Sink<'_>) -> Flow {
        let shared = &self.build.side.shared;
        self.build.probe(context, scope, |table| sink(input.gather(&table.unmatched(&input, shared)?, &self.step.keep)))
    }
}

impl<'q> Build<'q> {
    /// A table is built once, unless it is correlated: then it holds for one tested row only.
    fn probe(&mut self, context: &Context<'q>, scope: Scope<'_>, probe: impl FnOnce(&JoinTable<'q>) -> Flow) -> Flow {
        if let Some(tested) = scope.tested.filter(|_| self.side.is_correlated) {
            return probe(&build(&mut self.pipeline, context, scope, tested.clone())?);
        }
        probe(match self.tables.entry(scope.view.active) {
            Entry::Occupied(built) => built.into_mut(),
            Entry::Vacant(place) => place.insert(build(&mut self.pipeline, context, scope, Batch::unit())?),
        })
    }
}

fn build<'q>(
    pipeline: &mut Pipeline<'q>,
    context: &Context<'q>,
    scope: Scope<'_>,
    start: Batch,
) -> Flow<JoinTable<'q>> {
    let (mut all, mut held) = (Batch::default(), context.budget.hold(0)?);
    pipeline.run(context, scope, start, &mut |batch| {
        all.append(batch);
        Ok(held.resize(all.bytes() + all.len())?)
    })?;
    drop(held);
    JoinTable::new(all, context.budget)
}
