//! The bind join: a batch's keys go to remote stores with a fragment, and the rows that come back are joined with it.

use confed_catalog::RemoteFailure;
use confed_plan::{self as plan, Duplicates, Step};
use confed_sparql::UNBOUND;
use confed_sparql::algebra::{Slot, Volatility};
use confed_store::{GraphRef, TermId};
use foldhash::HashSet;

use crate::context::{Context, Scope};
use crate::error::Result;
use crate::output::Output;
use crate::pipeline::Operator;
use crate::remote::{Bindings, Demand, FragmentRows, Sample};
use crate::turns::Turns;
use crate::{Batch, ExecError};

/// For a batch of more rows than this, all matches are fetched at once, with no sample first.
const MAX_SAMPLED_INPUT: usize = 1000;
/// The stores that a first sample is taken from, and how much larger each next one is.
const SAMPLED_STORES: usize = 16;
const SAMPLE_GROWTH: usize = 16;
/// Past this many rows the next request is for all.
const MAX_SAMPLE: usize = 50_000;

/// Its table is in the [`Session`](crate::remote::Session), where a prefetch can fill it ahead of time.
pub(super) struct BindJoin<'q> {
    step: &'q Step,
    join: &'q plan::BindJoin,
    /// Unbound unless it is an external `SERVICE`.
    endpoint: TermId,
    is_silent: bool,
    cursor: Option<JoinCursor<'q>>,
    /// The input, if a silent call has failed.
    unchanged: Option<Batch>,
}

/// How far the join has got with one batch. With a row goal, it makes a pass for each of some samples of growing size.
struct JoinCursor<'q> {
    input: Batch,
    bindings: Bindings,
    demands: Vec<Demand>,
    output: Output<'q>,
    /// The local graphs whose matches are left out.
    overlapped: Vec<GraphRef<'q>>,
    /// The next sample. `None` once the table has all that is wanted.
    sample: Option<Sample>,
    /// How often each row of the table was joined with the batch in earlier passes.
    passed: Vec<u64>,
    /// For each input row, in the order of the bindings' groups.
    places: Vec<Place>,
    turns: Turns,
}

/// How far a pass has got with one input row.
struct Place {
    group: usize,
    row: usize,
    /// Its next row of the table, if it has been started.
    next: Option<u32>,
}

impl<'q> BindJoin<'q> {
    pub fn new(step: &'q Step, join: &'q plan::BindJoin, endpoint: TermId, is_silent: bool) -> Self {
        Self { step, join, endpoint, is_silent, cursor: None, unchanged: None }
    }

    fn start(
        &mut self,
        context: &Context<'q>,
        scope: Scope<'_>,
        table: &mut FragmentRows<'q>,
        input: &Batch,
    ) -> Result {
        let bindings = Bindings::new(table, scope.view, input);
        let demands = bindings.demands(table, input);
        let may_sample = demands.len() == 1
            && input.len() <= MAX_SAMPLED_INPUT
            && table.fragment.volatility == Volatility::Deterministic
            && !self.is_silent;
        let sample = self.step.row_goal.filter(|&goal| may_sample && goal < MAX_SAMPLE).map(|goal| Sample {
            rows: 4 * (goal + input.len()) + 31,
            servers: SAMPLED_STORES,
            settled: HashSet::default(),
        });
        let places: Vec<_> = table.columns.iter().copied().map(Some).collect();
        let overlapped = if table.fragment.duplicates == Duplicates::Ignored { &[][..] } else { &self.join.overlapped };
        let mut cursor = JoinCursor {
            input: input.clone(),
            output: Output::new(self.step, input, &places),
            overlapped: scope.view.graphs(context.snapshot, overlapped),
            bindings,
            demands,
            sample,
            passed: Vec::new(),
            places: Vec::new(),
            turns: Turns::default(),
        };
        cursor.fetch(context, scope, table)?;
        self.cursor = Some(cursor);
        Ok(())
    }
}

