//! The capability probe: a few cheap queries that show whether a server is up, and what its [`Quirks`] are.

use std::time::Duration;

use futures_util::future::join_all;

use super::statistics::prefix;
use crate::endpoint::RequestContext;
use crate::network::wait;
use crate::{Endpoint, KeepGoing, Quirks, RemoteError, Select, Stopped};

/// A server that takes longer over the first query is taken to be down.
const PROBE_TIMEOUT: Duration = Duration::from_secs(8);

/// Makes sure that [`Endpoint::quirks`] is known for each, probing them concurrently.
pub fn probe_capabilities(
    endpoints: &[&Endpoint],
    keep_going: KeepGoing<'_>,
) -> Result<Vec<Result<Quirks, RemoteError>>, Stopped> {
    let probe_quirks = async |endpoint: &&Endpoint| match endpoint.quirks() {
        Some(quirks) => Ok(quirks),
        None => endpoint.probe_quirks(PROBE_TIMEOUT).await,
    };
    wait(join_all(endpoints.iter().map(probe_quirks)), keep_going)
}

impl Endpoint {
    /// `graph_timeout` limits the search for a named graph, which can take a server a scan of all its triples.
    pub(super) async fn probe_quirks(&self, graph_timeout: Duration) -> Result<Quirks, RemoteError> {
        let context =
            RequestContext { timeout: Some(self.settings().timeout.min(PROBE_TIMEOUT)), ..RequestContext::default() };
        let xsd = "http://www.w3.org/2001/XMLSchema#";
        let test = format!(
            r#"BIND(IF(sameTerm("a", "a"^^<{xsd}string>), "same", "other") AS ?strings) BIND(1.23456789012E0 AS ?double) BIND({} AS ?prefix)"#,
            prefix("<http://example.org/obo/GO_01>")
        );
        let test = Select::new(&["strings", "double", "prefix"], test);
        let mut quirks = match self.page(&test.text(), &test.variables, &context).await {
            Ok(page) if page.rows.len() == 1 => Quirks {
                odd_literals: page.rows.text(0, 0) != Some("same"),
                rounds_doubles: page.rows.text(0, 1).is_some_and(|digits| !digits.contains("23456789")),
                lacks_replace: page.rows.text(0, 2) != Some("http://example.org/obo/GO_"),
                ..Quirks::default()
            },
            Err(error) if !error.is_refusal() => return Err(error),
            _ => Quirks { odd_literals: true, lacks_replace: true, ..Quirks::default() },
        };

        let graphs = &self.settings().graphs;
        if graphs.is_empty() {
            quirks.has_named_graphs =
                self.has_named_graphs(&RequestContext { timeout: Some(graph_timeout), ..context }).await?;
        }
        quirks.repeats_matches = quirks.has_named_graphs || graphs.len() > 1;
        self.assume(quirks);
        Ok(quirks)
    }

    /// True if that cannot be found out.
    async fn has_named_graphs(&self, context: &RequestContext) -> Result<bool, RemoteError> {
        let first =
            |variable, hidden, pattern| Select { limit: Some(1), ..Select::new(&[variable], pattern).hiding(hidden) };
        let is_unsupported = |error: &RemoteError| matches!(error, RemoteError::Status { status: 400 | 501, .. });
        match self.rows(&first("g", &["s", "p", "o"], "GRAPH ?g { ?s ?p ?o }"), context).await {
            Ok(rows) => Ok(!rows.is_empty()),
            Err(RemoteError::TimedOut(_) | RemoteError::Partial(_)) => Ok(true),
            // A server for triples alone may not know the keyword. It must answer the plainest query, though.
            Err(error) if is_unsupported(&error) => {
                match self.rows(&first("s", &["p", "o"], "?s ?p ?o"), context).await {
                    Err(error) if is_unsupported(&error) => Err(RemoteError::NotAnEndpoint(Box::new(error))),
                    outcome => outcome.map(|_| false),
                }
            }
            Err(error) => Err(error),
        }
    }
}
