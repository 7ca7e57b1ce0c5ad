//! Finding out what a remote store holds, for its index.
//!
//! Invariant: a fact is stated only on a whole answer. What a probe fails to show stays unknown, and is assumed
//! present.
//!
//! Another confed serves its index (`peer`). A small store is read whole and mined here, which costs its server less
//! than any summary query would (`copy`). A large one is asked for the statistics of its predicates and classes
//! (`statistics`), then for its patterns of sizes 0 and 1 (`edges`).

mod capabilities;
mod copy;
mod edges;
mod peer;
mod prober;
mod statistics;

pub use capabilities::probe_capabilities;
use confed_index::Facts;
pub use prober::ProbeBudget;
use prober::Prober;

use crate::network::wait;
use crate::{Endpoint, KeepGoing, RemoteError};

impl Endpoint {
    /// `so_far` is shown the statistics, which are all that routing needs, before the slower patterns are probed.
    pub fn probe(
        &self,
        budget: ProbeBudget,
        so_far: &dyn Fn(&Facts),
        keep_going: KeepGoing<'_>,
    ) -> Result<Facts, RemoteError> {
        let quirks = wait(self.probe_quirks(budget.time / 4), keep_going)??;
        let mut prober = Prober::new(self, quirks, budget, keep_going);
        if let Some(facts) = prober.peer_index() {
            return Ok(facts);
        }
        let mut facts = prober.predicates()?;
        if let Some(mined) = prober.mined_from_copy(&facts)? {
            return Ok(mined);
        }
        prober.add_term_statistics(&mut facts)?;
        so_far(&facts);
        prober.add_edges(&mut facts)?;
        Ok(facts)
    }
}
