//! Reads a request of the [SPARQL 1.1 Protocol](https://www.w3.org/TR/sparql11-protocol/).

use std::sync::Arc;
use std::time::Duration;

use axum::http::request::Parts;
use axum::http::{HeaderMap, Method, StatusCode, header};
use axum::response::{IntoResponse, Response};
use confed_query::{Engine, Format, Request};

use crate::body::Body;
use crate::headers::{content_type, items};
use crate::parameters::{FORMAT_PARAMETERS, Parameters};
use crate::problem::Problem;
use crate::server::Server;
use crate::work::Reply;
use crate::{hints, negotiate};

/// A protocol request whose body has been read.
pub(crate) struct Call {
    pub head: Parts,
    /// Those of the URL and of a form. A body that is a query or an update is among them, as `query` or `update`.
    pub parameters: Parameters,
    /// Hints about unknown parameters.
    pub hints: Vec<String>,
}

pub(crate) enum Operation<'a> {
    Query(&'a str),
    Update(&'a str),
    /// A bare `GET`, which asks for the service description.
    ServiceDescription,
}

impl Server {
    /// Receives a request that carries SPARQL, and runs `answer` on a worker thread.
    pub async fn call(
        self: &Arc<Self>,
        request: axum::extract::Request,
        answer: impl FnOnce(&Self, &Call, &mut Reply) -> Result<(), Problem> + Send + 'static,
    ) -> Response {
        let (head, body) = request.into_parts();
        let mut body = match self.receive(&head.headers, body, self.text_limit()).await {
            Ok(body) => body,
            Err(problem) => return problem.into_response(),
        };
        let work = move |server: &Self, reply: &mut Reply| {
            let call = Call::new(head, &mut body)?;
            call.hints.iter().for_each(|hint| reply.hint(hint));
            let text = call.parameters.all("query").chain(call.parameters.all("update")).next().unwrap_or_default();
            server.federation.with_stack_for(text, || answer(server, &call, reply))
        };
        self.work(work).await
    }
}

impl Call {
    fn new(head: Parts, body: &mut Body) -> Result<Self, Problem> {
        let mut parameters = Parameters::of(&head.uri)?;
        if head.method == Method::POST {
            match content_type(&head.headers).as_deref() {
                Some("application/sparql-query") => parameters.push("query", body.text()?),
                Some("application/sparql-update") => parameters.push("update", body.text()?),
                Some("application/x-www-form-urlencoded") => parameters.read(&body.bytes()?)?,
                _ => {
                    let types =
                        "application/sparql-query, application/sparql-update or application/x-www-form-urlencoded";
                    return Err(Problem::new(
                        StatusCode::UNSUPPORTED_MEDIA_TYPE,
                        format!("Content-Type must be {types}"),
                    ));
                }
            }
        }
        Ok(Self { hints: hints::about_call(&head, &parameters), head, parameters })
    }

    pub fn headers(&self) -> &HeaderMap {
        &self.head.headers
    }

    pub fn operation(&self) -> Result<Operation<'_>, Problem> {
        match (self.parameters.one("query")?, self.parameters.one("update")?, self.head.method == Method::POST) {
            (Some(query), None, _) => Ok(Operation::Query(query)),
            (None, Some(update), true) => Ok(Operation::Update(update)),
            (None, None, false) => Ok(Operation::ServiceDescription),
            (None, Some(_), false) => Err(Problem::bad_request("an update has to be sent by POST")),
            (Some(_), Some(_), _) => Err(Problem::bad_request("the request has both a query and an update; send one")),
            (None, None, true) => Err(Problem::bad_request(
                "the form has no `query` or `update`; with curl, say --data-urlencode 'query=…'",
            )),
        }
    }

    /// For the routes that take a query and no update.
    pub fn query(&self) -> Result<&str, Problem> {
        self.parameters.one("query")?.ok_or_else(|| Problem::bad_request("the request has no `query`"))
    }

    /// The format that `format`, or else `Accept`, chooses among those that fit, with its media type.
    ///
    /// Clients send the parameter under the names of several servers, and whatever the form of the query is. So one that does not
    /// fit is only a hint.
    pub fn format(&self, fitting: &[Format], reply: &mut Reply) -> Result<(Format, &'static str), Problem> {
        let given =
            || FORMAT_PARAMETERS.into_iter().flat_map(|name| self.parameters.all(name)).filter(|own| !own.is_empty());
        let accepted = negotiate::format(self.headers(), fitting);
        if let Some(named) = given().find_map(|name| negotiate::named(name, fitting)) {
            // `Accept` may still ask for another media type of that format.
            return Ok(negotiate::format(self.headers(), &[named.0])
                .ok()
                .filter(|own| own.1 != named.0.media_types()[0])
                .unwrap_or(named));
        }
        let Some(first) = given().next() else { return accepted };
        let names = Vec::from_iter(fitting.iter().map(|format| format.name())).join(", ");
        reply.hint(&format!("`format` was ignored, as this answer cannot be {first:?}; it can be {names}"));
        accepted
    }

    /// For `/explain` and `/sources`, whose `store` parameter does what `NAME` does in `/stores/NAME/sparql`.
    pub fn report_request(&self, reply: &Reply) -> Result<Request, Problem> {
        self.request(self.parameters.one("store")?.map(str::to_owned), reply)
    }

    pub fn request(&self, store: Option<String>, reply: &Reply) -> Result<Request, Problem> {
        let is_update = self.parameters.one("update")?.is_some();
        let names = if is_update {
            ["using-graph-uri", "using-named-graph-uri"]
        } else {
            ["default-graph-uri", "named-graph-uri"]
        };
        // Forms send the fields that were left empty too.
        let [default_graphs, named_graphs] =
            names.map(|name| self.parameters.all(name).filter(|iri| !iri.is_empty()).map(str::to_owned).collect());
        Ok(Request {
            store,
            without: self.parameters.listed("without"),
            default_graphs,
            named_graphs,
            parameters: self.parameters.of_query().collect(),
            timeout: self.parameters.one("timeout")?.filter(|text| !text.is_empty()).map(timeout).transpose()?,
            engine: self.parameters.one("engine")?.map_or(Ok(Engine::default()), engine)?,
            no_cache: items(self.headers(), header::CACHE_CONTROL).any(|item| item.eq_ignore_ascii_case("no-cache")),
            partial: self.parameters.flag("partial")?,
            cancel: reply.cancel(),
            ..Request::default()
        })
    }
}

fn timeout(text: &str) -> Result<Duration, Problem> {
    let fault = || Problem::bad_request(format!("`timeout` is a time above 0, such as 30, 30s or 500ms, not {text:?}"));
    confed_query::parse_time(text).ok_or_else(fault)
}

fn engine(name: &str) -> Result<Engine, Problem> {
    match name {
        "multi-source" => Ok(Engine::MultiSource),
        "azimov" => Ok(Engine::Azimov),
        "kronecker" => Ok(Engine::Kronecker),
        _ => Err(Problem::bad_request(format!("`engine` is multi-source, azimov or kronecker, not {name:?}"))),
    }
}
