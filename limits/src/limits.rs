//! How much one request may ask for.

use std::time::Duration;

use crate::LimitError;

/// The defaults are well above what people really bring. Sizes are in bytes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Limits {
    pub query_time: Duration,
    /// For moving data in or out: an upload, an export, a refresh, a backup.
    pub transfer_time: Duration,
    pub query_memory: usize,
    /// For all running requests and caches together.
    pub total_memory: usize,
    /// For the buffers of a load, a merge, a compaction or a restoration. Half as much again keeps decoded terms.
    pub load_memory: usize,
    /// The length of a query's or an update's text.
    pub query_size: usize,
    /// How deeply brackets may be nested.
    pub query_depth: usize,
    /// Groups, operators and variables in a query, and as many triple patterns. Data does not count.
    pub query_parts: usize,
    /// The size of an upload or a `LOAD`, once decompressed.
    pub upload_size: u64,
    pub xml_entities: u64,
    pub queries_at_once: usize,
    /// The length of a path that `confed:witness` spells out.
    pub witness_edges: u64,
    /// The part of `total_memory` that the rows of paths may keep between queries. Running queries come first.
    pub path_cache: usize,
    /// The same for the replies of the stores that have a `cache`.
    pub reply_cache: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            query_time: Duration::from_secs(60),
            transfer_time: Duration::from_secs(3600),
            query_memory: (4u64 << 30).try_into().unwrap_or(usize::MAX),
            total_memory: (8u64 << 30).try_into().unwrap_or(usize::MAX),
            load_memory: 512 << 20,
            query_size: 64 << 20,
            query_depth: 256,
            query_parts: 20_000,
            upload_size: 4 << 30,
            xml_entities: 64 << 20,
            queries_at_once: 256,
            witness_edges: 1_000_000,
            path_cache: 1 << 30,
            reply_cache: 1 << 30,
        }
    }
}

impl Limits {
    /// The most that any one request can have.
    pub fn request_memory(&self) -> usize {
        self.query_memory.min(self.total_memory)
    }

    pub fn check_size(&self, text: &str) -> Result<(), LimitError> {
        if text.len() > self.query_size { Err(LimitError::TextTooLarge(self.query_size)) } else { Ok(()) }
    }
}
