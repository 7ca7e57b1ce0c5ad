//! confed over HTTP: routes, content negotiation, access and the web console. Only this crate knows the protocol.
//!
//! [`serve`] answers requests on a listener, as [`Options`] and their [`Access`] say. Start reading at `routes.rs`.
//! Handlers only parse the request. `work.rs` runs queries and writes on worker threads, off those that do I/O.

mod access;
mod backup;
mod body;
mod connections;
mod console;
mod data;
mod description;
mod explore;
mod headers;
mod hints;
mod idempotency;
mod index;
mod metrics;
mod negotiate;
mod options;
mod parameters;
mod problem;
mod protocol;
mod request_stats;
mod routes;
mod server;
mod settings;
mod sparql;
mod stores;
mod upload;
mod work;
mod workers;

use std::io;
use std::sync::Arc;
use std::time::Duration;

use confed_query::{Federation, Limits};
use connections::ConnectionLimits;
pub use hints::read_hint;
pub use options::{Access, Options};
use request_stats::RequestStats;
use server::Server;
pub use settings::settings_fault;
use tokio::net::TcpListener;
use tokio::sync::Semaphore;
use workers::Workers;

/// A connection may be idle for `query_time`, within these bounds.
const IDLE_TIMEOUT_BOUNDS: [Duration; 2] = [Duration::from_secs(2), Duration::from_secs(30)];

/// Answers requests until `stop` resolves, and then finishes those under way.
pub async fn serve(
    listener: TcpListener,
    federation: Federation,
    options: Options,
    stop: impl Future<Output = ()> + Send + 'static,
) -> io::Result<()> {
    let Limits { queries_at_once, query_time, .. } = *federation.limits();
    let slots = Arc::new(Semaphore::new(queries_at_once.min(Semaphore::MAX_PERMITS)));
    let limits = ConnectionLimits {
        idle_timeout: query_time.clamp(IDLE_TIMEOUT_BOUNDS[0], IDLE_TIMEOUT_BOUNDS[1]),
        write_timeout: query_time,
        max_connections: options.connections,
    };
    let (address, workers, request_stats) = (listener.local_addr()?, Workers::default(), RequestStats::default());
    let server = Arc::new(Server {
        federation,
        options,
        address,
        slots,
        workers,
        request_stats,
        recent_writes: Default::default(),
    });
    // As a task, it hands a connection to its own thread, and wakes no other.
    Ok(tokio::spawn(connections::serve(listener, routes::router(server), limits, stop)).await?)
}

/// Feeds the parsers of this crate, for `fuzz/`.
#[cfg(fuzzing)]
pub fn fuzz(bytes: &[u8]) {
    use axum::http::{HeaderValue, header};

    parameters::Parameters::default().read(bytes).ok();
    let headers = HeaderValue::from_bytes(bytes).into_iter().map(|value| (header::ACCEPT, value)).collect();
    negotiate::format(&headers, confed_query::Format::FOR_GRAPHS).ok();
}
