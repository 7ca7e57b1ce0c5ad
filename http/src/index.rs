//! The routes that show the indexes, and the source selection that they lead to.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, BufWriter, Write};

use axum::extract::{Path, Request};
use axum::http::{StatusCode, header};
use axum::response::Response;
use confed_index::Rendering;
use confed_index::render::Labels;
use confed_query::{Budget, Error, IndexQuery};

use crate::headers::{etag, matches_etag};
use crate::negotiate::Report;
use crate::problem::Problem;
use crate::protocol::Call;
use crate::server::{Server, State};
use crate::work::Reply;
use crate::{explore, negotiate, sparql};

/// The most bytes of a rendering that are kept in memory. A larger one is rendered a second time.
const MAX_KEPT: usize = 64 << 20;

pub(crate) async fn query(server: State, request: Request) -> Response {
    let answer = |server: &Server, call: &Call, reply: &mut Reply| {
        let IndexQuery { query, warning, hints } =
            server.federation.query_indexes(call.query()?, &call.request(None, reply)?)?;
        if let Some(warning) = warning {
            reply.header("confed-warning", &warning);
        }
        hints.iter().for_each(|hint| reply.hint(hint));
        sparql::answer(&query, call, reply)
    };
    server.call(request, answer).await
}

pub(crate) async fn sources(server: State, request: Request) -> Response {
    let answer = |server: &Server, call: &Call, reply: &mut Reply| {
        let form = negotiate::report(call.headers()).unwrap_or(Report::Json);
        let sources = server.federation.sources(call.query()?, &call.report_request(reply)?)?;
        reply.report(form, &sources)
    };
    server.call(request, answer).await
}

pub(crate) async fn show(server: State, Path(name): Path<String>, request: Request) -> Response {
    let answer = move |server: &Server, call: &Call, reply: &mut Reply| {
        if call.parameters.one("format")?.is_some_and(|format| format.eq_ignore_ascii_case("summary")) {
            return explore::summary(server, &name, call, reply);
        }
        let snapshot = server.federation.snapshot();
        let (summary, rendering) = (snapshot.summary_of(snapshot.member(&name)?), rendering(call)?);
        let (all, request) = (call.parameters.flag("all")?, call.request(None, reply)?);
        let budget = server.federation.budget(&request);
        let explorer = server.explorer(call, reply)?;
        let labels = if rendering == Rendering::Svg || call.parameters.flag("labels")? {
            explorer.labels_in(&summary)
        } else {
            Labels::new()
        };
        reply.keep_to(budget.clone());
        let room = MAX_KEPT.min(server.federation.limits().request_memory() / 16);
        let mut first_pass =
            FirstPass { hasher: DefaultHasher::new(), body: Some(Vec::new()), capacity: room, budget: &budget };
        rendering.media_type().hash(&mut first_pass.hasher);
        let render = |out: &mut dyn Write| {
            let (part, mut out) = (budget.remainder(), BufWriter::new(out));
            let written =
                summary.render_within(&name, rendering, all, &labels, &part, &mut out).and_then(|()| out.flush());
            written.map_err(|error| part.refusal().map_or(error.into(), Error::from))
        };
        render(&mut first_pass)?;

        let tag = etag(first_pass.hasher.finish());
        reply.header("etag", &tag);
        reply.header("cache-control", "no-cache");
        reply.media(rendering.media_type());
        if matches_etag(call.headers(), header::IF_NONE_MATCH, &tag) {
            reply.status(StatusCode::NOT_MODIFIED);
            return Ok(());
        }
        Ok(match first_pass.body {
            Some(body) => reply.write_all(&body).map_err(Error::from),
            None => render(reply),
        }?)
    };
    server.call(request, answer).await
}

/// Takes a rendering before any header is sent, to compute its `ETag` and to check that it fits the budget.
struct FirstPass<'a> {
    hasher: DefaultHasher,
    /// `None` once it has outgrown `capacity`, so that it has to be rendered again.
    body: Option<Vec<u8>>,
    capacity: usize,
    budget: &'a Budget,
}

impl Write for FirstPass<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.hasher.write(bytes);
        if let Some(outgrown) = self.body.take_if(|body| body.len() + bytes.len() > self.capacity) {
            self.budget.release(outgrown.len());
        }
        if let Some(body) = &mut self.body {
            self.budget.reserve(bytes.len()).map_err(io::Error::other)?;
            body.extend_from_slice(bytes);
        }
        self.budget.check().map(|()| bytes.len()).map_err(io::Error::other)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The `format` parameter takes precedence over `Accept`.
fn rendering(call: &Call) -> Result<Rendering, Problem> {
    let syntaxes = negotiate::rdf_syntaxes();
    let Some(name) = call.parameters.one("format")? else {
        let others = [Rendering::Json, Rendering::Svg, Rendering::Text].map(|other| (other, other.media_type()));
        let offers: Vec<_> = syntaxes.map(|(syntax, media)| (Rendering::Rdf(syntax), media)).chain(others).collect();
        return Ok(negotiate::choose(call.headers(), &offers)?.0);
    };
    match Rendering::named(name) {
        Some(Rendering::Void(default)) => Ok(Rendering::Void(
            negotiate::choose(call.headers(), &syntaxes.collect::<Vec<_>>()).map_or(default, |best| best.0),
        )),
        Some(Rendering::Json) if call.parameters.one("patterns")? == Some("false") => Ok(Rendering::Vocabulary),
        Some(rendering) => Ok(rendering),
        None => {
            let names = Rendering::NAMED.map(|(name, _)| name).join(", ");
            Err(Problem::bad_request(format!("`format` is one of summary, {names}, not {name:?}")))
        }
    }
}
