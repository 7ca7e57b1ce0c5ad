//! A running confed, as its own command line talks to it. Replies are streamed, and nothing is retried.

use std::io::{self, Read};
use std::path::PathBuf;

use confed_store::load::file_url;
use reqwest::header::{ACCEPT, CONTENT_LOCATION, CONTENT_TYPE, HeaderMap, HeaderValue};
use reqwest::multipart::{Form, Part};
use reqwest::{Method, Response};
use serde::Deserialize;
use url::Url;

use crate::allow::is_http;
use crate::error::root_cause;
use crate::network::{client_for, wait};

pub struct RunningConfed {
    /// It ends in `/`.
    base: Url,
    token: Option<String>,
}

pub enum Body<'a> {
    None,
    Form(&'a [(String, String)]),
    Files(&'a [PathBuf]),
}

#[derive(Debug, thiserror::Error)]
pub enum ServerError {
    #[error("expected the URL of a running confed, such as http://127.0.0.1:7878")]
    Url,
    #[error("no confed answers at {url}: {cause}")]
    Unreachable { url: String, cause: String },
    #[error("{url} answers {status}, and not as confed does; give the URL that `confed serve` prints")]
    Foreign { url: String, status: u16 },
    /// `cause` is the message without its advice, where a client can act by itself.
    #[error("{message}")]
    Refused { status: u16, message: String, cause: Option<String>, is_syntax_error: bool },
}

impl RunningConfed {
    /// It takes the URL of `/sparql` too, and one without a scheme.
    pub fn new(url: &str, token: Option<String>) -> Result<Self, ServerError> {
        let root = url.trim_end_matches('/').trim_end_matches("/sparql");
        let scheme = if root.contains("://") { "" } else { "http://" };
        let base = Url::parse(&format!("{scheme}{root}/")).ok().filter(|url| is_http(url) && url.query().is_none());
        Ok(Self { base: base.ok_or(ServerError::Url)?, token })
    }

    /// `route` has no leading `/`, and `parameters` go into its URL.
    pub fn send(
        &self,
        method: &str,
        (route, parameters): (&str, &[(&str, &str)]),
        accept: &str,
        body: Body<'_>,
    ) -> Result<ServerReply, ServerError> {
        let mut url = self.base.join(route).map_err(|_| ServerError::Url)?;
        if !parameters.is_empty() {
            url.query_pairs_mut().extend_pairs(parameters);
        }
        let method = Method::from_bytes(method.as_bytes()).map_err(|_| ServerError::Url)?;
        let request = client_for(&url).map_err(|error| self.unreachable(error.to_string()))?.request(method, url);
        let request =
            request.header(ACCEPT, format!("{accept}, application/problem+json")).header("confed-epilogue", "true");
        let request = self.token.iter().fold(request, |request, token| request.bearer_auth(token));
        let exchange = async {
            let request = match body {
                Body::None => request,
                Body::Form(pairs) => request
                    .header(CONTENT_TYPE, "application/x-www-form-urlencoded")
                    .body(form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish()),
                Body::Files(files) => request.multipart(form_of(files)),
            };
            let response = request.send().await.map_err(|error| self.unreachable(root_cause(error)))?;
            if response.status().is_success() { Ok(response) } else { Err(self.refusal(response).await) }
        };
        let response = wait(exchange, &|| true).map_err(|_| self.unreachable("no thread can be started".into()))??;
        Ok(ServerReply { response, unread: io::Cursor::default() })
    }

    pub fn foreign(&self, status: u16) -> ServerError {
        ServerError::Foreign { url: self.shown(), status }
    }

    /// Without a password.
    fn shown(&self) -> String {
        self.base.origin().ascii_serialization() + self.base.path().trim_end_matches('/')
    }

    fn unreachable(&self, cause: String) -> ServerError {
        ServerError::Unreachable { url: self.shown(), cause }
    }

    async fn refusal(&self, response: Response) -> ServerError {
        #[derive(Deserialize)]
        struct Problem {
            detail: String,
            cause: Option<String>,
            line: Option<usize>,
        }
        let status = response.status().as_u16();
        match response.bytes().await.ok().and_then(|body| serde_json::from_slice(&body).ok()) {
            Some(Problem { detail, cause, line }) => {
                ServerError::Refused { status, message: detail, cause, is_syntax_error: line.is_some() }
            }
            None => self.foreign(status),
        }
    }
}

/// A file is opened when its turn comes, since a folder may have more than a process can hold open.
fn form_of(files: &[PathBuf]) -> Form {
    files.iter().fold(Form::new(), |form, file| {
        let base = file_url(file).and_then(|url| HeaderValue::try_from(url).ok());
        let headers = HeaderMap::from_iter(base.map(|base| (CONTENT_LOCATION, base)));
        let part = Part::stream(reqwest::Body::wrap_stream(chunks(file.clone())));
        form.part("file", part.file_name(file.display().to_string()).headers(headers))
    })
}

fn chunks(file: PathBuf) -> impl futures_util::Stream<Item = io::Result<Vec<u8>>> {
    let mut opened = None;
    let next = move || {
        let (source, mut chunk) = (opened.take().map_or_else(|| std::fs::File::open(&file), Ok), Vec::new());
        let read = source.and_then(|source| opened.insert(source).take(1 << 18).read_to_end(&mut chunk));
        let named = |error| io::Error::other(format!("{} cannot be read: {error}", file.display()));
        read.map(|length| (length > 0).then_some(chunk)).map_err(named).transpose()
    };
    futures_util::stream::iter(std::iter::from_fn(next))
}

/// Reading it gives its body.
pub struct ServerReply {
    response: Response,
    unread: io::Cursor<Vec<u8>>,
}

impl ServerReply {
    pub fn headers(&self, name: &str) -> impl Iterator<Item = &str> {
        self.response.headers().get_all(name).into_iter().filter_map(|value| value.to_str().ok())
    }
}

impl Read for ServerReply {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.unread.position() == self.unread.get_ref().len() as u64 {
            let broken = || io::Error::other("the answer broke off, and is not whole; the server's log has the cause");
            let Some(chunk) = wait(self.response.chunk(), &|| true).ok().and_then(Result::ok).ok_or_else(broken)?
            else {
                return Ok(0);
            };
            self.unread = io::Cursor::new(chunk.into());
        }
        self.unread.read(buffer)
    }
}
