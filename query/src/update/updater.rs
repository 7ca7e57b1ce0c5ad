//! What the actions of one update share.

use std::sync::Arc;

use confed_catalog::{Dispatcher, Staged, Transaction};
use confed_limits::Budget;
use confed_store::{Change, Term};

use crate::{Error, Federation, Request, UpdateError};

/// One request at work on one store.
pub(super) struct Updater<'a, 't> {
    pub federation: &'a Federation,
    pub dispatcher: &'a Dispatcher,
    pub transaction: &'a mut Transaction<'t>,
    pub store: &'a str,
    pub request: &'a Request,
    pub budget: &'a Arc<Budget>,
    /// One for each `LOAD` that is still to come. `None` for a `LOAD SILENT` that failed.
    pub downloads: std::slice::Iter<'a, Option<Staged>>,
}

impl Updater<'_, '_> {
    /// The change that makes sure that a graph exists. The default graph always does.
    pub fn creating(&mut self, graph: Option<&str>) -> Result<Change, Error> {
        let name =
            graph.map(|graph| self.transaction.with_dictionary(|dictionary| dictionary.intern(Term::Iri(graph))));
        Ok(Change { created: name.transpose()?.into_iter().collect(), ..Change::default() })
    }
}

/// A query or a remote store can bring a term that is no RDF, and a store that held one could not be exported.
pub(super) fn storable(term: Term<'_>) -> Result<Term<'_>, UpdateError> {
    let why = match term {
        Term::Typed { datatype, .. } if datatype == oxrdf::vocab::rdf::LANG_STRING.as_str() => {
            "an rdf:langString needs a language tag"
        }
        _ if term.is_spellable() => return Ok(term),
        _ => "no RDF format can spell it",
    };
    Err(UpdateError::Unstorable { term: term.to_string(), why })
}
