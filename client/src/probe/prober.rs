//! Sending the queries of one probe, within its budget of time and requests.

use std::time::{Duration, Instant};

use confed_index::Facts;

use crate::endpoint::RequestContext;
use crate::network::wait;
use crate::{Endpoint, KeepGoing, Quirks, RemoteError, Rows, Select, syntax};

/// One probe covers predicates with up to this many triples together, or one larger predicate.
const TRIPLES_IN_A_PROBE: u64 = 200_000;
const PREDICATES_IN_A_PROBE: usize = 199;
/// A server sorts the whole answer anew for each page.
const MAX_PAGES: usize = 10;

#[derive(Clone, Copy, Debug)]
pub struct ProbeBudget {
    pub requests: usize,
    /// For the statistics and the patterns of up to one edge.
    pub time: Duration,
    /// For all larger patterns.
    pub time_above_one: Duration,
    /// A store of up to this many triples is read whole.
    pub copied_triples: u64,
    pub index: confed_index::Settings,
}

impl Default for ProbeBudget {
    fn default() -> Self {
        Self {
            requests: 1000,
            time: Duration::from_secs(300),
            time_above_one: Duration::from_secs(20),
            copied_triples: 150_000,
            index: confed_index::Settings::default(),
        }
    }
}

pub(super) struct Prober<'a> {
    pub endpoint: &'a Endpoint,
    pub quirks: Quirks,
    pub budget: ProbeBudget,
    start: Instant,
    requests: usize,
    pub keep_going: KeepGoing<'a>,
}

impl<'a> Prober<'a> {
    pub fn new(endpoint: &'a Endpoint, quirks: Quirks, budget: ProbeBudget, keep_going: KeepGoing<'a>) -> Self {
        Self { endpoint, quirks, budget, start: Instant::now(), requests: 0, keep_going }
    }

    fn time_left(&self) -> Duration {
        self.budget.time.saturating_sub(self.start.elapsed())
    }

    pub fn select(&mut self, select: &Select) -> Result<Rows, RemoteError> {
        let (time, spent) = (self.time_left(), RemoteError::TimedOut(self.budget.time));
        if time.is_zero() || self.requests >= self.budget.requests {
            return Err(spent);
        }
        let context = RequestContext { timeout: Some(time), max_pages: Some(MAX_PAGES), ..RequestContext::default() };
        let rows =
            wait(async { tokio::time::timeout(time, self.endpoint.rows(select, &context)).await }, self.keep_going)?;
        self.requests += context.requests.get();
        rows.unwrap_or(Err(spent))
    }

    /// `None` where the store cannot or will not say. An error means that it is no use to go on.
    pub fn try_select(&mut self, select: &Select) -> Result<Option<Rows>, RemoteError> {
        match self.select(select) {
            Ok(rows) => Ok(Some(rows)),
            Err(error @ (RemoteError::Stopped(_) | RemoteError::Unreachable(_) | RemoteError::Busy { .. })) => {
                Err(error)
            }
            Err(error) => {
                tracing::debug!(endpoint = self.endpoint.address(), %error, "a probe failed");
                Ok(None)
            }
        }
    }

    /// Matches a triple pattern in the union of the store's graphs. `graph` must be a fresh variable.
    pub fn in_any_graph(&self, triple: &str, graph: &str) -> String {
        match self.quirks.has_named_graphs {
            true => format!("{{ {triple} }} UNION {{ GRAPH ?{graph} {{ {triple} }} }}"),
            false => format!("{triple} ."),
        }
    }
}

/// The positions of the predicates, in groups that one probe can cover, the smallest first.
pub(super) fn batches(facts: &Facts) -> Vec<Vec<usize>> {
    let size = |position: usize| facts.predicates[position].triples.unwrap_or(TRIPLES_IN_A_PROBE);
    let mut order: Vec<usize> = (0..facts.predicates.len()).collect();
    order.sort_by_key(|&position| size(position));
    let (mut batches, mut triples) = (Vec::<Vec<usize>>::new(), 0_u64);
    for position in order {
        triples = triples.saturating_add(size(position));
        match batches.last_mut() {
            Some(last) if triples <= TRIPLES_IN_A_PROBE && last.len() < PREDICATES_IN_A_PROBE => last.push(position),
            _ => {
                batches.push(vec![position]);
                triples = size(position);
            }
        }
    }
    batches
}

/// Binds `?p` to each predicate of a batch.
pub(super) fn values(facts: &Facts, batch: &[usize]) -> String {
    let iris: Vec<String> = batch.iter().filter_map(|&position| syntax::iri(&facts.predicates[position].iri)).collect();
    format!("VALUES ?p {{ {} }}", iris.join(" "))
}
