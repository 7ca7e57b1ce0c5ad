//! The routes that take SPARQL.

use std::io::Write;
use std::time::Instant;

use axum::extract::{Path, Request};
use axum::http::StatusCode;
use axum::response::Response;
use confed_query::{Error, Format, Prepared};

use crate::headers::text;
use crate::problem::Problem;
use crate::protocol::{Call, Operation};
use crate::server::{Server, State};
use crate::work::Reply;
use crate::{description, negotiate};

/// How much of a slow query's text is logged.
const MAX_LOGGED_BYTES: usize = 2000;

pub(crate) async fn federation(server: State, request: Request) -> Response {
    server.call(request, |server, call, reply| server.run_operation(None, call, reply)).await
}

pub(crate) async fn store(server: State, Path(name): Path<String>, request: Request) -> Response {
    server.call(request, |server, call, reply| server.run_operation(Some(name), call, reply)).await
}

pub(crate) async fn explain(server: State, request: Request) -> Response {
    let answer = |server: &Server, call: &Call, reply: &mut Reply| {
        let form = negotiate::report(call.headers())?;
        let query = server.federation.query(call.query()?, &call.report_request(reply)?)?;
        let mut explanation = query.explain(call.parameters.flag("analyze")?)?;
        explanation.notes.extend(call.hints.iter().cloned());
        add_missing_stores_header(&query, reply);
        reply.report(form, &explanation)
    };
    server.call(request, answer).await
}

impl Server {
    fn run_operation(&self, store: Option<String>, call: &Call, reply: &mut Reply) -> Result<(), Problem> {
        let (start, request) = (Instant::now(), call.request(store, reply)?);
        let (text, outcome) = match call.operation()? {
            Operation::ServiceDescription => return description::write(self, request.store.as_deref(), call, reply),
            Operation::Query(text) => {
                let query = self.federation.query(text, &request).map_err(Problem::from);
                (text, query.and_then(|query| answer(&query, call, reply)))
            }
            Operation::Update(text) => {
                self.may_write(call.headers())?;
                reply.status(StatusCode::NO_CONTENT);
                let (content, budget) = ((&call.head.uri, &call.parameters), self.federation.budget(&request));
                let update = || Ok(self.federation.update(text, &request)?);
                (
                    text,
                    self.recent_writes
                        .once(call.headers(), content, &budget, update)
                        .map(|counts| reply.counts(counts)),
                )
            }
        };
        if start.elapsed() >= self.options.slow_query {
            let seconds = start.elapsed().as_millis() as f64 / 1e3;
            let text = &text[..text.floor_char_boundary(MAX_LOGGED_BYTES)];
            tracing::warn!(seconds, failed = outcome.is_err(), text, "slow request");
        }
        outcome
    }
}

/// Runs the query, and writes its answer in the format that the client prefers.
pub(crate) fn answer(query: &Prepared, call: &Call, reply: &mut Reply) -> Result<(), Problem> {
    let (format, media) = call.format(Format::for_form(query.form()), reply)?;
    reply.media(media);
    // No line of these two starts with `#`.
    if [Format::TSV, Format::N_TRIPLES].contains(&format) && text(call.headers(), "confed-epilogue") == Some("true") {
        reply.allow_epilogue();
    }
    query.hints_before().iter().for_each(|hint| reply.hint(hint));
    if query.may_be_partial() {
        // Which stores are missing is known only at the end, but is sent in a header, so the body is buffered.
        let mut body = Vec::new();
        let rows = query.write_held(format, &mut body)?;
        add_missing_stores_header(query, reply);
        query.hints_after(rows).iter().for_each(|hint| reply.hint(hint));
        reply.write_all(&body).map_err(Error::from)?;
    } else {
        let rows = query.write(format, reply)?;
        query.hints_after(rows).iter().for_each(|hint| reply.hint(hint));
    }
    Ok(())
}

fn add_missing_stores_header(query: &Prepared, reply: &mut Reply) {
    if !query.missing_stores().is_empty() {
        reply.header("confed-missing-stores", &query.missing_stores().join(", "));
    }
}
