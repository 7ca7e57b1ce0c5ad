//! Paths and their lengths, as terms.

use confed_cfpq::Step;
use confed_sparql::UNBOUND;
use confed_store::{Term, TermId};
use oxrdf::vocab::xsd;
use serde::Serialize;

use super::edges::Holders;
use crate::context::Context;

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

pub(super) fn triple(step: Step) -> [TermId; 3] {
    [step.tail, step.kind, step.head].map(TermId)
}

pub(super) fn integer(context: &Context<'_>, number: u64) -> TermId {
    context.terms.intern(Term::typed(&number.to_string(), xsd::INTEGER.as_str()))
}

/// The witness as a JSON literal. It is unbound only if the query has run out of memory.
pub(super) fn witness(context: &Context<'_>, steps: &[Step], holders: &Holders) -> TermId {
    let spell = |id| context.terms.get(id).map(|term| term.to_string()).unwrap_or_default();
    let (mut edges, mut bytes, mut room) = (Vec::new(), 0, 0);
    for &step in steps {
        let [s, p, o] = triple(step).map(spell);
        bytes += s.len() + p.len() + o.len();
        if bytes > room {
            room = 2 * bytes;
            if !context.budget.has_room_for(2 * room) {
                return UNBOUND;
            }
        }
        edges.push(WitnessEdge { s, p, o, inverse: step.inverse, store: context.snapshot[holders.of(step)].name() });
    }
    let json = serde_json::to_string(&edges).expect("strings and Booleans have a JSON form");
    context.terms.intern(Term::typed(&json, RDF_JSON))
}
