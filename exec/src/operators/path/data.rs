//! `confed:support` and `confed:paths`. An earlier step has bound both ends, and found that a path joins them.

use std::rc::Rc;

use confed_cfpq::{Explainer, ShortestError};
use confed_limits::Held;
use confed_plan::{self as plan, Step};
use confed_sparql::UNBOUND;
use confed_sparql::algebra::PathDataKind;
use confed_store::{GraphName, TermId};
use foldhash::HashMap;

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

/// The values for the three places of the pattern's object.
type Solutions = Rc<[[TermId; 3]]>;

pub(crate) struct PathData<'q> {
    step: &'q Step,
    data: &'q plan::PathData,
    /// By active graph.
    states: HashMap<GraphName, (Crawler, Option<(Holders, Explainer)>)>,
    /// By active graph and pair of ends, with the bytes that they take.
    kept: HashMap<(GraphName, [TermId; 2]), Solutions>,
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

    fn solutions(&mut self, context: &Context<'q>, scope: Scope<'_>, ends: [TermId; 2]) -> Result<Solutions> {
        if let Some(known) = self.kept.get(&(scope.view.active, ends)) {
            return Ok(known.clone());
        }
        let mut bytes = self.held.take().map_or(0, |(bytes, _)| bytes);
        if bytes > MAX_KEPT_BYTES {
            (self.kept, bytes) = Default::default();
        }
        let solutions = self.solve(context, scope, ends.map(|end| end.0))?;
        bytes += 64 + size_of_val(&*solutions);
        self.held = Some((bytes, context.budget.hold(bytes)?));
        self.kept.insert((scope.view.active, ends), solutions.clone());
        Ok(solutions)
    }

    fn solve(&mut self, context: &Context<'q>, scope: Scope<'_>, ends @ [start, end]: [u32; 2]) -> Result<Solutions> {
        let (plan::PathData { pattern, scan }, budget) = (self.data, context.budget);
        let (crawler, search) = self.states.entry(scope.view.active).or_default();
        let (holders, explainer) = search.get_or_insert_with(|| {
            let sources = EdgeSources::new(context, scan, scope.view, crawler);
            let explainer = Explainer::new(scan.path.grammar.clone(), sources.graph(&scan.path, context.terms));
            (sources.into_holders(), explainer)
        });
        if pattern.kind == PathDataKind::Support {
            let edges = explainer.support(start, end, budget).map_err(|stopped| budget.reason(stopped))?;
            return Ok(edges.into_iter().map(literals::triple).collect());
        }
        let paths = explainer.paths(ends, pattern.count, context.environment.paths.witness_edges, budget);
        let paths = paths.map_err(|error| match error {
            ShortestError::Stopped(stopped) => budget.reason(stopped).into(),
            cause => {
                let remedy = "ask for fewer paths or for confed:support, or raise limits.witness_edges";
                ExecError::PathTooLong { function: pattern.kind.name(), cause, remedy }
            }
        })?;
        let (_held, mut solutions) = (budget.hold(paths.bytes())?, Vec::new());
        while let Some(steps) = paths.get(solutions.len()) {
            let [rank, length] =
                [solutions.len() + 1, steps.len()].map(|number| literals::integer(context, number as u64));
            solutions.push([rank, length, literals::witness(context, &steps, holders)]);
            budget.check()?;
        }
        Ok(solutions.into())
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
            let solutions = self.solutions(context, scope, self.ends(&input, row))?;
            let given = self.data.pattern.outputs.map(|slot| SlotReader::new(slot, &input).at(row));
            while let Some(values) = solutions.get(solution).filter(|_| !output.is_full()) {
                if given.iter().zip(values).all(|(&given, &value)| given == UNBOUND || given == value) {
                    output.push(row, values);
                }
                solution += 1;
            }
            if solution == solutions.len() {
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
