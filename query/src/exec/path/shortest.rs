//! `confed:length` and `confed:witness`.

use confed_cfpq::{Shortest, ShortestError, Step};
use confed_store::{Term, TermId};
use oxrdf::vocab::xsd;
use serde::Serialize;

use super::{EdgeSources, steadier_end};
use crate::Error;
use crate::algebra::{Measure, PathCall};
use crate::exec::{Batch, Context, Flow, View};
use crate::remote::Ends;
use crate::terms::UNBOUND;

const RDF_JSON: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#JSON";

/// An edge of a witness: the triple as it is stored, with its terms in N-Triples form.
#[derive(Serialize)]
struct Edge<'a> {
    s: String,
    p: String,
    o: String,
    inverse: bool,
    store: &'a str,
}

impl Context<'_> {
    /// Binds the call's outcome in each row.
    pub(in crate::exec) fn shortest(&self, call: &PathCall, view: View<'_>, mut batch: Batch) -> Flow<Batch> {
        let (starts, ends) =
            (self.evaluator.column(&call.ends[0], &batch)?, self.evaluator.column(&call.ends[1], &batch)?);
        let (leaf, path) = call.leaf();
        let mut searches = self.kept.searches.shortest.borrow_mut();
        if self.is_remote_path(leaf) {
            let bound = starts.iter().zip(&ends).filter(|(start, end)| **start != UNBOUND && **end != UNBOUND);
            let pairs: (Vec<_>, Vec<_>) = bound.map(|(start, end)| (start.0, end.0)).unzip();
            if self.crawl(leaf, path, view, &Ends { pairs: pairs.into(), ..Ends::default() })? {
                searches.remove(&(leaf.id, view.active));
            }
        }
        let (sources, search) = searches.entry((leaf.id, view.active)).or_insert_with(|| {
            let sources = self.edge_sources(leaf, path, view);
            let search = Shortest::new(path.grammar.clone(), sources.graph(), steadier_end(&starts, &ends));
            (sources, search)
        });
        let mut outcomes = Vec::with_capacity(batch.len());
        for (&start, &end) in starts.iter().zip(&ends) {
            let outcome = match call.measure {
                _ if start == UNBOUND || end == UNBOUND => Ok(None),
                Measure::Length => {
                    search.length(start.0, end.0, self.budget).map(|found| found.map(|n| self.integer(n)))
                }
                Measure::Witness => (search.witness(start.0, end.0, self.paths.witness_edges, self.budget))
                    .map(|found| found.map(|steps| self.witness(&steps, sources))),
            };
            outcomes.push(outcome.map_err(|error| self.failure(error, call.measure))?.unwrap_or(UNBOUND));
            self.budget.check()?;
        }
        batch.set(call.outcome, outcomes);
        Ok(batch)
    }

    fn integer(&self, number: u64) -> TermId {
        self.terms.intern(Term::typed(&number.to_string(), xsd::INTEGER.as_str()))
    }

    /// Unbound only once the budget has refused.
    fn witness(&self, steps: &[Step], sources: &EdgeSources) -> TermId {
        let spell = |id| self.terms.get(id).map(|term| term.to_string()).unwrap_or_default();
        let (mut edges, mut bytes, mut room) = (Vec::new(), 0, 0);
        for &step in steps {
            let holder = sources.holder(step);
            let [s, p, o] = [TermId(step.tail), holder.predicate, TermId(step.head)].map(spell);
            bytes += s.len() + p.len() + o.len();
            if bytes > room {
                room = 2 * bytes;
                if !self.budget.has_room_for(2 * room) {
                    return UNBOUND;
                }
            }
            edges.push(Edge { s, p, o, inverse: step.inverse, store: self.snapshot.members()[holder.member].name() });
        }
        let json = serde_json::to_string(&edges).expect("strings and Booleans have a JSON form");
        self.terms.intern(Term::typed(&json, RDF_JSON))
    }

    fn failure(&self, error: ShortestError, measure: Measure) -> Error {
        let remedy = match (error, measure) {
            (ShortestError::Stopped(stopped), _) => return self.budget.reason(stopped),
            (_, Measure::Length) => "that is too many to count",
            (_, Measure::Witness) => "ask for confed:length, or raise limits.witness_edges",
        };
        Error::Impossible(format!("{measure}: {error}; {remedy}"))
    }
}
