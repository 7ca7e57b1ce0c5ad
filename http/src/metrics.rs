//! Counts requests, and shows them and the stores in [Prometheus's format](https://prometheus.io/docs/instrumenting/exposition_formats/).

use std::fmt::{self, Write};
use std::time::Instant;

use axum::extract::{MatchedPath, Request};
use axum::http::header;
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

use crate::request_stats::BUCKETS;
use crate::server::{Server, State};

pub(crate) async fn observe(server: State, request: Request, next: Next) -> Response {
    let route = request.extensions().get::<MatchedPath>().map_or("other", MatchedPath::as_str).to_owned();
    let (start, method) = (Instant::now(), request.method().clone());
    let response = next.run(request).await;
    let (seconds, status) = (start.elapsed().as_secs_f64(), response.status().as_u16());
    tracing::debug!(%method, route, status, seconds, "request");
    server.request_stats.record(route, status, seconds);
    response
}

pub(crate) async fn show(server: State) -> Response {
    let mut text = String::new();
    write_requests(&server, &mut text)
        .and_then(|()| write_gauges(&server, &mut text))
        .expect("a string takes any write");
    ([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], text).into_response()
}

fn heading(out: &mut String, name: &str, kind: &str, help: &str) -> fmt::Result {
    writeln!(out, "# HELP confed_{name} {help}\n# TYPE confed_{name} {kind}")
}

fn write_requests(server: &Server, out: &mut String) -> fmt::Result {
    let routes = server.request_stats.by_route();
    heading(out, "requests_total", "counter", "Requests answered.")?;
    for (name, route) in &routes {
        for (status, count) in &route.by_status {
            writeln!(out, "confed_requests_total{{route=\"{name}\",status=\"{status}\"}} {count}")?;
        }
    }
    heading(out, "request_seconds", "histogram", "Time until the status line.")?;
    for (name, route) in &routes {
        let total: u64 = route.by_status.values().sum();
        for (bound, count) in
            BUCKETS.iter().map(f64::to_string).zip(route.by_bucket).chain([("+Inf".to_owned(), total)])
        {
            writeln!(out, "confed_request_seconds_bucket{{route=\"{name}\",le=\"{bound}\"}} {count}")?;
        }
        writeln!(out, "confed_request_seconds_sum{{route=\"{name}\"}} {}", route.seconds)?;
        writeln!(out, "confed_request_seconds_count{{route=\"{name}\"}} {total}")?;
    }
    Ok(())
}

fn write_gauges(server: &Server, out: &mut String) -> fmt::Result {
    let at_work = server.federation.limits().queries_at_once.saturating_sub(server.slots.available_permits());
    heading(out, "requests_at_work", "gauge", "Queries and writes under way.")?;
    writeln!(out, "confed_requests_at_work {at_work}")?;
    heading(out, "query_memory_bytes", "gauge", "Memory held by running queries and caches.")?;
    writeln!(out, "confed_query_memory_bytes {}", server.federation.memory_in_use())?;
    let snapshot = server.federation.snapshot();
    let stores: Vec<_> =
        snapshot.members().iter().filter_map(|member| confed_query::catch_damage(|| member.status()).ok()).collect();
    let figures = [
        ("store_triples", "gauge", "/triples", "Triples in a store."),
        ("index_patterns", "gauge", "/index/patterns", "Patterns in a store's index."),
        ("index_complete_to", "gauge", "/index/complete_to", "The size up to which a store's index has every pattern."),
        ("store_requests_total", "counter", "/requests", "Queries sent to a remote store."),
        ("store_failures_total", "counter", "/failures", "Queries to a remote store that failed."),
        ("store_request_seconds_total", "counter", "/seconds", "Time of all queries to a remote store."),
    ];
    for (name, kind, field, help) in figures {
        heading(out, name, kind, help)?;
        for (store, value) in
            stores.iter().filter_map(|store| Some((&store["name"], store.pointer(field)?.as_number()?)))
        {
            writeln!(out, "confed_{name}{{store={store}}} {value}")?;
        }
    }
    heading(out, "store_up", "gauge", "Whether a remote store is up, once that is known.")?;
    for store in stores.iter().filter(|store| store["health"] == "up" || store["health"] == "down") {
        writeln!(out, "confed_store_up{{store={}}} {}", store["name"], u8::from(store["health"] == "up"))?;
    }
    Ok(())
}