impl<'q> Operator<'q> for BindJoin<'q> {
    fn open(&mut self, context: &Context<'q>, scope: Scope<'_>, input: Batch) -> Result {
        (self.cursor, self.unchanged) = (None, None);
        let (remote, fragment, endpoint) = (&context.remote, self.join.fragment, self.endpoint);
        match remote.silently_if(self.is_silent, || {
            remote.with_table(fragment, endpoint, |table| self.start(context, scope, table, &input))
        }) {
            Err(ExecError::Remote(RemoteFailure::External { .. } | RemoteFailure::NotAllowed { .. }))
                if self.is_silent =>
            {
                self.unchanged = Some(input)
            }
            outcome => outcome?,
        }
        Ok(())
    }

    fn next(&mut self, context: &Context<'q>, scope: Scope<'_>) -> Result<Option<Batch>> {
        let Some(cursor) = &mut self.cursor else { return Ok(self.unchanged.take()) };
        let batch = context.remote.with_table(self.join.fragment, self.endpoint, |table| {
            loop {
                context.budget.check()?;
                cursor.join(scope, table, self.step.duplicates);
                match cursor.output.take(&cursor.input, context.budget)? {
                    None if !cursor.turns.is_done() => {}
                    None if cursor.sample.is_some() => {
                        cursor.passed = table.counts().to_vec();
                        cursor.fetch(context, scope, table)?;
                    }
                    batch => return Ok(batch),
                }
            }
        })?;
        self.cursor.take_if(|_| batch.is_none());
        Ok(batch)
    }
}

impl<'q> JoinCursor<'q> {
    /// Starts a pass.
    fn fetch(&mut self, context: &Context<'q>, scope: Scope<'_>, table: &mut FragmentRows<'q>) -> Result {
        let is_all = context.remote.fetch(std::slice::from_mut(table), &self.demands, self.sample.as_mut())?;
        self.sample.take_if(|_| is_all);
        if let Some(sample) = &mut self.sample {
            sample.rows = Some(sample.rows.saturating_mul(SAMPLE_GROWTH))
                .filter(|&rows| rows <= MAX_SAMPLE)
                .unwrap_or(usize::MAX);
            sample.servers = sample.servers.saturating_mul(SAMPLE_GROWTH);
        }
        let groups = self.bindings.groups.iter().enumerate();
        self.places =
            groups.flat_map(|(group, own)| own.1.iter().map(move |&row| Place { group, row, next: None })).collect();
        self.turns = Turns::new((0..self.places.len() as u32).collect(), scope);
        Ok(())
    }

    /// Adds the rows of one round of turns.
    fn join(&mut self, scope: Scope<'_>, table: &mut FragmentRows<'q>, duplicates: Duplicates) {
        let Self { input, bindings, output, overlapped, passed, places, turns, .. } = self;
        let (readers, decided) = (bindings.readers(input), scope.decided_in(input));
        let (mut key, mut values) = (Vec::new(), Vec::new());
        bindings.groups.iter().for_each(|(columns, _)| table.index(columns));
        let indexes = Vec::from_iter(bindings.groups.iter().map(|(columns, _)| table.indexed(columns)));
        turns.fill(|place, room| {
            let (Place { group, row, next }, mut tried) = (&mut places[place], 0);
            if decided.contains(*row) {
                return (0, false);
            } else if next.is_none() {
                key.clear();
                key.extend(bindings.groups[*group].0.iter().map(|column| readers[column.0].at(*row)));
                *next = indexes[*group].first(&key);
            }
            while let Some(number) = next.filter(|_| tried < room) {
                (*next, tried) = (indexes[*group].after(number), tried + 1);
                let (own, theirs) = (table.row(number), readers.iter().map(|reader| reader.at(*row)));
                let clashes = own.iter().zip(theirs.clone()).any(|(&a, b)| a != b && a != UNBOUND && b != UNBOUND);
                if clashes || is_local_too(overlapped, table, own) {
                    continue;
                }
                values.clear();
                values.extend(own.iter().zip(theirs).map(|(&a, b)| a.min(b)));
                let count = (table.counts()[number as usize] - passed.get(number as usize).unwrap_or(&0)) as usize;
                if duplicates == Duplicates::Listed {
                    (0..count).for_each(|_| output.push(*row, &values));
                    tried += count.saturating_sub(1);
                } else {
                    output.push_counted(*row, &values, count);
                }
            }
            (tried, next.is_some())
        });
    }
}

/// Whether a local graph has the triple that a row of a single pattern stands for.
fn is_local_too(local: &[GraphRef<'_>], table: &FragmentRows<'_>, row: &[TermId]) -> bool {
    let value = |slot: Slot| slot.term().or_else(|| Some(row[table.column(slot.var()?)?.0])).unwrap_or(UNBOUND);
    local.iter().any(|graph| graph.contains(table.fragment.triples()[0].map(value)))
}
