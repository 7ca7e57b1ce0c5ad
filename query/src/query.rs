//! From a query's text to a [`Prepared`].

use std::sync::Arc;

use confed_catalog::{CatalogError, Dispatcher, Snapshot};
use confed_limits::Budget;
use confed_plan::{Routing, Sources};
use confed_sparql::{DatasetClause, Query};
use confed_store::grammar::is_plain_iri;

use crate::prepared::QuerySetting;
use crate::{Error, Federation, Prepared, Request};

impl Federation {
    pub fn query(&self, text: &str, request: &Request) -> Result<Prepared, Error> {
        self.query_on(self.snapshot(), text, request, self.budget(request))
    }

    /// The stores that each pattern of a query needs, and why it does not need the others.
    pub fn sources(&self, text: &str, request: &Request) -> Result<Sources, Error> {
        let request = &Request { routing: Routing::Full, ..request.clone() };
        let query = self.query(text, request)?;
        Ok(if self.settle_open_patterns(&query) { self.query(text, request)?.sources() } else { query.sources() })
    }

    pub(crate) fn query_on(
        &self,
        snapshot: Arc<Snapshot>,
        text: &str,
        request: &Request,
        budget: Arc<Budget>,
    ) -> Result<Prepared, Error> {
        let tokens = self.scan(text, request)?;
        let _parsed = budget.hold(tokens.parsed_bytes)?;
        let query = confed_sparql::parse_query(&tokens, snapshot.rules(), self.limits())?;
        let dispatcher = Dispatcher::caching(self.replies.clone(), request.no_cache);
        let mut prepared = self.prepare(snapshot, &query, request.clone(), budget.clone(), dispatcher)?;
        prepared.unused_parameters = tokens.unused_parameters();
        prepared.disputed_prefixes = tokens.disputed_prefixes();
        Ok(prepared)
    }

    pub(crate) fn prepare(
        &self,
        snapshot: Arc<Snapshot>,
        query: &Query,
        request: Request,
        budget: Arc<Budget>,
        dispatcher: Dispatcher,
    ) -> Result<Prepared, Error> {
        let left_out = request.without.iter().map(|name| snapshot.id_of(name)).collect::<Result<Vec<_>, _>>()?;
        let mut members = match &request.store {
            Some(name) => vec![snapshot.id_of(name)?],
            None => snapshot.member_ids().collect(),
        };
        members.retain(|member| !left_out.contains(member));
        let given = given_dataset(&request)?;
        let setting = QuerySetting { federation: self.clone(), request, budget, dispatcher };
        Ok(Prepared::new(query, given.as_ref().or(query.dataset.as_ref()), snapshot, members, setting)?)
    }
}

/// The dataset that the protocol's parameters name, if they do.
fn given_dataset(request: &Request) -> Result<Option<DatasetClause>, CatalogError> {
    let (default, named) = (&request.default_graphs, &request.named_graphs);
    if let Some(invalid) = default.iter().chain(named).find(|iri| !is_plain_iri(iri)) {
        return Err(CatalogError::InvalidIri(invalid.clone()));
    }
    Ok(request.names_dataset().then(|| DatasetClause { default: default.clone(), named: Some(named.clone()) }))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{ErrorKind, Settings};

    /// An update is parsed once, and may then run on a later snapshot.
    #[test]
    fn stored_rules_that_come_to_clash_with_a_parsed_query_are_a_race() {
        let (federation, request) = (Federation::open(Settings::default()).unwrap(), Request::default());
        let tokens =
            confed_sparql::scan("PATH <urn:own> { [ <urn:stored> ] } ASK { ?s <urn:own> ?o }", federation.limits());
        let query =
            confed_sparql::parse_query(&tokens.unwrap(), federation.snapshot().rules(), federation.limits()).unwrap();
        federation.catalog().set_rules("PATH <urn:stored> { <urn:own> }").unwrap();

        let budget = federation.budget(&request);
        let outcome = federation.prepare(federation.snapshot(), &query, request, budget, Dispatcher::default());
        assert_eq!(outcome.err().map(|error| error.kind()), Some(ErrorKind::Retry));
    }
}
