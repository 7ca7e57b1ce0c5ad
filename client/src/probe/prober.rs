//! Sending the queries of one probe, within its budget of time and requests.

use std::time::{Duration, Instant};

use confed_index::Facts;

use crate::endpoint::Errand;
use crate::network::wait;
use crate::{Endpoint, KeepGoing, Quirks, RemoteError, Rows, Select, syntax};

/// One probe covers predicates with up to this many triples together, or one larger predicate.
const TRIPLES_IN_A_PROBE: u64 = 200_000;
const PREDICATES_IN_A_PROBE: usize = 199;
/// A server sorts the whole answer anew for each page.
const MOST_PAGES: usize = 10;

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
        let errand = Errand { timeout: Some(time), most_pages: Some(MOST_PAGES), ..Errand::default() };
        let rows =
            wait(async { tokio::time::timeout(time, self.endpoint.rows(select, &errand)).await }, self.keep_going)?;
        self.requests += errand.requests.get();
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

    /// Matches a triple pattern in the union of the store's graphs. `graph` is a variable that nothing else uses.
    pub fn anywhere(&self, triple: &str, graph: &str) -> String {
        match self.quirks.has_named_graphs {
            true => format!("{{ {triple} }} UNION {{ GRAPH ?{graph} {{ {triple} }} }}"),
            false => format!("{triple} ."),
        }
    }
}

/// The positions of the predicates, in groups that one probe can cover, the smallest first.
pub(super) fn batches(facts: &Facts) -> Vec<Vec<usize>> {
    let size = |place: usize| facts.predicates[place].triples.unwrap_or(TRIPLES_IN_A_PROBE);
    let mut order: Vec<usize> = (0..facts.predicates.len()).collect();
    order.sort_by_key(|&place| size(place));
    let (mut batches, mut triples) = (Vec::<Vec<usize>>::new(), 0_u64);
    for place in order {
        triples = triples.saturating_add(size(place));
        match batches.last_mut() {
            Some(last) if triples <= TRIPLES_IN_A_PROBE && last.len() < PREDICATES_IN_A_PROBE => last.push(place),
            _ => {
                batches.push(vec![place]);
                triples = size(place);
            }
        }
    }
    batches
}

/// Binds `?p` to each predicate of a batch.
pub(super) fn values(facts: &Facts, batch: &[usize]) -> String {
    let iris: Vec<String> = batch.iter().filter_map(|&place| syntax::iri(&facts.predicates[place].iri)).collect();
    format!("VALUES ?p {{ {} }}", iris.join(" "))
}

pub(super) fn number(rows: &Rows, row: usize, column: usize) -> Option<u64> {
    rows.text(row, column)?.parse().ok()
}
