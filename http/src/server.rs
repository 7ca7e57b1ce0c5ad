//! The state that all requests share.

use std::net::SocketAddr;
use std::sync::Arc;

use confed_query::Federation;
use tokio::sync::Semaphore;

use crate::idempotency::RecentWrites;
use crate::options::Options;
use crate::request_stats::RequestStats;
use crate::workers::Workers;

pub(crate) struct Server {
    pub federation: Federation,
    pub options: Options,
    pub address: SocketAddr,
    /// Admission control: one permit for each request that may run at once.
    pub slots: Arc<Semaphore>,
    pub workers: Workers,
    pub request_stats: RequestStats,
    pub recent_writes: RecentWrites,
}

pub(crate) type State = axum::extract::State<Arc<Server>>;
