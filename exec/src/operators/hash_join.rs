//! Hash joins and anti joins, with `VALUES` or with a pattern that is evaluated by itself.

use std::collections::hash_map::Entry;

use confed_plan::{BuildSide, Step};
use confed_sparql::algebra::Values;
use confed_store::GraphName;
use foldhash::HashMap;

use super::join_table::{JoinTable, TableJoin};
use crate::Batch;
use crate::context::{Context, Scope};
use crate::error::Result;
use crate::pipeline::{Operator, Pipeline, Transform};

pub(super) struct ValuesJoin<'q> {
    step: &'q Step,
    values: &'q Values,
    table: Option<JoinTable<'q>>,
    join: Option<TableJoin<'q>>,
}

impl<'q> ValuesJoin<'q> {
    pub fn new(step: &'q Step, values: &'q Values) -> Self {
        Self { step, values, table: None, join: None }
    }
}

impl<'q> Operator<'q> for ValuesJoin<'q> {
    fn open(&mut self, context: &Context<'q>, _: Scope<'_>, input: Batch) -> Result {
        let table = match &mut self.table {
            Some(table) => table,
            none => {
                none.insert(JoinTable::new(Batch::new(self.values.len, self.values.columns.clone()), context.budget)?)
            }
        };
        self.join = Some(table.start_join(self.step, input));
        Ok(())
    }

    fn next(&mut self, _: &Context<'q>, _: Scope<'_>) -> Result<Option<Batch>> {
        self.table.as_mut().zip(self.join.as_mut()).map_or(Ok(None), |(table, join)| table.join(join))
    }
}

pub(super) struct HashJoin<'q> {
    step: &'q Step,
    build: Build<'q>,
    join: Option<TableJoin<'q>>,
}

impl<'q> HashJoin<'q> {
    pub fn new(step: &'q Step, side: &'q BuildSide, pipeline: Pipeline<'q>) -> Self {
        Self { step, build: Build { side, pipeline, tables: HashMap::default() }, join: None }
    }
}

impl<'q> Operator<'q> for HashJoin<'q> {
    fn open(&mut self, context: &Context<'q>, scope: Scope<'_>, input: Batch) -> Result {
        self.join = Some(self.build.table(context, scope)?.start_join(self.step, input));
        Ok(())
    }

    fn next(&mut self, _: &Context<'q>, scope: Scope<'_>) -> Result<Option<Batch>> {
        let table = self.build.tables.get_mut(&scope.view.active);
        table.zip(self.join.as_mut()).map_or(Ok(None), |(table, join)| table.join(join))
    }
}

pub(super) struct AntiJoin<'q> {
    step: &'q Step,
    build: Build<'q>,
}

impl<'q> AntiJoin<'q> {
    pub fn new(step: &'q Step, side: &'q BuildSide, pipeline: Pipeline<'q>) -> Self {
        Self { step, build: Build { side, pipeline, tables: HashMap::default() } }
    }
}

impl<'q> Transform<'q> for AntiJoin<'q> {
    fn apply(&mut self, context: &Context<'q>, scope: Scope<'_>, input: Batch) -> Result<Batch> {
        let shared = &self.build.side.shared;
        let is_matched = self.build.table(context, scope)?.matched(&input, shared)?;
        Ok(input.rows_where(&is_matched, false, &self.step.keep))
    }
}

struct Build<'q> {
    side: &'q BuildSide,
    pipeline: Pipeline<'q>,
    /// By active graph.
    tables: HashMap<GraphName, JoinTable<'q>>,
}

impl<'q> Build<'q> {
    /// A table is built once, unless it is correlated: then it holds for one tested row only.
    fn table(&mut self, context: &Context<'q>, scope: Scope<'_>) -> Result<&mut JoinTable<'q>> {
        let tested = scope.tested.filter(|_| self.side.is_correlated);
        if tested.is_some() {
            self.tables.clear();
        }
        let place = match self.tables.entry(scope.view.active) {
            Entry::Occupied(built) => return Ok(built.into_mut()),
            Entry::Vacant(place) => place,
        };
        let (mut all, mut held) = (Batch::default(), context.budget.hold(0)?);
        self.pipeline.open(tested.map_or_else(Batch::unit, Batch::clone));
        while let Some(batch) = self.pipeline.next(context, scope)? {
            all.append(batch);
            held.resize(all.bytes() + all.len())?;
        }
        drop(held);
        Ok(place.insert(JoinTable::new(all, context.budget)?))
    }
}
