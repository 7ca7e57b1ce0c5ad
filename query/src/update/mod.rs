//! [SPARQL Update](https://www.w3.org/TR/sparql11-update/). All operations of a request are one transaction.

mod data;
mod load;
mod modify;

use std::sync::Arc;

use confed_store::{Change, Term};
use spargebra::GraphUpdateOperation as Step;
use spargebra::algebra::GraphTarget;

use crate::budget::Budget;
use crate::federation::Transaction;
use crate::syntax::{self, ParsedOperation, Source};
use crate::{Error, Federation, Part, Request};

/// One request at work on one store.
struct Updater<'a, 't> {
    federation: &'a Federation,
    transaction: &'a mut Transaction<'t>,
    store: &'a str,
    request: &'a Request,
    budget: Arc<Budget>,
}

impl Federation {
    /// Writes to the request's store, or to the only local one.
    pub fn update(&self, text: &str, request: &Request) -> Result<(), Error> {
        let budget = self.budget(request);
        self.check_size(text)?;
        let operations = syntax::parse_update(text, &self.snapshot().rules().rules, self.limits())?;
        self.write_within(&budget, |transaction| {
            let store = match &request.store {
                Some(store) => transaction.snapshot().local(store).map(|_| store.clone())?,
                None => transaction.snapshot().only_local()?.to_owned(),
            };
            let mut updater = Updater { federation: self, transaction, store: &store, request, budget: budget.clone() };
            operations.iter().try_for_each(|operation| updater.operation(operation))?;
            updater.budget.check()
        })
    }
}

impl Updater<'_, '_> {
    fn operation(&mut self, operation: &ParsedOperation) -> Result<(), Error> {
        self.budget.check()?;
        if let Some(Source { graph, silent }) = &operation.source
            && let Err(error) = self.transaction.snapshot().graph(self.store, &Part::Named(graph.clone()))
        {
            return if *silent { Ok(()) } else { Err(error) };
        }
        operation.steps.iter().try_for_each(|step| self.step(step, operation))
    }

    fn step(&mut self, step: &Step, operation: &ParsedOperation) -> Result<(), Error> {
        let (change, silent) = match step {
            Step::InsertData { data } => (self.insert_data(data), false),
            Step::DeleteData { data } => (Ok(self.delete_data(data)), false),
            Step::DeleteInsert { insert, .. } if operation.is_transfer => (self.transfer(insert, operation), false),
            Step::DeleteInsert { delete, insert, using, pattern } => {
                (self.modify(delete, insert, using.as_ref(), pattern, operation), false)
            }
            Step::Load { silent, source, destination } => (self.load(source.as_str(), destination), *silent),
            Step::Create { silent, graph } => (self.create(graph.as_str()), *silent),
            Step::Clear { silent, graph } => {
                (self.clear(graph).map(|change| Change { dropped: Vec::new(), ..change }), *silent)
            }
            Step::Drop { silent, graph } => (self.clear(graph), *silent),
        };
        match change {
            Ok(change) => self.transaction.change(self.store, &change),
            Err(_) if silent => Ok(()),
            Err(error) => Err(error),
        }
    }

    fn create(&mut self, graph: &str) -> Result<Change, Error> {
        if self.transaction.snapshot().graph(self.store, &Part::Named(graph.to_owned())).is_ok() {
            return Err(Error::GraphExists(format!("<{graph}>")));
        }
        self.creating(graph)
    }

    /// The change that makes sure that a graph exists.
    fn creating(&mut self, graph: &str) -> Result<Change, Error> {
        let name = self.transaction.with_dictionary(|dictionary| Ok(dictionary.intern(Term::Iri(graph))?))?;
        Ok(Change { created: vec![name], ..Change::default() })
    }

    /// Drops the graphs too.
    fn clear(&self, target: &GraphTarget) -> Result<Change, Error> {
        let snapshot = self.transaction.snapshot();
        match target {
            GraphTarget::NamedNode(name) => snapshot.dropping(self.store, &Part::Named(name.as_str().to_owned())),
            GraphTarget::DefaultGraph => snapshot.dropping(self.store, &Part::Default),
            GraphTarget::AllGraphs => snapshot.dropping(self.store, &Part::Dataset),
            GraphTarget::NamedGraphs => Ok(Change::dropping(snapshot.local(self.store)?.asserted().graphs().skip(1))),
        }
    }
}

/// A query can name a literal that is no RDF, and a store that held one could not be exported.
fn storable(term: Term<'_>) -> Result<Term<'_>, Error> {
    match term {
        Term::Typed { datatype, .. } if datatype == oxrdf::vocab::rdf::LANG_STRING.as_str() => {
            Err(Error::Impossible(format!("{term} cannot be stored: an rdf:langString needs a language tag")))
        }
        _ => Ok(term),
    }
}
