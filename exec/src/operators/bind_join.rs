//! The bind join: a batch's keys go to remote stores with a fragment, and the rows that come back are joined with it.

use confed_catalog::RemoteFailure;
use confed_plan::{self as plan, Duplicates, Step};
use confed_sparql::UNBOUND;
use confed_sparql::algebra::Slot;
use confed_store::{Graph, TermId};
use foldhash::HashSet;

use crate::context::{Context, Scope};
use crate::flow::{Flow, Sink};
use crate::output::Output;
use crate::pipeline::Operator;
use crate::remote::{Bindings, FragmentRows, Sample};
use crate::view::View;
use crate::{Batch, ExecError};

/// A batch of more rows than this is not worth a sample.
const MAX_SAMPLED_INPUT: usize = 1000;
/// The stores that a first sample is taken from, and how much larger each next one is.
const SAMPLED_STORES: usize = 16;
const SAMPLE_GROWTH: usize = 16;
/// Past this many rows the next request is for all.
const MAX_SAMPLE: usize = 50_000;

/// Its table is in the [`Session`](crate::remote::Session), where other steps can fill it ahead of time.
pub(super) struct BindJoin<'q> {
    pub step: &'q Step,
    pub join: &'q plan::BindJoin,
    /// Unbound unless it is an external `SERVICE`.
    pub endpoint: TermId,
    pub is_silent: bool,
}

impl<'q> Operator<'q> for BindJoin<'q> {
    fn push(&mut self, context: &Context<'q>, scope: Scope<'_>, input: Batch, sink: Sink<'_>) -> Flow {
        let mut tables = match context.remote.take_table(self.join.fragment, self.endpoint) {
            Ok(table) => [table],
            Err(_) if self.is_silent => return sink(input),
            Err(failure) => return Err(failure.into()),
        };
        let outcome = self.fetch_and_join(context, scope.view, &mut tables, &input, sink);
        let [table] = tables;
        context.remote.return_table(self.endpoint, table);
        outcome
    }
}

impl<'q> BindJoin<'q> {
    /// A step with a row goal passes on samples of growing size, each time without what it has passed on.
    fn fetch_and_join(
        &self,
        context: &Context<'q>,
        view: View<'_>,
        tables: &mut [FragmentRows<'q>; 1],
        input: &Batch,
        sink: Sink<'_>,
    ) -> Flow {
        let bindings = Bindings::new(&tables[0], view, input);
        let demands = bindings.demands(&tables[0]);
        let may_sample = demands.len() == 1
            && input.len() <= MAX_SAMPLED_INPUT
            && tables[0].fragment.is_deterministic
            && !self.is_silent;
        let mut sample = self.step.row_goal.filter(|&goal| may_sample && goal < MAX_SAMPLE).map(|goal| Sample {
            rows: 4 * (goal + input.len()) + 31,
            servers: SAMPLED_STORES,
            settled: HashSet::default(),
        });
        let mut passed = Vec::new();
        loop {
            let is_all = match context.remote.fetch(tables, &demands, sample.as_mut()) {
                Err(ExecError::Remote(RemoteFailure::External { .. } | RemoteFailure::NotAllowed { .. }))
                    if self.is_silent =>
                {
                    return sink(input.clone());
                }
                outcome => outcome?,
            };
            self.emit(context, view, &mut tables[0], &passed, (input, &bindings), sink)?;
            let Some(sample) = sample.as_mut().filter(|_| !is_all) else { return Ok(()) };
            sample.rows = Some(sample.rows.saturating_mul(SAMPLE_GROWTH))
                .filter(|&rows| rows <= MAX_SAMPLE)
                .unwrap_or(usize::MAX);
            sample.servers = sample.servers.saturating_mul(SAMPLE_GROWTH);
            passed = tables[0].counts().to_vec();
        }
    }

    /// `passed` says how often each row of the table has been joined with this batch already.
    fn emit(
        &self,
        context: &Context<'q>,
        view: View<'_>,
        table: &mut FragmentRows<'q>,
        passed: &[u64],
        (input, bindings): (&Batch, &Bindings<'_>),
        sink: Sink<'_>,
    ) -> Flow {
        let local = if table.fragment.duplicates == Duplicates::Ignored {
            Vec::new()
        } else {
            view.graphs(context.snapshot, &self.join.overlapped)
        };
        let places: Vec<_> = table.columns.iter().copied().map(Some).collect();
        let (mut output, mut key, mut values) =
            (Output::new(self.step, input, &places, context.budget, sink), Vec::new(), Vec::new());
        for (columns, rows) in &bindings.rows {
            table.index(columns);
            for &row in rows {
                key.clear();
                key.extend(columns.iter().map(|&column| bindings.readers[column.0].at(row)));
                for number in table.with_key(columns, &key) {
                    let (own, theirs) = (table.row(number), bindings.readers.iter().map(|reader| reader.at(row)));
                    let clashes = own.iter().zip(theirs.clone()).any(|(&a, b)| a != b && a != UNBOUND && b != UNBOUND);
                    if clashes || is_local_too(&local, table, own) {
                        continue;
                    }
                    values.clear();
                    values.extend(own.iter().zip(theirs).map(|(&a, b)| a.min(b)));
                    let count = table.counts()[number as usize] - passed.get(number as usize).copied().unwrap_or(0);
                    match self.step.duplicates {
                        Duplicates::Listed => (0..count).try_for_each(|_| output.push(row, &values))?,
                        _ => output.push_counted(row, &values, count as usize)?,
                    }
                }
                context.budget.check()?;
            }
        }
        output.flush()
    }
}

/// Whether a local graph has the triple that a row of a single pattern stands for.
fn is_local_too(local: &[&Graph], table: &FragmentRows<'_>, row: &[TermId]) -> bool {
    let value = |slot: Slot| slot.term().or_else(|| Some(row[table.column(slot.var()?)?.0])).unwrap_or(UNBOUND);
    local.iter().any(|graph| graph.contains(table.fragment.triples()[0].map(value)))
}
