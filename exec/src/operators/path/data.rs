//! `confed:support` and `confed:paths`. An earlier step has bound both ends, and found that a path joins them.

use confed_cfpq::{Explainer, ShortestError};
use confed_limits::Held;
use confed_plan::{self as plan, Step};
use confed_sparql::UNBOUND;
use confed_sparql::algebra::PathDataKind;
use confed_store::{GraphName, TermId};
use foldhash::{HashMap, HashSet};

use super::edges::{self, EdgeSources, Holders};
use super::literals;
use crate::batch::SlotReader;
use crate::context::{Context, Scope};
use crate::error::Result;
use crate::output::Output;
use crate::pipeline::Operator;
use crate::remote::{Crawler, Ends};
use crate::{Batch, ExecError};

/// The solutions of earlier pairs are forgotten once they take more than this.
const MAX_KEPT_BYTES: usize = 1 << 26;

/// How many more paths are ranked each time that later steps want more.
const GROWTH: usize = 8;

#[derive(Default)]
struct Solutions {
    /// The values for the three places of the pattern's object.
    rows: Vec<[TermId; 3]>,
    is_complete: bool,
}

pub(crate) struct PathData<'q> {
    step: &'q Step,
    data: &'q plan::PathData,
    /// By active graph.
    states: HashMap<GraphName, (Crawler, Option<(Holders, Explainer)>)>,
    /// By active graph and pair of ends.
    kept: HashMap<(GraphName, [TermId; 2]), Solutions>,
    /// The bytes of those.
    held: Option<(usize, Held<'q>)>,
    cursor: Option<Cursor<'q>>,
}

struct Cursor<'q> {
    input: Batch,
    output: Output<'q>,
    /// The input row, and the solution for it, that come next.
    row: usize,
    solution: usize,
}

impl<'q> PathData<'q> {
    pub fn new(step: &'q Step, data: &'q plan::PathData) -> Self {
        Self { step, data, states: HashMap::default(), kept: HashMap::default(), held: None, cursor: None }
    }

    fn ends(&self, input: &Batch, row: usize) -> [TermId; 2] {
        [self.data.scan.leaf.subject, self.data.scan.leaf.object].map(|end| SlotReader::new(end, input).at(row))
    }

    /// They go on past the first `seen`, unless those are all.
    fn solutions(
        &mut self,
        context: &Context<'q>,
        scope: Scope<'_>,
        ends: [TermId; 2],
        seen: usize,
    ) -> Result<&Solutions> {
        let key = (scope.view.active, ends);
        if self.kept.get(&key).is_none_or(|known| !known.is_complete && known.rows.len() <= seen) {
            let (mut solutions, mut bytes) =
                (self.kept.remove(&key).unwrap_or_default(), self.held.take().map_or(0, |held| held.0));
            if bytes > MAX_KEPT_BYTES {
                (self.kept, bytes) = Default::default();
            }
            self.extend(&mut solutions, context, scope, ends.map(|end| end.0))?;
            bytes += 64 + size_of_val(&solutions.rows[..]);
            self.held = Some((bytes, context.budget.hold(bytes)?));
            self.kept.insert(key, solutions);
        }
        Ok(&self.kept[&key])
    }

    fn extend(
        &mut self,
        solutions: &mut Solutions,
        context: &Context<'q>,
        scope: Scope<'_>,
        ends @ [start, end]: [u32; 2],
    ) -> Result {
        let (plan::PathData { pattern, scan }, budget) = (self.data, context.budget);
        let (crawler, search) = self.states.entry(scope.view.active).or_default();
        let (holders, explainer) = search.get_or_insert_with(|| {
            let sources = EdgeSources::new(context, scan, scope.view, crawler);
            let explainer = Explainer::new(scan.path.grammar.clone(), sources.graph(&scan.path, context.terms));
            (sources.into_holders(), explainer)
        });
        if pattern.kind == PathDataKind::Support {
            let edges = explainer.support(start, end, budget).map_err(|stopped| budget.reason(stopped))?;
            *solutions = Solutions { rows: edges.into_iter().map(literals::triple).collect(), is_complete: true };
            return Ok(());
        }
        let rows = &mut solutions.rows;
        let count =
            self.step.row_goal.map_or(usize::MAX, |goal| goal.max(1).max(GROWTH * rows.len())).min(pattern.count);
        let paths = explainer.paths(ends, count, context.environment.paths.witness_edges, budget);
        let paths = paths.map_err(|error| match error {
            ShortestError::Stopped(stopped) => budget.reason(stopped).into(),
            cause => {
                let remedy = "ask for fewer paths or for confed:support, or raise limits.witness_edges";
                ExecError::PathTooLong { function: pattern.kind.name(), cause, remedy }
            }
        })?;
        // Paths of one length may come in another order this time, so those that have their ranks already are passed over.
        let (_held, ranked) = (budget.hold(paths.bytes())?, HashSet::from_iter(rows.iter().map(|row| row[2])));
        for steps in (0..).map_while(|position| paths.get(position)) {
            let path = literals::witness(context, &steps, holders);
            if !ranked.contains(&path) && rows.len() < count {
                let [rank, length] =
                    [rows.len() + 1, steps.len()].map(|number| literals::integer(context, number as u64));
                rows.push([rank, length, path]);
            }
            budget.check()?;
        }
        solutions.is_complete = rows.len() < count || count == pattern.count;
        Ok(())
    }
}

impl<'q> Operator<'q> for PathData<'q> {
    fn open(&mut self, context: &Context<'q>, scope: Scope<'_>, input: Batch) -> Result {
        if self.data.scan.remote.is_some() {
            let pairs = [0, 1].map(|side| (0..input.len()).map(|row| self.ends(&input, row)[side].0).collect());
            let (crawler, search) = self.states.entry(scope.view.active).or_default();
            if edges::crawl(context, &self.data.scan, scope.view, crawler, &Ends { pairs, ..Ends::default() })? {
                context.budget.release(search.take().map_or(0, |(_, explainer)| explainer.reserved()));
            }
        }
        let output = Output::new(self.step, &input, &self.data.pattern.outputs.map(|slot| slot.var()));
        self.cursor = Some(Cursor { input, output, row: 0, solution: 0 });
        Ok(())
    }

    fn next(&mut self, context: &Context<'q>, scope: Scope<'_>) -> Result<Option<Batch>> {
        let Some(Cursor { input, mut output, mut row, mut solution }) = self.cursor.take() else { return Ok(None) };
        while row < input.len() && !output.is_full() {
            let given = self.data.pattern.outputs.map(|slot| SlotReader::new(slot, &input).at(row));
            let ends = self.ends(&input, row);
            let solutions = self.solutions(context, scope, ends, solution)?;
            while let Some(values) = solutions.rows.get(solution).filter(|_| !output.is_full()) {
                if given.iter().zip(values).all(|(&given, &value)| given == UNBOUND || given == value) {
                    output.push(row, values);
                }
                solution += 1;
            }
            if solution == solutions.rows.len() && solutions.is_complete {
                (row, solution) = (row + 1, 0);
            }
            context.budget.check()?;
            // Each pair is a search of its own, and later steps may have enough with this one.
            if self.step.row_goal.is_some() {
                break;
            }
        }
        let batch = output.take(&input, context.budget)?.unwrap_or_default();
        self.cursor = (row < input.len()).then_some(Cursor { input, output, row, solution });
        Ok(Some(batch))
    }
}
