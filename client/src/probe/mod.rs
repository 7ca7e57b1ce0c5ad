//! Finding out what a remote store holds, for its index.
//!
//! Invariant: a fact is stated only on a whole answer. What a probe fails to show stays unknown, and is assumed
//! present.
//!
//! Invariant: a probe stops at its first timeout, and after a few failures of any other kind.
//!
//! Another confed serves its index (`peer`). A huge store may publish its counts (`void`), and is then left alone. A small store is read whole and mined here, which costs its server less
//! than any summary query would (`copy`). A large one is asked for the statistics of its predicates and classes
//! (`statistics`), then for its patterns of sizes 0 and 1 (`edges`).

mod capabilities;
mod copy;
mod edges;
mod peer;
mod prober;
mod statistics;
mod void;

use confed_index::Facts;
pub use prober::ProbeBudget;
use prober::Prober;
pub(crate) use prober::{SLOW_FAILURE, batches};

use crate::exchange::RequestContext;
use crate::network::wait;
use crate::{Capability, Endpoint, KeepGoing, RemoteError};

/// What came of a probe.
pub struct Probed {
    /// As far as it got, in the store's own IRIs.
    pub facts: Option<Facts>,
    /// Why it stopped early.
    pub error: Option<RemoteError>,
    /// Whether it strained the server, which should then be left alone for long.
    pub was_costly: bool,
}

impl Endpoint {
    /// `so_far` is shown the statistics, which are all that routing needs, before the slower patterns are probed.
    pub fn probe(&self, budget: ProbeBudget, so_far: &dyn Fn(&Facts), keep_going: KeepGoing<'_>) -> Probed {
        // If the caller gives up meanwhile, the first request notices that.
        let _turn = wait(self.host.turn_to_probe(), keep_going);
        let (mut prober, mut facts) = (Prober::new(self, budget, keep_going), None);
        let mut error = prober.run(&mut facts, so_far).err();
        if facts.take_if(|facts| facts.is_of_empty_store()).is_some() {
            error = Some(RemoteError::Empty);
        }
        Probed { facts, error, was_costly: prober.was_costly }
    }

    /// Tests all capabilities anew. What a test fails to show stays as it was known.
    pub(crate) fn probe_dialect(&self, budget: ProbeBudget, keep_going: KeepGoing<'_>) -> Result<(), RemoteError> {
        let all = Capability::ALL.iter().copied().collect();
        wait(self.test(all, budget.time / 4, &RequestContext::default()), keep_going)?
    }
}

impl Prober<'_> {
    /// Leaves in `known` what it has found, even if it fails.
    fn run(&mut self, known: &mut Option<Facts>, so_far: &dyn Fn(&Facts)) -> Result<(), RemoteError> {
        let tested = self.endpoint.probe_dialect(self.budget, self.keep_going);
        self.was_costly = tested.as_ref().is_err_and(|error| error.is_timeout() && !error.is_outage());
        if !self.was_costly {
            tested.clone()?;
        }
        *known = self.peer_index();
        if known.is_some() {
            return Ok(());
        }
        if let Some(published) = self.published_counts() {
            so_far(known.insert(published.facts));
            if published.triples > self.budget.counted_triples {
                self.was_costly = true;
                return Ok(());
            }
        }
        tested?;
        let facts = known.insert(self.predicates()?);
        if facts.predicates.is_empty() {
            return Ok(());
        }
        if let Some(mined) = self.mined_from_copy(facts)? {
            *facts = mined;
            return Ok(());
        }
        self.add_term_statistics(facts)?;
        so_far(facts);
        self.add_edges(facts)
    }
}
