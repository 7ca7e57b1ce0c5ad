//! One query to an endpoint and its reply: `POST` or `GET`, authentication, retries, and what all that says of its health.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use reqwest::StatusCode;
use reqwest::header::{ACCEPT, CACHE_CONTROL};
use url::Url;

use crate::health::CHECK_TIMEOUT;
use crate::network::{Reply, Request, wait};
use crate::results::{self, Rows};
use crate::{Capability, Endpoint, KeepGoing, RemoteError, Stopped};

/// Only formats in which a cut reply cannot pass for a whole one.
const RESULTS: &str = "application/sparql-results+json, application/sparql-results+xml;q=0.8";
/// A longer reply is parsed on another thread, so that it holds up no other request.
const LARGE_REPLY: usize = 1 << 16;
/// Servers refuse a URL from 8 KB on. Virtuoso cuts it, and runs what is left.
const MAX_URL_BYTES: usize = 7500;
/// A connection that breaks sooner was stale. One that breaks later may have been cut for taking too long.
const STALE_WITHIN: Duration = Duration::from_secs(2);
/// A request that a deadline ends sooner says nothing of its server.
const LEAST_SILENCE: Duration = Duration::from_millis(800);
const MAX_CHALLENGES: usize = 8;
const CHECK: &str = "SELECT ?x { VALUES ?x { \"up\" } }";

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
    /// When the caller will stop waiting.
    pub deadline: Option<Instant>,
    /// Gives up on an answer that a row cap cuts into more pages than this.
    pub max_pages: Option<usize>,
    /// Gives up on an answer that a row cap cuts, if it shows a blank node whose label holds for one reply only.
    pub keeps_blanks_whole: bool,
    /// A reply with fewer rows is checked for a row cap, round or not.
    pub expected_rows: usize,
}

/// Counts a request when it ends, or when it is dropped.
struct InFlight<'a> {
    endpoint: &'a Endpoint,
    start: Instant,
    deadline: Option<Instant>,
    has_begun_to_reply: Arc<AtomicBool>,
    has_failed: Option<bool>,
}

impl Drop for InFlight<'_> {
    fn drop(&mut self) {
        let (time, health) = (self.start.elapsed(), &mut self.endpoint.state.lock().health);
        let is_late = self.deadline.is_some_and(|deadline| deadline <= Instant::now());
        let hangs =
            self.has_failed.is_none() && is_late && time >= LEAST_SILENCE && !self.has_begun_to_reply.load(Relaxed);
        if let Some(has_failed) = self.has_failed.or(hangs.then_some(true)) {
            health.count(time, has_failed);
        } else {
            (health.requests, health.time) = (health.requests + 1, health.time + time);
        }
        if hangs {
            health.note(self.start, Err(&RemoteError::NoReply(time)));
        }
    }
}

impl Endpoint {
    /// One SELECT, whose rows may be capped. Columns that are not among the `variables` are ignored.
    pub(crate) async fn page(
        &self,
        query: &str,
        variables: &[String],
        context: &RequestContext,
    ) -> Result<Page, RemoteError> {
        let start = Cell::new(Instant::now());
        let attempt = async || {
            start.set(Instant::now());
            self.send_query(query, context).await
        };
        let is_busy = |reply: &Reply| reply.is_busy() && !reply.says_too_slow(query);
        let page = match self.host.send(|| self.patience(context), is_busy, attempt).await {
            Ok(reply) => self.read(reply, query, variables).await,
            Err(error) => Err(error),
        };
        self.state.lock().health.note(start.get(), page.as_ref().map(drop));
        page
    }

    /// A document beside the endpoint. It may well be missing, so it says nothing of the server's health.
    pub(crate) async fn document(
        &self,
        url: &Url,
        accept: &str,
        context: &RequestContext,
    ) -> Result<Reply, RemoteError> {
        let attempt = async || self.send(url, None, accept, context, &Arc::default()).await;
        let reply = self.host.send(|| self.patience(context), |_| false, attempt).await?;
        if reply.status.is_success() { Ok(reply) } else { Err(reply.refusal("", |text| self.credentials.redact(text))) }
    }

