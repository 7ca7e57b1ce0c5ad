//! The table of routes, and the middleware around them.

use std::sync::Arc;

use axum::http::{HeaderValue, Method, StatusCode, Uri, header};
use axum::response::Response;
use axum::routing::{get, post};
use axum::{Router, middleware};
use tower_http::CompressionLevel;
use tower_http::compression::CompressionLayer;

use crate::problem::{self, Problem};
use crate::server::Server;
use crate::{access, backup, console, data, explore, hints, index, metrics, sparql, stores, work};

pub(crate) fn router(server: Arc<Server>) -> Router {
    Router::new()
        .route("/", get(console::page))
        .route("/console/{*file}", get(console::file))
        .route("/examples", get(console::examples))
        .route("/health", get("ok\n"))
        .route("/access", get(access::rights))
        .route("/prefixes", get(stores::prefixes))
        .route("/openapi.json", get(([(header::CONTENT_TYPE, "application/json")], include_str!("openapi.json"))))
        .route("/backup", get(backup::write).put(backup::restore))
        .route("/metrics", get(metrics::show))
        .route("/sparql", get(sparql::federation).post(sparql::federation))
        .route("/sparql/", get(sparql::federation).post(sparql::federation))
        .route("/explain", get(sparql::explain).post(sparql::explain))
        .route("/sources", get(index::sources).post(index::sources))
        .route("/index/sparql", get(index::query).post(index::query))
        .route("/index/sparql/", get(index::query).post(index::query))
        .route("/search", get(explore::search).post(explore::search))
        .route("/labels", get(explore::labels).post(explore::labels))
        .route("/links", get(explore::links))
        .route("/paths", get(stores::rules).put(stores::set_rules))
        .route("/stores", get(stores::list))
        .route(
            "/stores/{name}",
            get(stores::show).put(stores::create).patch(stores::reconfigure).delete(stores::delete),
        )
        .route("/stores/{name}/index", get(index::show))
        .route("/stores/{name}/refresh", post(stores::refresh))
        .route("/stores/{name}/sparql", get(sparql::store).post(sparql::store))
        .route("/stores/{name}/sparql/", get(sparql::store).post(sparql::store))
        .route("/stores/{name}/data", get(data::read).put(data::write).post(data::write).delete(data::delete))
        .fallback(unknown_route)
        .method_not_allowed_fallback(wrong_method)
        .layer(middleware::from_fn(hints::hint_at_unknown_parameters))
        .layer(middleware::from_fn_with_state(server.clone(), work::buffer_for_http_1_0))
        .layer(middleware::from_fn_with_state(server.clone(), access::guard))
        .layer(middleware::from_fn(problem::offer_json))
        .layer(middleware::from_fn_with_state(server.clone(), metrics::observe))
        .layer(server.options.access.cors_layer())
        .layer(CompressionLayer::new().quality(CompressionLevel::Fastest))
        .layer(middleware::map_response(finish_headers))
        .with_state(server)
}

/// Clients parse each line of the head, which shows in a short query's time. So it has no more lines than it needs.
async fn finish_headers(mut response: Response) -> Response {
    let headers = response.headers_mut();
    let varied = Vec::from_iter(headers.get_all(header::VARY).iter().map(HeaderValue::as_bytes)).join(&b", "[..]);
    if let Some(varied) = HeaderValue::try_from(varied).ok().filter(|value| !value.is_empty()) {
        headers.insert(header::VARY, varied);
    }
    if !headers.contains_key(header::ACCESS_CONTROL_ALLOW_ORIGIN) {
        headers.remove(header::ACCESS_CONTROL_EXPOSE_HEADERS);
    }
    // This tells another confed that it can download the index, and need not probe for it.
    headers.insert(header::SERVER, HeaderValue::from_static("confed"));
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
