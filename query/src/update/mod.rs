//! [SPARQL Update](https://www.w3.org/TR/sparql11-update/). All operations of a request are one transaction.
//!
//! Invariant: a server that does not answer holds up no other writer. `LOAD` reads its documents beforehand. A pattern
//! that needs a remote store runs without the write lock, and if another write comes first, it runs again with the
//! lock, on the replies that it has got by then.

mod data;
mod load;
mod modify;

use std::sync::Arc;

use confed_store::{Change, Term};
use load::Download;
use spargebra::GraphUpdateOperation as Step;
use spargebra::algebra::GraphTarget;

use crate::budget::Budget;
use crate::federation::Transaction;
use crate::remote::Replies;
use crate::syntax::{self, ParsedOperation, Source};
use crate::{Error, Federation, Part, Request, Snapshot};

/// How often an update asks remote stores anew without the lock, because other writes have changed what it has to ask.
const MAX_ROUNDS: usize = 5;

/// One request at work on one store.
struct Updater<'a, 't> {
    federation: &'a Federation,
    transaction: &'a mut Transaction<'t>,
    store: &'a str,
    request: &'a Request,
    budget: Arc<Budget>,
    /// One for each `LOAD` that is still to come.
    downloads: std::slice::Iter<'a, Download>,
}

impl Federation {
    /// Writes to the request's store, or to the only local one.
    pub fn update(&self, text: &str, request: &Request) -> Result<(), Error> {
        let budget = self.budget(request);
        self.check_size(text)?;
        let tokens = syntax::scan(text, self.limits())?;
        let _parsed = budget.hold(tokens.weight)?;
        let operations = syntax::parse_update(&tokens, &self.snapshot().rules().rules, self.limits())?;
        drop(tokens);
        let (mut federation, replies) = (self.within(budget.clone()), Arc::new(Replies::default()));
        federation.replies = Some(replies.clone());
        store_for(request, &self.snapshot())?;
        let downloads = federation.download_all(&operations, &budget)?;
        let apply = |transaction: &mut Transaction<'_>| {
            let (store, budget) = (&store_for(request, transaction.snapshot())?, budget.clone());
            let downloads = downloads.iter();
            let mut updater = Updater { federation: &federation, transaction, store, request, budget, downloads };
            operations.iter().try_for_each(|operation| updater.operation(operation))
        };
        for _ in 0..MAX_ROUNDS {
            match federation.write(|transaction| replies.offline(|| apply(transaction))) {
                Err(Error::NeedsReply) => {}
                outcome => return outcome,
            }
            if federation.write_if_first(apply)?.is_some() {
                return Ok(());
            }
        }
        // The stores have answered every time. Under steady writes, only asking with the lock lets it finish.
        federation.write(apply)
    }
}

fn store_for(request: &Request, snapshot: &Snapshot) -> Result<String, Error> {
    match &request.store {
        Some(store) => snapshot.local(store).map(|_| store.clone()),
        None => snapshot.only_local().map(str::to_owned),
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
            Step::Load { silent, destination, .. } => (self.load(destination), *silent),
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

/// A query or a remote store can bring a term that is no RDF, and a store that held one could not be exported.
fn storable(term: Term<'_>) -> Result<Term<'_>, Error> {
    match term {
        Term::Typed { datatype, .. } if datatype == oxrdf::vocab::rdf::LANG_STRING.as_str() => {
            Err(Error::Impossible(format!("{term} cannot be stored: an rdf:langString needs a language tag")))
        }
        _ if term.is_spellable() => Ok(term),
        _ => Err(Error::Impossible(format!("{term} cannot be stored: no RDF format can spell it"))),
    }
}
