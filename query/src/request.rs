//! What comes with a query or an update beside its text.

use std::time::Duration;

use confed_cfpq::Engine;

use crate::{Cancel, Routing};

#[derive(Clone, Debug, Default)]
pub struct Request {
    /// Addresses this one store, and not the whole federation.
    pub store: Option<String>,
    /// If this or `named_graphs` has any, the two take the place of `FROM` and `FROM NAMED`, or of `USING`.
    pub default_graphs: Vec<String>,
    pub named_graphs: Vec<String>,
    /// Shortens the time limit.
    pub timeout: Option<Duration>,
    pub engine: Engine,
    pub routing: Routing,
    /// Uses nothing that earlier queries have computed.
    pub no_cache: bool,
    /// Goes on without a remote store that fails.
    pub partial: bool,
    pub cancel: Cancel,
}
