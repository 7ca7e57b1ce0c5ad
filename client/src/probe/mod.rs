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
mod peer;
mod places;
mod prober;

use confed_index::Facts;
pub use greeting::probe_capabilities;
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
        let quirks = wait(self.greet(budget.time / 4), keep_going)??;
        let mut prober = Prober::new(self, quirks, budget, keep_going);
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
