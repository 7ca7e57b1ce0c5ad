//! Joins a batch with the rows of a subquery, which are fetched for the batch's keys as far as they are not at hand.

use std::collections::BTreeMap;

use confed_store::{Graph, TermId};
use foldhash::HashSet;

use super::output::Output;
use super::scan::Reader;
use super::{Batch, Context, Flow, Sink, View};
use crate::Error;
use crate::algebra::{SUBJECT, Slot};
use crate::plan::{Repeats, Step};
use crate::remote::{Graphs, Matches, Sample, Subquery, Want};
use crate::terms::UNBOUND;

/// A batch of more rows than this is not worth a sample.
const MAX_SAMPLED_INPUT: usize = 1000;
/// The stores that a first sample is taken from, and how much larger each next one is.
const SAMPLED_STORES: usize = 16;
const SAMPLE_GROWTH: usize = 16;
/// Past this many rows the next request is for all.
const MAX_SAMPLE: usize = 50_000;
/// What a key costs a server, in rows: it has to parse it and look it up.
const KEY_COST: u64 = 3;

/// A subquery as one step reads it.
pub(super) struct RemoteJoin<'a> {
    pub step: &'a Step,
    pub id: usize,
    /// Unbound unless it is a `SERVICE` elsewhere.
    pub endpoint: TermId,
    pub view: View<'a>,
    /// The local members whose matches another step gives, and which this one must leave out.
    pub overlapped: &'a [usize],
    pub is_silent: bool,
}

/// The rows of a batch, as they bind the columns of a table.
pub(super) struct Given<'a> {
    readers: Vec<Reader<'a>>,
    /// By the columns that they bind and every solution binds too.
    rows: BTreeMap<Vec<usize>, Vec<usize>>,
}

impl Context<'_> {
    pub(super) fn join_remote(&self, join: &RemoteJoin<'_>, input: &Batch, sink: Sink<'_>) -> Flow {
        let mut tables = match self.remote.take_table(join.id, join.endpoint) {
            Ok(matches) => [(join.id, matches)],
            Err(_) if join.is_silent => return sink(input.clone()),
            Err(error) => return Err(error.into()),
        };
        let outcome = self.fetch_and_join(join, &mut tables, input, sink);
        let [(id, matches)] = tables;
        self.remote.return_table(id, join.endpoint, matches);
        outcome
    }

    /// A step that may be stopped early passes on samples of growing size, each time without what it has passed on.
    fn fetch_and_join(
        &self,
        join: &RemoteJoin<'_>,
        tables: &mut [(usize, Matches); 1],
        input: &Batch,
        sink: Sink<'_>,
    ) -> Flow {
        let query = &self.remote.remotes.subqueries[join.id];
        let given = Given::new(query, &tables[0].1, join.view, input);
        let wants = given.wants(query, &tables[0].1);
        let may_sample = wants.len() == 1 && input.len() <= MAX_SAMPLED_INPUT && query.is_steady() && !join.is_silent;
        let mut sample = join.step.enough.get().filter(|&enough| may_sample && enough < MAX_SAMPLE).map(|enough| {
            Sample { rows: 4 * (enough + input.len()) + 31, stores: SAMPLED_STORES, settled: HashSet::default() }
        });
        let mut passed = Vec::new();
        loop {
            let is_all = match self.remote.fetch(tables, &wants, sample.as_mut()) {
                Err(Error::StrangerFailed { .. } | Error::HostNotAllowed(_)) if join.is_silent => {
                    return sink(input.clone());
                }
                outcome => outcome?,
            };
            self.emit(join, &mut tables[0].1, &passed, (input, &given), sink)?;
            let Some(sample) = sample.as_mut().filter(|_| !is_all) else { return Ok(()) };
            sample.rows = Some(sample.rows.saturating_mul(SAMPLE_GROWTH))
                .filter(|&rows| rows <= MAX_SAMPLE)
                .unwrap_or(usize::MAX);
            sample.stores = sample.stores.saturating_mul(SAMPLE_GROWTH);
            passed = tables[0].1.counts().to_vec();
        }
    }

    /// `passed` says how often each row of the table has been joined with this batch already.
    fn emit(
        &self,
        join: &RemoteJoin<'_>,
        matches: &mut Matches,
        passed: &[u64],
        (input, given): (&Batch, &Given<'_>),
        sink: Sink<'_>,
    ) -> Flow {
        let query = &self.remote.remotes.subqueries[join.id];
        let local = if query.repeats == Repeats::Ignored {
            Vec::new()
        } else {
            join.view.graphs(self.snapshot, join.overlapped)
        };
        let places: Vec<_> = matches.columns.iter().copied().map(Some).collect();
        let (mut output, mut key, mut values) =
            (Output::new(join.step, input, &places, self.budget, sink), Vec::new(), Vec::new());
        for (columns, rows) in &given.rows {
            matches.index(columns);
            for &row in rows {
                key.clear();
                key.extend(columns.iter().map(|&column| given.readers[column].at(row)));
                for number in matches.with_key(columns, &key) {
                    let (own, theirs) = (matches.row(number), given.readers.iter().map(|reader| reader.at(row)));
                    let clashes = own.iter().zip(theirs.clone()).any(|(&a, b)| a != b && a != UNBOUND && b != UNBOUND);
                    if clashes || is_held(&local, query, matches, own) {
                        continue;
                    }
                    values.clear();
                    values.extend(own.iter().zip(theirs).map(|(&a, b)| a.min(b)));
                    let count = matches.counts()[number as usize] - passed.get(number as usize).copied().unwrap_or(0);
                    match join.step.repeats {
                        Repeats::Listed => (0..count).try_for_each(|_| output.push(row, &values))?,
                        _ => output.push_counted(row, &values, count as usize)?,
                    }
                }
                self.budget.check()?;
            }
        }
        output.flush()
    }
}

