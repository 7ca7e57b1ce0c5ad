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
    "access.js",
    "answer/cell.js",
    "answer/columns.js",
    "answer/download.js",
    "answer/jobs.js",
    "answer/order.js",
    "answer/panes.js",
    "answer/plan.js",
    "answer/remedies.js",
    "answer/results.js",
    "answer/rows.js",
    "answer/sources.js",
    "answer/support.js",
    "answer/table.js",
    "answer/triples.js",
    "answer/update.js",
    "answer/witness.js",
    "api.js",
    "colours.js",
    "dialog.js",
    "direction.js",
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
    "editor/match.js",
    "editor/place.js",
    "editor/sheet.js",
    "editor/suggest.js",
    "examples.js",
    "federation.js",
    "focus.js",
    "format.js",
    "history.js",
    "icon.svg",
    "labels.js",
    "main.js",
    "notice.js",
    "portions.js",
    "predeclared.js",
    "question.js",
    "recent.js",
    "saved.js",
    "search.js",
    "settings.js",
    "sparql/prefixes.js",
    "sparql/samples.js",
    "sparql/support.js",
    "sparql/terms.js",
    "sparql/tokens.js",
    "stores.js",
    "stores/add.js",
    "stores/cards.js",
    "stores/contents.js",
    "stores/heading.js",
    "stores/health.js",
    "stores/map.js",
    "stores/outcomes.js",
    "stores/parts.js",
    "stores/patterns.js",
    "stores/rules.js",
    "stores/summary.js",
    "stores/terms.js",
    "stores/upload.js",
    "stores/writes.js",
    "style/base.css",
    "style/editor.css",
    "style/forms.css",
    "style/layout.css",
    "style/plan.css",
    "style/results.css",
    "style/search.css",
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
