//! Finding out what a remote store holds, for its index.
//!
//! Invariant: a fact is stated only on a whole answer. What a probe fails to show stays unknown, and is assumed present.
//!
//! Another confed hands over its index. A small store is read whole and mined here, which costs its server less than
//! any summary query would (`copy`). A large one is asked for the terms at each place (`places`), then for its
//! patterns of sizes 0 and 1 (`edges`).

mod copy;
mod edges;
mod greeting;
mod places;

use std::time::{Duration, Instant};

use confed_index::Facts;
pub use greeting::probe_capabilities;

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

impl Endpoint {
    /// `so_far` is shown the statistics, which are all that routing needs, before the slower patterns are probed.
    pub fn probe(
        &self,
        budget: ProbeBudget,
        so_far: &dyn Fn(&Facts),
        keep_going: KeepGoing<'_>,
    ) -> Result<Facts, RemoteError> {
        let quirks = wait(self.greet(budget.time / 4), keep_going)??;
        let mut prober = Prober { endpoint: self, quirks, budget, start: Instant::now(), requests: 0, keep_going };
        if let Some(facts) = prober.handed_over() {
            return Ok(facts);
        }
        let mut facts = prober.predicates()?;
        if let Some(mined) = prober.mined_from_copy(&facts)? {
            return Ok(mined);
        }
        prober.add_places(&mut facts)?;
        so_far(&facts);
        prober.add_edges(&mut facts)?;
        Ok(facts)
    }
}

struct Prober<'a> {
    endpoint: &'a Endpoint,
    quirks: Quirks,
    budget: ProbeBudget,
    start: Instant,
    requests: usize,
    keep_going: KeepGoing<'a>,
}

impl Prober<'_> {
    fn time_left(&self) -> Duration {
        self.budget.time.saturating_sub(self.start.elapsed())
    }

    fn select(&mut self, select: &Select) -> Result<Rows, RemoteError> {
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
    fn try_select(&mut self, select: &Select) -> Result<Option<Rows>, RemoteError> {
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
    fn anywhere(&self, triple: &str, graph: &str) -> String {
        match self.quirks.has_named_graphs {
            true => format!("{{ {triple} }} UNION {{ GRAPH ?{graph} {{ {triple} }} }}"),
            false => format!("{triple} ."),
        }
    }

    /// The index of the one store behind another confed's endpoint.
    fn handed_over(&self) -> Option<Facts> {
        if !self.endpoint.learned.lock().is_confed || !self.endpoint.settings().graphs.is_empty() {
            return None;
        }
        let get = |path: &str| {
            let (url, errand) = (self.endpoint.url.join(path).ok()?, Errand::default());
            let reply = self.endpoint.exchange(Some(&url), None, "application/json", &errand);
            Some(wait(reply, self.keep_going).ok()?.ok()?.body)
        };
        let index = match self.endpoint.url.path_segments()?.rev().collect::<Vec<_>>()[..] {
            ["sparql", _, "stores", ..] => get("index")?,
            ["sparql", ref rest @ ..] if rest.first() != Some(&"index") => {
                let [store]: [serde_json::Value; 1] = serde_json::from_slice(&get("stores")?).ok()?;
                get(&format!("stores/{}/index", store["name"].as_str()?))?
            }
            _ => return None,
        };
        serde_json::from_slice(&index).ok().filter(|facts: &Facts| facts.all_predicates)
    }
}

/// The positions of the predicates, in groups that one probe can cover, the smallest first.
fn batches(facts: &Facts) -> Vec<Vec<usize>> {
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
fn values(facts: &Facts, batch: &[usize]) -> String {
    let iris: Vec<String> = batch.iter().filter_map(|&place| syntax::iri(&facts.predicates[place].iri)).collect();
    format!("VALUES ?p {{ {} }}", iris.join(" "))
}

fn number(rows: &Rows, row: usize, column: usize) -> Option<u64> {
    rows.text(row, column)?.parse().ok()
}
