//! What comes with a query or an update beside its text.

use std::time::Duration;

use confed_cfpq::Engine;
use confed_limits::Cancel;
use confed_plan::{Rewrite, Routing};
use confed_sparql::Parameter;

#[derive(Clone, Debug, Default)]
pub struct Request {
    /// Addresses this one store, and not the whole federation.
    pub store: Option<String>,
    /// Leaves these stores out.
    pub without: Vec<String>,
    /// If this or `named_graphs` has any, the two take the place of `FROM` and `FROM NAMED`, or of `USING`.
    pub default_graphs: Vec<String>,
    pub named_graphs: Vec<String>,
    pub parameters: Vec<Parameter>,
    /// Shortens the time limit.
    pub timeout: Option<Duration>,
    pub engine: Engine,
    pub routing: Routing,
    /// For tests: the answer is the same without any of them.
    pub disabled_rewrites: Vec<Rewrite>,
    /// Uses nothing that earlier queries have computed or fetched.
    pub no_cache: bool,
    /// Goes on without a remote store that fails.
    pub partial: bool,
    pub cancel: Cancel,
}

impl Request {
    pub(crate) fn names_dataset(&self) -> bool {
        !self.default_graphs.is_empty() || !self.named_graphs.is_empty()
    }
}

/// A time above 0, with its unit or in seconds.
pub fn parse_time(text: &str) -> Option<Duration> {
    let seconds = text.parse::<f64>().ok().filter(|seconds| *seconds > 0.0);
    let bare = seconds.map(|seconds| Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX));
    bare.or_else(|| humantime::parse_duration(text).ok().filter(|time| !time.is_zero()))
}
