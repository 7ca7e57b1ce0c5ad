//! Applies a write once, however often it is sent with one `Idempotency-Key`.
//!
//! A browser sends a `POST` again by itself if its connection dies before the reply, and a second `INSERT` of blank nodes would
//! double them.

use std::collections::VecDeque;
use std::hash::{BuildHasher, Hash, RandomState};
use std::sync::Arc;

use axum::http::HeaderMap;
use confed_query::{Budget, ChangeCounts};
use parking_lot::Mutex;

use crate::problem::Problem;

const REMEMBERED: usize = 1000;

/// What a write has done, once it has succeeded. It is locked while the write runs.
type Outcome = Arc<Mutex<Option<ChangeCounts>>>;

#[derive(Default)]
pub(crate) struct RecentWrites {
    hasher: RandomState,
    writes: Mutex<VecDeque<(u64, Outcome)>>,
}

impl RecentWrites {
    /// Runs `write`, unless one with the same key and the same `content` has succeeded. One that failed has changed nothing.
    pub fn once(
        &self,
        headers: &HeaderMap,
        content: impl Hash,
        budget: &Budget,
        write: impl FnOnce() -> Result<ChangeCounts, Problem>,
    ) -> Result<ChangeCounts, Problem> {
        let Some(key) = headers.get("idempotency-key") else { return write() };
        let outcome = self.outcome(self.hasher.hash_one((key, content)));
        let mut outcome = budget.lock(&outcome)?;
        outcome.map_or_else(|| write().inspect(|counts| *outcome = Some(*counts)), Ok)
    }

    fn outcome(&self, key: u64) -> Outcome {
        let mut writes = self.writes.lock();
        writes.iter().find(|known| known.0 == key).map(|known| known.1.clone()).unwrap_or_else(|| {
            writes.truncate(REMEMBERED - 1);
            writes.push_front((key, Outcome::default()));
            writes[0].1.clone()
        })
    }
}