    /// Sends the check, which notes whether the server is up.
    pub fn check_health(&self, keep_going: KeepGoing<'_>) -> Result<(), Stopped> {
        wait(self.check(CHECK_TIMEOUT), keep_going).map(drop)
    }

    /// It does not wait its turn: the requests before it may be those that hang.
    pub(crate) async fn check(&self, timeout: Duration) -> Result<(), RemoteError> {
        let (start, timeout) = (Instant::now(), timeout.min(self.settings().timeout));
        let context = RequestContext { timeout: Some(timeout), ..RequestContext::default() };
        let outcome = async {
            self.host.wait_out_pause(timeout).await?;
            let reply = self.send_query(CHECK, &context).await?;
            self.host.heed(&reply, None);
            self.read(reply, CHECK, &[]).await
        };
        let outcome = match outcome.await {
            Err(RemoteError::TimedOut(time)) => Err(RemoteError::NoReply(time)),
            // It is there, though it does not take this query.
            Ok(_) | Err(RemoteError::Status { status: 400, .. }) => Ok(()),
            Err(error) => Err(error),
        };
        self.state.lock().health.note_check(start, outcome.as_ref().copied());
        outcome
    }

    /// Fails if the server is down, unless a quick check finds it up again.
    pub(crate) async fn ensure_up(&self) -> Result<(), RemoteError> {
        if self.state.lock().health.is_up() == Some(false) {
            let (start, _alone) = (Instant::now(), self.checking.lock().await);
            let time = self.state.lock().health.time_for_check(start, self.settings().probe);
            if let Some(time) = time {
                self.check(time).await.ok();
            }
        }
        self.state.lock().health.verdict()
    }

    /// The longest pause that is worth waiting out.
    fn patience(&self, context: &RequestContext) -> Duration {
        let left = context.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
        left.unwrap_or(Duration::MAX).min(self.settings().timeout)
    }

    async fn read(&self, reply: Reply, query: &str, variables: &[String]) -> Result<Page, RemoteError> {
        if !reply.status.is_success() {
            return Err(reply.refusal(query, |text| self.credentials.redact(text)).of_query());
        }
        let page = self.parse(reply, variables).await;
        self.state.lock().health.failures += u64::from(page.is_err());
        page
    }

    async fn parse(&self, reply: Reply, variables: &[String]) -> Result<Page, RemoteError> {
        if let Some(state) = reply.header("x-sql-state").filter(|state| *state != "00000") {
            return Err(RemoteError::Partial(format!("X-SQL-State: {}", self.credentials.redact(state))));
        }
        if reply.status == StatusCode::PARTIAL_CONTENT {
            return Err(RemoteError::Partial("status 206".into()));
        }
        let is_capped = reply.header("x-sparql-maxrows").is_some();
        let (is_large, variables) = (reply.body.len() > LARGE_REPLY, variables.to_vec());
        let parse = move || results::parse(reply.media_type(), &reply.body, &variables);
        let rows = match is_large {
            true => tokio::task::spawn_blocking(parse).await.map_err(|_| Stopped)?,
            false => parse(),
        };
        let rows = rows.map_err(|error| match error {
            RemoteError::Malformed(why) => RemoteError::Malformed(self.credentials.redact(&why)),
            other => other.of_query(),
        })?;
        Ok(Page { rows, is_capped })
    }

