//! Sending the queries of one probe, within its budget of time and requests.

use std::time::{Duration, Instant};

use confed_index::Facts;

use crate::exchange::RequestContext;
use crate::network::wait;
use crate::{Capability, Endpoint, KeepGoing, RemoteError, Rows, Select, syntax};

/// One probe covers predicates with up to this many triples together, or one larger predicate.
const TRIPLES_IN_A_PROBE: u64 = 200_000;
const PREDICATES_IN_A_PROBE: usize = 199;
const PREDICATES_IN_A_URL: usize = 39;
/// A probe ends with this many failures. Fewer may be about one query that the server does not take.
const MAX_FAILURES: usize = 3;
/// A failure that takes this long was a timeout, whatever the server calls it.
pub(crate) const SLOW_FAILURE: Duration = Duration::from_secs(20);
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
    /// A store that publishes a larger size than this is not counted again.
    pub counted_triples: u64,
    pub index: confed_index::Settings,
}

impl Default for ProbeBudget {
    fn default() -> Self {
        Self {
            requests: 1000,
            time: Duration::from_secs(300),
            time_above_one: Duration::from_secs(20),
            copied_triples: 150_000,
            counted_triples: 100_000_000,
            index: confed_index::Settings::default(),
        }
    }
}

pub(super) struct Prober<'a> {
    pub endpoint: &'a Endpoint,

    pub budget: ProbeBudget,
    start: Instant,
    requests: usize,
    failures: usize,
    pub was_costly: bool,
    pub keep_going: KeepGoing<'a>,
}

impl<'a> Prober<'a> {
    pub fn new(endpoint: &'a Endpoint, budget: ProbeBudget, keep_going: KeepGoing<'a>) -> Self {
        Self { endpoint, budget, start: Instant::now(), requests: 0, failures: 0, was_costly: false, keep_going }
    }

    fn time_left(&self) -> Duration {
        self.budget.time.saturating_sub(self.start.elapsed())
    }

    fn is_spent(&self) -> bool {
        self.time_left().is_zero() || self.requests >= self.budget.requests
    }

    pub fn select(&mut self, select: &Select) -> Result<Rows, RemoteError> {
        let (time, spent) = (self.time_left(), RemoteError::TimedOut(self.budget.time));
        if self.is_spent() {
            self.was_costly = true;
            return Err(spent);
        }
        let context =
            RequestContext { timeout: Some(2 * time), max_pages: Some(MAX_PAGES), ..RequestContext::default() };
        let rows = wait(
            async { tokio::time::timeout(time, self.endpoint.raw_rows(select, &context)).await },
            self.keep_going,
        )?;
        self.requests += context.requests.get();
        let (rows, is_slow) = (rows.unwrap_or(Err(spent)), time - self.time_left() >= SLOW_FAILURE);
        self.was_costly |= rows.as_ref().is_err_and(|error| error.is_timeout() || is_slow && !is_for_size(error));
        rows
    }

    /// `None` where the store cannot or will not say. An error means that it is no use to go on.
    pub fn try_select(&mut self, select: &Select) -> Result<Option<Rows>, RemoteError> {
        let error = match self.select(select) {
            Ok(rows) => return Ok(Some(rows)),
            Err(error) if self.is_spent() || is_for_size(&error) => return Ok(None),
            Err(error) => error,
        };
        tracing::debug!(endpoint = self.endpoint.address(), %error, "a probe failed");
        self.failures += 1;
        self.was_costly |= self.failures == MAX_FAILURES;
        let may_go_on = error.is_refusal() || matches!(error, RemoteError::Malformed(_) | RemoteError::Rdf12(_));
        if may_go_on && !self.was_costly { Ok(None) } else { Err(error) }
    }

    /// For a query that has rows by what is known already. Finding none is not believed.
    pub fn try_select_some(&mut self, select: &Select) -> Result<Option<Rows>, RemoteError> {
        Ok(self.try_select(select)?.filter(|rows| !rows.is_empty()))
    }
}

/// Whether the server has answered, with more than a probe can take.
fn is_for_size(error: &RemoteError) -> bool {
    matches!(error, RemoteError::Paging { .. } | RemoteError::TooLarge(_) | RemoteError::TooLongForGet)
}

/// The positions of the predicates, in groups that one probe can cover, the smallest first.
pub(crate) fn batches(facts: &Facts, endpoint: &Endpoint) -> Vec<Vec<usize>> {
    let most = if endpoint.dialect().lacks(Capability::Post) { PREDICATES_IN_A_URL } else { PREDICATES_IN_A_PROBE };
    let size = |position: usize| facts.predicates[position].triples.unwrap_or(TRIPLES_IN_A_PROBE);
    let mut order: Vec<usize> = (0..facts.predicates.len()).collect();
    order.sort_by_key(|&position| size(position));
    let (mut batches, mut triples) = (Vec::<Vec<usize>>::new(), 0_u64);
    for position in order {
        triples = triples.saturating_add(size(position));
        match batches.last_mut() {
            Some(last) if triples <= TRIPLES_IN_A_PROBE && last.len() < most => last.push(position),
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
