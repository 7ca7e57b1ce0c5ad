//! The web console's files, which are built into the binary, and the examples that it offers.
//!
//! Invariant: the page runs only its own scripts, reaches only this server, and cannot turn a string into markup.

use axum::Json;
use axum::extract::Path;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};

use crate::problem::Problem;
use crate::server::State;

const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; \
    connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'; trusted-types 'none'";

macro_rules! embed {
    ($($name:literal,)*) => {
        &[$(($name, include_str!(concat!("../console/", $name)))),*]
    };
}

const FILES: &[(&str, &str)] = embed![
    "answer/cell.js",
    "answer/download.js",
    "answer/panes.js",
    "answer/plan.js",
    "answer/results.js",
    "answer/rows.js",
    "answer/sources.js",
    "answer/support.js",
    "answer/table.js",
    "answer/triples.js",
    "answer/witness.js",
    "api.js",
    "dom.js",
    "drawing/curves.js",
    "drawing/graph.js",
    "drawing/layers.js",
    "drawing/placement.js",
    "drawing/ranks.js",
    "drawing/shapes.js",
    "editor/completion.js",
    "editor/editor.js",
    "editor/highlight.js",
    "editor/suggest.js",
    "federation.js",
    "format.js",
    "icon.svg",
    "labels.js",
    "main.js",
    "notice.js",
    "question.js",
    "settings.js",
    "sparql/prefixes.js",
    "sparql/samples.js",
    "sparql/support.js",
    "sparql/terms.js",
    "sparql/tokens.js",
    "stores.js",
    "stores/contents.js",
    "stores/map.js",
    "stores/parts.js",
    "stores/patterns.js",
    "stores/summary.js",
    "stores/terms.js",
    "style/base.css",
    "style/editor.css",
    "style/layout.css",
    "style/plan.css",
    "style/results.css",
    "style/stores.css",
    "tabs.js",
    "vocabulary.js",
];

pub(crate) async fn page() -> Response {
    serve("text/html; charset=utf-8", include_str!("../console/index.html"))
}

pub(crate) async fn file(Path(name): Path<String>) -> Result<Response, Problem> {
    let (_, content) = FILES
        .iter()
        .find(|(known, _)| *known == name)
        .ok_or_else(|| Problem::new(StatusCode::NOT_FOUND, format!("the console has no file {name:?}; it is at /")))?;
    let media = match name.rsplit('.').next() {
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "text/javascript; charset=utf-8",
    };
    Ok(serve(media, content))
}

pub(crate) async fn examples(server: State) -> Json<Vec<String>> {
    Json(server.options.examples.clone())
}

fn serve(media: &'static str, content: &'static str) -> Response {
    let headers = [
        (header::CONTENT_TYPE, media),
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::REFERRER_POLICY, "no-referrer"),
        // Or a browser could mix the modules of two releases.
        (header::CACHE_CONTROL, "no-cache"),
    ];
    (headers, content).into_response()
}