    /// By `POST`, unless the server refuses that and takes `GET`.
    async fn send_query(&self, query: &str, context: &RequestContext) -> Result<Reply, RemoteError> {
        let mut form = form_urlencoded::Serializer::new(String::new());
        form.append_pair("query", query);
        form.extend_pairs(self.settings().graphs.iter().map(|graph| ("default-graph-uri", graph)));
        let (form, dialect) = (form.finish(), self.dialect());
        let url = self.state.lock().moved_to.clone().unwrap_or_else(|| self.url.clone());
        let mut refusal = None;
        if !dialect.lacks(Capability::Post) {
            let reply = self.attempt(&url, Some(&form), context).await?;
            let may_be_for_the_method = match reply.status.as_u16() {
                405 => true,
                403 | 404 | 411 | 415 | 501 => !dialect.has(Capability::Post),
                _ => false,
            };
            if !may_be_for_the_method {
                return Ok(self.noted(reply, true));
            }
            refusal = Some(reply);
        }
        let mut long_url = url.clone();
        long_url.set_query(Some(&url.query().map_or(form.clone(), |own| format!("{own}&{form}"))));
        if long_url.as_str().len() > MAX_URL_BYTES {
            return refusal
                .filter(|reply| reply.status != StatusCode::METHOD_NOT_ALLOWED)
                .ok_or(RemoteError::TooLongForGet);
        }
        let reply = self.attempt(&long_url, None, context).await?;
        // Where both fail, the reply to a `POST` says more, unless it only refuses the method.
        let refusal =
            refusal.filter(|refusal| !reply.status.is_success() && refusal.status != StatusCode::METHOD_NOT_ALLOWED);
        Ok(refusal.unwrap_or_else(|| self.noted(reply, false)))
    }

    fn noted(&self, reply: Reply, is_posted: bool) -> Reply {
        let mut state = self.state.lock();
        if !reply.status.is_success() {
            state.moved_to = None;
            if !is_posted && reply.status == StatusCode::METHOD_NOT_ALLOWED {
                state.dialect = state.dialect.with(Capability::Post, true);
            }
        } else if !reply.is_web_page() {
            state.is_confed = reply.header("server").is_some_and(|server| server.starts_with("confed"));
            state.dialect = state.dialect.with(Capability::Post, is_posted);
            if reply.has_moved && is_posted {
                state.moved_to = Some(reply.url.clone());
            }
        }
        reply
    }

    async fn attempt(&self, url: &Url, form: Option<&str>, context: &RequestContext) -> Result<Reply, RemoteError> {
        let once = async || {
            let (start, has_begun_to_reply) = (Instant::now(), Arc::default());
            let mut request =
                InFlight { endpoint: self, start, deadline: context.deadline, has_begun_to_reply, has_failed: None };
            let reply = self.send(url, form, RESULTS, context, &request.has_begun_to_reply).await;
            request.has_failed = Some(!reply.as_ref().is_ok_and(|reply| reply.status.is_success()));
            reply
        };
        let start = Instant::now();
        let reply = match once().await {
            // The server may have closed a keep-alive connection just as it was reused.
            Err(RemoteError::Cut(_)) if start.elapsed() < STALE_WITHIN => once().await,
            reply => reply,
        };
        reply.inspect_err(|_| self.state.lock().moved_to = None)
    }

    async fn send(
        &self,
        url: &Url,
        form: Option<&str>,
        accept: &str,
        context: &RequestContext,
        has_begun_to_reply: &Arc<AtomicBool>,
    ) -> Result<Reply, RemoteError> {
        if let Some(cause) = &self.unusable {
            return Err(RemoteError::Unreachable(cause.to_string()));
        }
        let once = async || {
            context.requests.set(context.requests.get() + 1);
            let request = Request {
                url: url.clone(),
                form,
                headers: &|request, method, url| {
                    let request = request.header(ACCEPT, accept).header(CACHE_CONTROL, "no-cache");
                    request.headers(self.credentials.headers_for(method, url))
                },
                allowed: self.allowed.as_ref(),
                max_bytes: self.settings().max_reply,
                has_begun_to_reply,
            };
            request.send().await
        };
        let authenticated = async {
            for challenges in 0..MAX_CHALLENGES {
                let reply = once().await?;
                if !self.credentials.accepts_challenge(&reply, challenges == 0) {
                    return Ok(reply);
                }
            }
            once().await
        };
        let timeout = context.timeout.unwrap_or(self.settings().timeout);
        tokio::time::timeout(timeout, authenticated).await.unwrap_or(Err(RemoteError::TimedOut(timeout)))
    }
}
