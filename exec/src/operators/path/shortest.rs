//! `confed:length` and `confed:witness`.

use confed_cfpq::{Shortest, ShortestError, Step};
use confed_plan as plan;
use confed_sparql::UNBOUND;
use confed_sparql::algebra::Measure;
use confed_store::{GraphName, Term, TermId};
use foldhash::HashMap;
use oxrdf::vocab::xsd;
use serde::Serialize;

use super::bidirectional::less_varied_end;
use super::edges::{self, EdgeSources};
use crate::context::{Context, Scope};
use crate::error::Result;
use crate::pipeline::Transform;
use crate::remote::{Crawler, Ends};
use crate::view::View;
use crate::{Batch, ExecError};

const RDF_JSON: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#JSON";

/// An edge of a witness: the triple as it is stored, with its terms in N-Triples form.
#[derive(Serialize)]
struct WitnessEdge<'a> {
    s: String,
    p: String,
    o: String,
    inverse: bool,
    store: &'a str,
}

pub(crate) struct ShortestPath<'q> {
    shortest: &'q plan::ShortestPath,
    /// By active graph.
    states: HashMap<GraphName, (Crawler, Option<(EdgeSources, Shortest)>)>,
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
            (context.evaluator.column(&call.ends[0], batch)?, context.evaluator.column(&call.ends[1], batch)?);
        let (crawler, search) = self.states.entry(view.active).or_default();
        if scan.remote.is_some() {
            let bound = starts.iter().zip(&ends).filter(|(start, end)| **start != UNBOUND && **end != UNBOUND);
            let pairs: (Vec<_>, Vec<_>) = bound.map(|(start, end)| (start.0, end.0)).unzip();
            if edges::crawl(context, scan, view, crawler, &Ends { pairs: pairs.into(), ..Ends::default() })? {
                *search = None;
            }
        }
        let (sources, search) = search.get_or_insert_with(|| {
            let sources = EdgeSources::new(context, scan, view);
            let search = Shortest::new(scan.path.grammar.clone(), sources.graph(), less_varied_end(&starts, &ends));
            (sources, search)
        });
        let mut outcomes = Vec::with_capacity(batch.len());
        for (&start, &end) in starts.iter().zip(&ends) {
            let outcome = match call.measure {
                _ if start == UNBOUND || end == UNBOUND => Ok(None),
                Measure::Length => {
                    search.length(start.0, end.0, context.budget).map(|found| found.map(|n| integer(context, n)))
                }
                Measure::Witness => {
                    (search.witness(start.0, end.0, context.environment.paths.witness_edges, context.budget))
                        .map(|found| found.map(|steps| witness(context, &steps, sources)))
                }
            };
            outcomes.push(outcome.map_err(|error| failure(context, error, call.measure))?.unwrap_or(UNBOUND));
            context.budget.check()?;
        }
        Ok(outcomes)
    }
}

fn integer(context: &Context<'_>, number: u64) -> TermId {
    context.terms.intern(Term::typed(&number.to_string(), xsd::INTEGER.as_str()))
}

/// The witness as a JSON literal. It is unbound only if the query has run out of memory.
fn witness(context: &Context<'_>, steps: &[Step], sources: &EdgeSources) -> TermId {
    let spell = |id| context.terms.get(id).map(|term| term.to_string()).unwrap_or_default();
    let (mut edges, mut bytes, mut room) = (Vec::new(), 0, 0);
    for &step in steps {
        let holder = sources.holder(step);
        let [s, p, o] = [TermId(step.tail), holder.predicate, TermId(step.head)].map(spell);
        bytes += s.len() + p.len() + o.len();
        if bytes > room {
            room = 2 * bytes;
            if !context.budget.has_room_for(2 * room) {
                return UNBOUND;
            }
        }
        edges.push(WitnessEdge { s, p, o, inverse: step.inverse, store: context.snapshot[holder.member].name() });
    }
    let json = serde_json::to_string(&edges).expect("strings and Booleans have a JSON form");
    context.terms.intern(Term::typed(&json, RDF_JSON))
}

fn failure(context: &Context<'_>, error: ShortestError, measure: Measure) -> ExecError {
    let remedy = match (error, measure) {
        (ShortestError::Stopped(stopped), _) => return context.budget.reason(stopped).into(),
        (_, Measure::Length) => "that is too many to count",
        (_, Measure::Witness) => "ask for confed:length, or raise limits.witness_edges",
    };
    ExecError::PathTooLong { function: measure.name(), cause: error, remedy }
}
