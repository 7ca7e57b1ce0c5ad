//! How much one request may ask for.

use std::time::Duration;
use std::{io, thread};

/// The defaults are well above what people really bring. Sizes are in bytes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Limits {
    pub query_time: Duration,
    pub query_memory: usize,
    /// For all running queries and caches together.
    pub total_memory: usize,
    /// Of a query's or an update's text.
    pub query_size: usize,
    /// Brackets inside each other.
    pub query_depth: usize,
    /// Groups, operators and variables in a query, and as many triple patterns. Data does not count.
    pub query_parts: usize,
    /// Of an upload or a `LOAD`, once decompressed.
    pub upload_size: u64,
    pub xml_entities: u64,
    pub queries_at_once: usize,
    /// Of a path that `confed:witness` spells out.
    pub witness_edges: u64,
    /// The part of `total_memory` that the rows of paths may keep between queries. Queries take it back at need.
    pub path_cache: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            query_time: Duration::from_secs(60),
            query_memory: (4u64 << 30).try_into().unwrap_or(usize::MAX),
            total_memory: (8u64 << 30).try_into().unwrap_or(usize::MAX),
            query_size: 64 << 20,
            query_depth: 256,
            query_parts: 20_000,
            upload_size: 4 << 30,
            xml_entities: 64 << 20,
            queries_at_once: 256,
            witness_edges: 1_000_000,
            path_cache: 1 << 30,
        }
    }
}

impl Limits {
    /// The stack that a thread needs to run any query within these limits. Only what is touched takes memory.
    pub fn stack_size(&self) -> usize {
        let per_part = if cfg!(debug_assertions) { 48 << 10 } else { 12 << 10 };
        self.query_parts.saturating_add(self.query_depth.saturating_mul(16)).saturating_mul(per_part).max(8 << 20)
    }

    /// Runs `work` on a thread with that stack, which the caller's may lack.
    pub fn with_stack<T: Send, E: Send + From<io::Error>>(
        &self,
        work: impl FnOnce() -> Result<T, E> + Send,
    ) -> Result<T, E> {
        thread::scope(|scope| {
            let worker = thread::Builder::new().stack_size(self.stack_size()).spawn_scoped(scope, work)?;
            worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    }

    pub(crate) fn too_deep(&self) -> String {
        format!("brackets are nested more than {} deep; flatten them, or raise limits.query_depth", self.query_depth)
    }

    pub(crate) fn too_many_parts(&self) -> String {
        let remedy = "put long lists into VALUES or IN, or raise limits.query_parts";
        format!("the query has more than {} parts (patterns, groups, operators); {remedy}", self.query_parts)
    }
}