/// Whether a local graph has the triple that a row of a single pattern stands for.
fn is_held(local: &[&Graph], query: &Subquery, matches: &Matches, row: &[TermId]) -> bool {
    let value = |slot: Slot| slot.term().or_else(|| Some(row[matches.column(slot.var()?)?])).unwrap_or(UNBOUND);
    local.iter().any(|graph| graph.contains(query.triples()[0].map(value)))
}

impl<'a> Given<'a> {
    pub fn new(query: &Subquery, matches: &Matches, view: View<'_>, input: &'a Batch) -> Self {
        let slot = |&var| view.active.filter(|_| query.graphs == Graphs::Each(var)).map_or(Slot::Var(var), Slot::Term);
        let readers: Vec<_> = matches.columns.iter().map(|var| Reader::new(slot(var), input)).collect();
        let is_keyable = |&column: &usize| {
            query.certain.contains(matches.columns[column]) && query.visible.contains(matches.columns[column])
        };
        let keyable: Vec<usize> = (0..readers.len()).filter(is_keyable).collect();
        let (mut rows, mut bound) = (BTreeMap::<_, Vec<usize>>::new(), Vec::new());
        for row in 0..input.len() {
            bound.clear();
            bound.extend(keyable.iter().copied().filter(|&column| readers[column].at(row) != UNBOUND));
            match rows.get_mut(&bound) {
                Some(alike) => alike.push(row),
                None => drop(rows.insert(bound.clone(), vec![row])),
            }
        }
        Self { readers, rows }
    }

    pub fn wants(&self, query: &Subquery, matches: &Matches) -> Vec<Want> {
        self.rows.iter().map(|(columns, rows)| self.want(query, matches, columns, rows)).collect()
    }

    /// Asks for fewer of the bound columns where that is cheaper, as the rest is joined here anyway.
    fn want(&self, query: &Subquery, matches: &Matches, bound: &[usize], rows: &[usize]) -> Want {
        let mut columns = bound.to_vec();
        if bound.len() > 1 || query.triples().iter().any(|triple| triple[SUBJECT].term().is_some()) {
            columns.retain(|&column| query.graphs != Graphs::Each(matches.columns[column]));
        }
        if columns.len() > 1 {
            let cost = |&column: &usize| {
                let fanout = query.fanouts.iter().find(|(var, _)| *var == matches.columns[column])?.1;
                let values: HashSet<_> = rows.iter().map(|&row| self.readers[column].at(row)).collect();
                Some(((values.len() as f64 * (KEY_COST as f64 + fanout)) as u64, column))
            };
            if let Some((_, column)) =
                columns.iter().filter_map(cost).min().filter(|best| best.0 < KEY_COST * rows.len() as u64)
            {
                columns = vec![column];
            }
        }
        let keys =
            rows.iter().flat_map(|&row| columns.iter().map(move |&column| self.readers[column].at(row))).collect();
        Want { table: 0, columns, keys, key_cost: KEY_COST }
    }
}
