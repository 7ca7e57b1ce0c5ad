//! [SPARQL Update](https://www.w3.org/TR/sparql11-update/). All operations of a request are one transaction.
//!
//! Invariant: a server that does not answer holds up no other writer. `LOAD` reads its documents beforehand. A pattern
//! that needs a remote store runs without the write lock, and if another write comes first, it runs again with the
//! lock, on the replies that it has got by then.

mod actions;
mod data;
mod load;
mod modify;
mod together;
mod updater;

use std::sync::Arc;

use confed_catalog::{ChangeCounts, Dispatcher, Snapshot, Transaction};

use self::together::try_together;
use self::updater::Updater;
use crate::federation::ParsedUpdate;
use crate::{Error, Federation, Request, UpdateError};

/// How often an update asks remote stores anew without the lock, because other writes have changed what it has to ask.
const MAX_ROUNDS: usize = 5;

impl Federation {
    /// Writes to the request's store, or to the only local one.
    pub fn update(&self, text: &str, request: &Request) -> Result<ChangeCounts, Error> {
        let budget = self.budget(request);
        let tokens = self.scan(text, request)?;
        let _parsed = budget.hold(tokens.parsed_bytes)?;
        let operations = confed_sparql::parse_update(&tokens, self.snapshot().rules(), self.limits())?;
        // A misspelled parameter would leave its variable free to match everything.
        tokens.unused_parameters().pop().map_or(Ok(()), |name| Err(UpdateError::UnusedParameter(name)))?;
        drop(tokens);
        let (federation, dispatcher) = (&self.within(budget.clone()), &Dispatcher::recording());
        let update = Arc::new(ParsedUpdate {
            store: store_for(request, &self.snapshot())?,
            operations,
            counts: Default::default(),
        });
        if try_together(federation, &update, &budget)? {
            return Ok(*update.counts.lock());
        }
        let downloads = load::download_all(federation, &update.operations, &budget)?;
        let apply = |transaction: &mut Transaction<'_>| {
            let (store, budget, downloads) = (&store_for(request, transaction.snapshot())?, &budget, downloads.iter());
            let mut updater = Updater { federation, dispatcher, transaction, store, request, budget, downloads };
            update
                .operations
                .iter()
                .try_for_each(|operation| updater.operation(operation))
                .map(|()| transaction.counts())
        };
        let catalog = federation.catalog();
        for _ in 0..MAX_ROUNDS {
            let outcome = catalog.try_write(|transaction| dispatcher.offline(|| apply(transaction)));
            if !dispatcher.take_miss() {
                return outcome;
            }
            if let Some(counts) = catalog.write_if_first(apply)? {
                return Ok(counts);
            }
        }
        // The stores have answered every time. Under steady writes, only asking with the lock lets it finish.
        catalog.try_write(apply)
    }
}

fn store_for(request: &Request, snapshot: &Snapshot) -> Result<String, Error> {
    if let Some(store) = &request.store {
        snapshot.check_writable(store)?;
        return Ok(store.clone());
    }
    let local = snapshot.members().iter().filter(|member| member.source().is_none());
    let mut local_stores: Vec<String> = local.map(|member| member.name().to_owned()).collect();
    if local_stores.len() == 1 {
        Ok(local_stores.remove(0))
    } else {
        Err(UpdateError::NoOneStore { local_stores }.into())
    }
}
