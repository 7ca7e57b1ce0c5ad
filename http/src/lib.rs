//! confed over HTTP: routes, content negotiation, access and the web console. Only this crate knows the protocol.
//!
//! Handlers only read the request. All work on the federation is done by `work`, off the threads that do I/O.

mod access;
mod backup;
mod body;
mod connections;
mod console;
mod data;
mod description;
mod headers;
mod hints;
mod index;
mod metrics;
mod negotiate;
mod parameters;
mod problem;
mod protocol;
mod settings;
mod sparql;
mod stores;
mod work;
mod workers;

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

pub use access::Access;
use axum::http::{HeaderValue, Method, StatusCode, Uri, header};
use axum::response::Response;
use axum::routing::{get, post};
use axum::{Router, middleware};
use confed_query::{Federation, Limits};
use connections::Patience;
use metrics::Metrics;
use problem::Problem;
pub use settings::settings_fault;
use tokio::net::TcpListener;
use tokio::sync::Semaphore;
use tower_http::CompressionLevel;
use tower_http::compression::CompressionLayer;
use workers::Workers;

/// A connection may be idle for `query_time`, within these bounds.
const IDLE: [Duration; 2] = [Duration::from_secs(2), Duration::from_secs(30)];

#[derive(Clone, Debug)]
pub struct Options {
    pub access: Access,
    /// A query or update that takes longer is logged with its text.
    pub slow_query: Duration,
    /// Queries for the console to offer. Each opens with a comment that says what it asks.
    pub examples: Vec<String>,
    /// Beyond this many, each new connection closes the idlest.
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

/// What all requests share.
struct Server {
    federation: Federation,
    options: Options,
    address: SocketAddr,
    /// One for each request that may be at work at once.
    slots: Arc<Semaphore>,
    workers: Workers,
    metrics: Metrics,
}

type State = axum::extract::State<Arc<Server>>;

/// Answers requests until `stop` resolves, and then finishes those under way.
pub async fn serve(
    listener: TcpListener,
    federation: Federation,
    options: Options,
    stop: impl Future<Output = ()>,
) -> io::Result<()> {
    let Limits { queries_at_once, query_time, .. } = *federation.limits();
    let slots = Arc::new(Semaphore::new(queries_at_once.min(Semaphore::MAX_PERMITS)));
    let patience =
        Patience { idle: query_time.clamp(IDLE[0], IDLE[1]), stalled: query_time, connections: options.connections };
    let (address, workers, metrics) = (listener.local_addr()?, Workers::default(), Metrics::default());
    let server = Arc::new(Server { federation, options, address, slots, workers, metrics });
    connections::serve(listener, router(server), patience, stop).await;
    Ok(())
}

fn router(server: Arc<Server>) -> Router {
    Router::new()
        .route("/", get(console::page))
        .route("/console/{*file}", get(console::file))
        .route("/examples", get(console::examples))
        .route("/health", get("ok\n"))
        .route("/openapi.json", get(([(header::CONTENT_TYPE, "application/json")], include_str!("openapi.json"))))
        .route("/backup", get(backup::write).put(backup::restore))
        .route("/metrics", get(metrics::show))
        .route("/sparql", get(sparql::federation).post(sparql::federation))
        .route("/explain", get(sparql::explain).post(sparql::explain))
        .route("/sources", get(index::sources).post(index::sources))
        .route("/index/sparql", get(index::query).post(index::query))
        .route("/paths", get(stores::rules).put(stores::set_rules))
        .route("/stores", get(stores::list))
        .route("/stores/{name}", get(stores::show).put(stores::create).delete(stores::delete))
        .route("/stores/{name}/index", get(index::show))
        .route("/stores/{name}/refresh", post(stores::refresh))
        .route("/stores/{name}/sparql", get(sparql::store).post(sparql::store))
        .route("/stores/{name}/data", get(data::read).put(data::write).post(data::write).delete(data::delete))
        .fallback(unknown_route)
        .method_not_allowed_fallback(wrong_method)
        .layer(middleware::from_fn(hints::name_unknown_parameters))
        .layer(middleware::from_fn_with_state(server.clone(), work::whole_for_old_clients))
        .layer(middleware::from_fn_with_state(server.clone(), access::guard))
        .layer(middleware::from_fn_with_state(server.clone(), metrics::observe))
        .layer(server.options.access.cors_layer())
        .layer(middleware::map_response(name_server))
        .layer(CompressionLayer::new().quality(CompressionLevel::Fastest))
        .with_state(server)
}

/// By the `Server` header another confed knows that it can fetch an index whole, and need not probe.
async fn name_server(mut response: Response) -> Response {
    response.headers_mut().insert(header::SERVER, HeaderValue::from_static("confed"));
    response
}

async fn unknown_route(uri: Uri) -> Problem {
    Problem::new(
        StatusCode::NOT_FOUND,
        format!("there is no route {}; queries go to /sparql, and /openapi.json lists the rest", uri.path()),
    )
}

async fn wrong_method(method: Method, uri: Uri) -> Problem {
    Problem::new(
        StatusCode::METHOD_NOT_ALLOWED,
        format!("{} takes no {method}; the Allow header says what it takes", uri.path()),
    )
}

/// Feeds the parsers of this crate, for `fuzz/`.
#[cfg(fuzzing)]
pub fn fuzz(bytes: &[u8]) {
    parameters::Parameters::default().read(bytes).ok();
    let headers = HeaderValue::from_bytes(bytes).into_iter().map(|value| (header::ACCEPT, value)).collect();
    negotiate::format(&headers, confed_query::Format::FOR_GRAPHS).ok();
}
