//! `confed:length` and `confed:witness`.

use confed_cfpq::{Shortest, ShortestError};
use confed_plan as plan;
use confed_sparql::UNBOUND;
use confed_sparql::algebra::Measure;
use confed_store::{GraphName, TermId};
use foldhash::HashMap;

use super::bidirectional::less_varied_end;
use super::edges::{self, EdgeSources, Holders};
use super::literals::{integer, witness};
use crate::context::{Context, Scope};
use crate::error::Result;
use crate::pipeline::Transform;
use crate::remote::{Crawler, Ends};
use crate::view::View;
use crate::{Batch, ExecError};

pub(crate) struct ShortestPath<'q> {
    shortest: &'q plan::ShortestPath,
    /// By active graph.
    states: HashMap<GraphName, (Crawler, Option<(Holders, Shortest)>)>,
}

impl<'q> Transform<'q> for ShortestPath<'q> {
    fn apply(&mut self, context: &Context<'q>, scope: Scope<'_>, mut input: Batch) -> Result<Batch> {
        let outcomes = self.outcomes(context, scope.view, &input)?;
        input.set(self.shortest.call.outcome, outcomes);
        Ok(input)
    }
}

impl<'q> ShortestPath<'q> {
    pub fn new(shortest: &'q plan::ShortestPath) -> Self {
        Self { shortest, states: HashMap::default() }
    }

    /// The call's value for each row.
    fn outcomes(&mut self, context: &Context<'q>, view: View<'_>, batch: &Batch) -> Result<Vec<TermId>> {
        let plan::ShortestPath { call, scan } = self.shortest;
        let (starts, ends) =
            (context.evaluator().column(&call.ends[0], batch)?, context.evaluator().column(&call.ends[1], batch)?);
        let (crawler, search) = self.states.entry(view.active).or_default();
        if scan.remote.is_some() {
            let bound = starts.iter().zip(&ends).filter(|(start, end)| **start != UNBOUND && **end != UNBOUND);
            let pairs: (Vec<_>, Vec<_>) = bound.map(|(start, end)| (start.0, end.0)).unzip();
            if edges::crawl(context, scan, view, crawler, &Ends { pairs: pairs.into(), ..Ends::default() })? {
                context.budget.release(search.take().map_or(0, |(_, search)| search.reserved()));
            }
        }
        let (holders, search) = search.get_or_insert_with(|| {
            let sources = EdgeSources::new(context, scan, view, crawler);
            let graph = sources.graph(&scan.path, context.terms);
            (sources.into_holders(), Shortest::new(scan.path.grammar.clone(), graph, less_varied_end(&starts, &ends)))
        });
        let (mut outcomes, mut rows) = (vec![UNBOUND; batch.len()], Vec::from_iter(0..batch.len()));
        rows.sort_by_key(|&row| [starts[row], ends[row]][search.direction() as usize]);
        for row in rows {
            let (start, end) = (starts[row], ends[row]);
            let outcome = match call.measure {
                _ if start == UNBOUND || end == UNBOUND => Ok(None),
                Measure::Length => {
                    search.length(start.0, end.0, context.budget).map(|found| found.map(|n| integer(context, n)))
                }
                Measure::Witness => {
                    (search.witness(start.0, end.0, context.environment.paths.witness_edges, context.budget))
                        .map(|found| found.map(|steps| witness(context, &steps, holders)))
                }
            };
            outcomes[row] = outcome.map_err(|error| failure(context, error, call.measure))?.unwrap_or(UNBOUND);
            context.budget.check()?;
        }
        Ok(outcomes)
    }
}

fn failure(context: &Context<'_>, error: ShortestError, measure: Measure) -> ExecError {
    let remedy = match (error, measure) {
        (ShortestError::Stopped(stopped), _) => return context.budget.reason(stopped).into(),
        (_, Measure::Length) => "that is too many to count",
        (_, Measure::Witness) => "ask for confed:length, or raise limits.witness_edges",
    };
    ExecError::PathTooLong { function: measure.name(), cause: error, remedy }
}
