//! One SPARQL endpoint, and one request to it: the limit on concurrency, back-off and retries.

use std::cell::Cell;
use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use oxrdf::NamedNodeRef;
use parking_lot::Mutex;
use reqwest::header::{ACCEPT, CACHE_CONTROL};
use serde::{Deserialize, Serialize};
use tokio::sync::Semaphore;
use url::Url;

use crate::allow::is_http;
use crate::credentials::Credentials;
use crate::network::{Reply, Request};
use crate::results::{self, Rows};
use crate::{AllowList, Auth, RemoteError, Settings, SettingsError};

/// Only formats in which a cut reply cannot pass for a whole one.
const RESULTS: &str = "application/sparql-results+json, application/sparql-results+xml;q=0.8";
/// How often one request is repeated for a server that says it is busy.
const BUSY_RETRIES: u32 = 4;
/// The first pause for a busy server that names none. It doubles.
const FIRST_BACKOFF: Duration = Duration::from_millis(100);
const MAX_BACKOFF: Duration = Duration::from_secs(24 * 3600);
/// A longer reply is parsed on another thread, so that it holds up no other request.
const LARGE_REPLY: usize = 1 << 16;

pub struct Endpoint {
    settings: Settings,
    pub(crate) url: Url,
    credentials: Credentials,
    /// Bounds the redirects of an external endpoint. A member has none, since the operator chose it.
    allowed: Option<Arc<AllowList>>,
    permits: Semaphore,
    /// Why every request fails: see [`Self::restored`].
    unusable: Option<SettingsError>,
    pub(crate) state: Mutex<ServerState>,
}

/// What must be known of a server to write queries for it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Quirks {
    /// It compares literals as Virtuoso does: `1` matches `1.0` and `true`, and `"a"` does not match `"a"^^xsd:string`.
    pub odd_literals: bool,
    /// Doubles lose digits in its results, though not in `STR`.
    pub rounds_doubles: bool,
    /// `REPLACE` is missing or wrong, so it cannot tell the prefixes of its IRIs.
    pub lacks_replace: bool,
    pub has_named_graphs: bool,
    /// Its default graph may be a union of graphs, in which a triple matches once for each graph that holds it.
    pub repeats_matches: bool,
}

/// What a server's replies have shown so far.
#[derive(Default)]
pub(crate) struct ServerState {
    pub quirks: Option<Quirks>,
    /// The most rows in any one reply.
    pub max_rows: usize,
    pub is_confed: bool,
    moved_to: Option<Url>,
    /// The end of the back-off, and the status that caused it.
    busy: Option<(Instant, u16)>,
}

/// The rows of one reply.
pub(crate) struct Page {
    pub rows: Rows,
    /// The server says that it may have left rows out.
    pub is_capped: bool,
}

/// The limits and the counter that all requests for one answer share.
#[derive(Default)]
pub(crate) struct RequestContext {
    pub requests: Cell<usize>,
    /// For each request, in place of the endpoint's own.
    pub timeout: Option<Duration>,
    /// Gives up on an answer that a row cap cuts into more pages than this.
    pub max_pages: Option<usize>,
}

impl Endpoint {
    /// A member of the federation. Makes no request.
    pub fn new(settings: Settings) -> Result<Self, SettingsError> {
        let mut url = Url::parse(&settings.endpoint.0).map_err(|error| SettingsError::Endpoint(error.to_string()))?;
        if !is_http(&url) {
            return Err(SettingsError::Endpoint("it has another scheme".into()));
        }
        if let Some(graph) = settings.graphs.iter().find(|graph| NamedNodeRef::new(graph).is_err()) {
            return Err(SettingsError::Graph(graph.clone()));
        }
        let zeros = [
            ("requests_at_once", settings.requests_at_once == 0),
            ("row_cap", settings.row_cap == Some(0)),
            ("timeout", settings.timeout.is_zero()),
            ("refresh", settings.refresh.is_zero()),
        ];
        if let Some((key, _)) = zeros.into_iter().find(|&(_, is_zero)| is_zero) {
            return Err(SettingsError::Zero(key));
        }
        let credentials = Credentials::new(&mut url, &settings.auth)?;
        let permits = Semaphore::new(settings.requests_at_once.min(Semaphore::MAX_PERMITS));
        Ok(Self { settings, url, credentials, allowed: None, unusable: None, permits, state: Mutex::default() })
    }

    /// As [`Self::new`], but if a variable that `auth` names is not set, it is each request that fails.
    pub fn restored(settings: Settings) -> Result<Self, SettingsError> {
        match Self::new(settings.clone()) {
            Err(unset @ SettingsError::Unset(_)) => {
                let endpoint = Self::new(Settings { auth: Auth::default(), ..settings.clone() })?;
                Ok(Self { settings, unusable: Some(unset), ..endpoint })
            }
            other => other,
        }
    }

