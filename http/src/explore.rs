//! The routes for getting to know the stores: search, labels, summaries and links.

use axum::extract::Request;
use axum::response::Response;
use confed_explore::{DEFAULT_HITS, Explorer, MapFormat};
use confed_query::Error;

use crate::negotiate::{self, Report};
use crate::problem::Problem;
use crate::protocol::Call;
use crate::server::{Server, State};
use crate::work::Reply;

const MAX_IRIS: usize = 10_000;

impl Server {
    pub fn explorer(&self, call: &Call, reply: &Reply) -> Result<Explorer<'_>, Problem> {
        Ok(Explorer::new(&self.federation, &call.request(None, reply)?)
            .in_languages(negotiate::languages(call.headers())))
    }
}

pub(crate) async fn search(server: State, request: Request) -> Response {
    let answer = |server: &Server, call: &Call, reply: &mut Reply| {
        let words = call.parameters.one("q")?.filter(|words| !words.trim().is_empty());
        let words = words.ok_or_else(|| Problem::bad_request("the request has no `q`; try /search?q=WORDS"))?;
        let not_a_count = |text| Problem::bad_request(format!("`limit` is a number of hits, not {text:?}"));
        let limit = call.parameters.one("limit")?.filter(|text| !text.is_empty());
        let limit = limit.map_or(Ok(DEFAULT_HITS), |text| text.parse().map_err(|_| not_a_count(text)))?;
        let form = match call.parameters.one("format")? {
            None => negotiate::report(call.headers()).unwrap_or(Report::Json),
            Some("json") => Report::Json,
            Some("text") => Report::Text,
            Some(other) => return Err(Problem::bad_request(format!("`format` is json or text, not {other:?}"))),
        };
        let found = server.explorer(call, reply)?.search(words, &call.parameters.listed("store"), limit)?;
        found.hint.iter().for_each(|hint| reply.hint(hint));
        reply.report(form, &found)
    };
    server.call(request, answer).await
}

pub(crate) async fn labels(server: State, request: Request) -> Response {
    let answer = |server: &Server, call: &Call, reply: &mut Reply| {
        if call.parameters.all("iri").count() > MAX_IRIS {
            return Err(Problem::bad_request(format!("the request has more than {MAX_IRIS} of `iri`; send several")));
        }
        let labels = server.explorer(call, reply)?.labels(call.parameters.all("iri"));
        reply.header("vary", "accept-language");
        reply.json(&labels)
    };
    server.call(request, answer).await
}

/// `/stores/NAME/index?format=summary`.
pub(crate) fn summary(server: &Server, store: &str, call: &Call, reply: &mut Reply) -> Result<(), Problem> {
    let offers = [(Report::Text, "text/plain"), (Report::Json, "application/json")];
    let form = negotiate::choose(call.headers(), &offers).map_or(Report::Text, |best| best.0);
    let profile = server.explorer(call, reply)?.profile(store)?;
    reply.report(form, &profile)
}

pub(crate) async fn links(server: State, request: Request) -> Response {
    let answer = |server: &Server, call: &Call, reply: &mut Reply| {
        let format = match map_format(call)? {
            MapFormat::Json if call.parameters.flag("near")? => MapFormat::NearMisses,
            MapFormat::Json if call.parameters.flag("whole")? => MapFormat::Whole,
            other => other,
        };
        let map = server.explorer(call, reply)?.map(&call.parameters.listed("store"))?;
        map.hints_for(format).for_each(|hint| reply.hint(&hint));
        reply.media(format.media_type());
        Ok(map.write(format, reply).map_err(Error::from)?)
    };
    server.call(request, answer).await
}

/// The `format` parameter takes precedence over `Accept`.
fn map_format(call: &Call) -> Result<MapFormat, Problem> {
    let Some(name) = call.parameters.one("format")? else {
        let others = [MapFormat::Json, MapFormat::Text, MapFormat::Svg].map(|format| (format, format.media_type()));
        let syntaxes = negotiate::rdf_syntaxes().map(|(syntax, media)| (MapFormat::Void(syntax), media));
        return Ok(negotiate::choose(call.headers(), &Vec::from_iter(others.into_iter().chain(syntaxes)))?.0);
    };
    MapFormat::named(name).ok_or_else(|| {
        let names = MapFormat::NAMED.map(|(name, _)| name).join(", ");
        Problem::bad_request(format!("`format` is one of {names}, not {name:?}"))
    })
}
