//! What the caller of `serve` can configure.

use std::fmt;
use std::time::Duration;

#[derive(Clone, Debug)]
pub struct Options {
    pub access: Access,
    /// A query or update that takes longer is logged with its text.
    pub slow_query: Duration,
    /// Queries for the console to offer. Each opens with a comment that says what it asks.
    pub examples: Vec<String>,
    /// Beyond this many, each new connection evicts the one that has been idle the longest.
    pub connections: usize,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            access: Access::default(),
            slow_query: Duration::from_secs(5),
            examples: Vec::new(),
            connections: 10_000,
        }
    }
}

/// The access control settings. `Debug` does not print the tokens.
#[derive(Clone, Default)]
pub struct Access {
    /// If set, stores, rules and backups need this bearer token. It may write and read too.
    pub admin_token: Option<String>,
    /// The bearer token for writes. It may read too.
    pub token: Option<String>,
    /// If set, reading needs this or `token`.
    pub read_token: Option<String>,
    /// The origins whose pages may read from a browser (CORS), or `*`.
    pub cors: Vec<String>,
    /// Further `Host` names that a server on a loopback address accepts, such as that of a reverse proxy.
    pub hosts: Vec<String>,
    pub read_only: bool,
}

impl fmt::Debug for Access {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Access").field("cors", &self.cors).field("read_only", &self.read_only).finish_non_exhaustive()
    }
}