    /// An endpoint that a query names. It and its redirects must be `allowed`.
    pub fn external(url: &str, allowed: &Arc<AllowList>) -> Result<Self, RemoteError> {
        allowed.check(url)?;
        let endpoint = Self::new(Settings::new(url)).map_err(|_| RemoteError::NotHttp(url.to_owned()))?;
        Ok(Self { allowed: Some(allowed.clone()), ..endpoint })
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Its URL without a login or a query, either of which may be secret.
    pub fn address(&self) -> &str {
        &self.url[..url::Position::AfterPath]
    }

    /// Never to be shown, since its query may be secret.
    pub fn full_url(&self) -> &str {
        self.url.as_str()
    }

    /// Whether `iri` is its URL, in full or as [`Self::address`] shows it.
    pub fn is_at(&self, iri: &str) -> bool {
        iri == self.settings.endpoint.0
            || Url::parse(iri).is_ok_and(|url| url == self.url || url.as_str() == self.address())
    }

    /// `None` until its capabilities have been probed.
    pub fn quirks(&self) -> Option<Quirks> {
        self.state.lock().quirks
    }

    /// Sets its quirks without a probe, such as those that an earlier process has saved.
    pub fn assume(&self, quirks: Quirks) {
        self.state.lock().quirks = Some(quirks);
    }

    /// One SELECT, whose rows may be capped. Columns that are not among the `variables` are ignored.
    pub(crate) async fn page(
        &self,
        query: &str,
        variables: &[String],
        context: &RequestContext,
    ) -> Result<Page, RemoteError> {
        let mut form = form_urlencoded::Serializer::new(String::new());
        form.append_pair("query", query);
        form.extend_pairs(self.settings.graphs.iter().map(|graph| ("default-graph-uri", graph)));
        let reply = self.exchange(None, Some(&form.finish()), RESULTS, context).await.map_err(RemoteError::of_query)?;
        if let Some(state) = reply.header("x-sql-state").filter(|state| *state != "00000") {
            return Err(RemoteError::Partial(self.credentials.redact(state)));
        }
        let is_capped = reply.header("x-sparql-maxrows").is_some();
        let (is_large, variables) = (reply.body.len() > LARGE_REPLY, variables.to_vec());
        let parse = move || results::parse(reply.media_type(), &reply.body, &variables);
        let rows = match is_large {
            true => tokio::task::spawn_blocking(parse).await.map_err(|_| crate::Stopped)?,
            false => parse(),
        };
        let rows = rows.map_err(|error| match error {
            RemoteError::Malformed(why) => RemoteError::Malformed(self.credentials.redact(&why)),
            other => other.of_query(),
        })?;
        Ok(Page { rows, is_capped })
    }

    /// A successful reply from `url`, or from the endpoint itself.
    pub(crate) async fn exchange(
        &self,
        url: Option<&Url>,
        form: Option<&str>,
        accept: &str,
        context: &RequestContext,
    ) -> Result<Reply, RemoteError> {
        if let Some(cause) = &self.unusable {
            return Err(RemoteError::Unreachable(cause.to_string()));
        }
        let _permit = self.permits.acquire().await;
        let refusal = |reply: &Reply| reply.refusal(|text| self.credentials.redact(text));
        let (mut times_busy, mut has_reconnected) = (0, false);
        loop {
            self.wait_out_backoff().await?;
            context.requests.set(context.requests.get() + 1);
            match self.attempt(url, form, accept, context.timeout.unwrap_or(self.settings.timeout)).await {
                Ok(reply) if reply.status.is_success() => return Ok(reply),
                Ok(reply) if matches!(reply.status.as_u16(), 429 | 502 | 503) => {
                    let asked = retry_after(&reply);
                    if asked.is_some() || times_busy < BUSY_RETRIES {
                        let until = Instant::now() + asked.unwrap_or(FIRST_BACKOFF * (1 << times_busy));
                        let mut state = self.state.lock();
                        state.busy = state.busy.max(Some((until, reply.status.as_u16())));
                    }
                    if times_busy == BUSY_RETRIES {
                        return Err(refusal(&reply));
                    }
                    times_busy += 1;
                }
                Ok(reply) => return Err(refusal(&reply)),
                // The server may have closed a keep-alive connection just as it was reused.
                Err(RemoteError::Cut(_)) if !has_reconnected => has_reconnected = true,
                Err(error) => return Err(error),
            }
        }
    }

    async fn attempt(
        &self,
        url: Option<&Url>,
        form: Option<&str>,
        accept: &str,
        timeout: Duration,
    ) -> Result<Reply, RemoteError> {
        let own = || self.state.lock().moved_to.clone().unwrap_or_else(|| self.url.clone());
        let request = Request {
            url: url.cloned().unwrap_or_else(own),
            form,
            headers: &|request, url| {
                let request = request.header(ACCEPT, accept).header(CACHE_CONTROL, "no-cache");
                request.headers(self.credentials.headers_for(url))
            },
            allowed: self.allowed.as_ref(),
            max_bytes: self.settings.max_reply,
        };
        let reply = tokio::time::timeout(timeout, request.send()).await.unwrap_or(Err(RemoteError::TimedOut(timeout)));
        let mut state = self.state.lock();
        match &reply {
            Ok(reply) if reply.status.is_success() => {
                state.is_confed = reply.header("server").is_some_and(|server| server.starts_with("confed"));
                if reply.has_moved && url.is_none() {
                    state.moved_to = Some(reply.url.clone());
                }
            }
            _ => state.moved_to = None,
        }
        reply
    }

    /// `Retry-After` applies to every request to the server, and not just to the one that it answered.
    async fn wait_out_backoff(&self) -> Result<(), RemoteError> {
        loop {
            let Some((until, status)) = self.state.lock().busy else { return Ok(()) };
            match until.saturating_duration_since(Instant::now()) {
                Duration::ZERO => return Ok(()),
                wait if wait > self.settings.timeout => return Err(RemoteError::Busy { status, wait }),
                wait => tokio::time::sleep(wait).await,
            }
        }
    }
}

impl fmt::Debug for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Endpoint").field(&self.address()).finish()
    }
}

fn retry_after(reply: &Reply) -> Option<Duration> {
    let text = reply.header("retry-after")?;
    let until_date =
        || Some(httpdate::parse_http_date(text).ok()?.duration_since(SystemTime::now()).unwrap_or_default());
    Some(text.parse().ok().map(Duration::from_secs).or_else(until_date)?.min(MAX_BACKOFF))
}
