//! Runs blocking work on a thread of its own, and streams what it writes to the client.
//!
//! Invariant: no client can mistake a truncated answer for a complete one. The status line is held back until 64 KiB
//! or the whole answer is written, and an error after that aborts the connection, or is told in an *epilogue* to a client that
//! has asked for one.

use std::fmt::Display;
use std::io::{self, Write};
use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body, Bytes};
use axum::extract::Request;
use axum::http::{HeaderName, HeaderValue, StatusCode, Version};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use confed_query::{Budget, Cancel, ChangeCounts, Error, Federation, catch_damage};
use futures_util::StreamExt;
use serde::Serialize;
use tokio::runtime::Handle;
use tokio::sync::{mpsc, oneshot};

use crate::headers::escaped;
use crate::hints;
use crate::negotiate::Report;
use crate::problem::Problem;
use crate::server::{Server, State};

/// The first chunk, and the others. Each wakes an I/O thread and the client, so those are larger.
const CHUNK: usize = 64 << 10;
const LATER_CHUNK: usize = 120 << 10;

/// Backpressure: how many chunks the worker may write ahead of the client.
const CHUNKS_AHEAD: usize = 4;

/// glibc always serves a block of this size by `mmap`, and so returns it to the system when it is freed.
/// Only the pages that are written become resident.
const MMAP_THRESHOLD: usize = 32 << 20;

/// The response, as a worker thread writes it.
pub(crate) struct Reply {
    head: Response<()>,
    buffer: Vec<u8>,
    stage: Stage,
    /// If the client reads them: the comment lines that end the body, with what came too late for the headers.
    epilogue: Option<String>,
    cancel: Cancel,
    /// How long a client may leave a chunk unread.
    write_timeout: Duration,
    /// Checked at each chunk, for work that does not check a budget itself.
    budget: Option<Arc<Budget>>,
    runtime: Handle,
}

enum Stage {
    Buffering(oneshot::Sender<Response>),
    /// `None` marks the end. Without it the body fails.
    Streaming(mpsc::Sender<Option<Bytes>>),
}

/// The server drops a request's future when its client hangs up.
struct CancelOnDrop(Cancel);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.cancel();
    }
}

impl Server {
    /// Runs `work` on a worker thread, or answers 503 if too many requests are running.
    pub async fn work(
        self: &Arc<Self>,
        work: impl FnOnce(&Self, &mut Reply) -> Result<(), Problem> + Send + 'static,
    ) -> Response {
        let limits = self.federation.limits();
        let Ok(slot) = self.slots.clone().try_acquire_owned() else {
            let message = format!(
                "{} requests are at work already; try again, or raise limits.queries_at_once",
                limits.queries_at_once
            );
            return Problem::transient(message).into_response();
        };
        let (sender, response) = oneshot::channel();
        let mut guard = CancelOnDrop(Cancel::default());
        let mut reply = Reply {
            head: Response::new(()),
            buffer: Vec::new(),
            stage: Stage::Buffering(sender),
            epilogue: None,
            cancel: guard.0.clone(),
            write_timeout: limits.query_time,
            budget: None,
            runtime: Handle::current(),
        };
        let server = self.clone();
        let started = self.workers.run(move || {
            let outcome = catch_damage(|| work(&server, &mut reply)).unwrap_or_else(|damage| Err(damage.into()));
            drop(slot);
            reply.finish(outcome);
        });
        if let Err(error) = started {
            return Problem::from(error).into_response();
        }
        let crashed = Problem::new(
            StatusCode::INTERNAL_SERVER_ERROR,
            "confed failed on this request, which is a bug; its log says where",
        );
        let response = response.await.unwrap_or_else(|_| crashed.into_response());
        // Disarms this guard. A streamed body has its own, which cancels the work if the client hangs up.
        guard.0 = Cancel::default();
        response
    }

    /// As [`Self::work`], but under the time and memory budget of a transfer, such as an upload or a backup.
    pub async fn transfer(
        self: &Arc<Self>,
        work: impl FnOnce(&Federation, &mut Reply) -> Result<(), Problem> + Send + 'static,
    ) -> Response {
        let within_budget = |server: &Self, reply: &mut Reply| {
            let budget = server.federation.transfer_budget(reply.cancel());
            reply.keep_to(budget.clone());
            work(&server.federation.within(budget), reply)
        };
        self.work(within_budget).await
    }
}

/// HTTP/1.0, which proxies still speak, cannot tell an aborted response from a complete one. So it is not streamed.
pub(crate) async fn buffer_for_http_1_0(server: State, request: Request, next: Next) -> Response {
    if request.version() >= Version::HTTP_11 {
        return next.run(request).await;
    }
    let (head, body) = next.run(request).await.into_parts();
    match buffer_body(body, &server.federation).await {
        Some(bytes) => Response::from_parts(head, bytes.into()),
        None => {
            let message = "the answer failed part of the way, or is too large for HTTP/1.0; the server's log says more";
            Problem::new(StatusCode::SERVICE_UNAVAILABLE, message).into_response()
        }
    }
}

/// The buffer is charged to the memory budget until it has been sent.
async fn buffer_body(body: Body, federation: &Federation) -> Option<Bytes> {
    struct Counted {
        bytes: Vec<u8>,
        budget: Arc<Budget>,
    }
    impl AsRef<[u8]> for Counted {
        fn as_ref(&self) -> &[u8] {
            &self.bytes
        }
    }
    let mut whole = Counted { bytes: Vec::new(), budget: federation.budget(&confed_query::Request::default()) };
    let mut chunks = body.into_data_stream();
    while let Some(chunk) = chunks.next().await.transpose().ok()? {
        // The first chunk is not charged, so that a server that is out of memory can still send its error.
        if whole.bytes.len() + chunk.len() > CHUNK {
            whole.budget.reserve(chunk.len()).ok()?;
            whole.bytes.try_reserve(chunk.len().max(MMAP_THRESHOLD.saturating_sub(whole.bytes.len()))).ok()?;
        }
        whole.bytes.extend_from_slice(&chunk);
    }
    Some(Bytes::from_owner(whole))
}

impl Reply {
    /// The token that is cancelled when the client hangs up.
    pub fn cancel(&self) -> Cancel {
        self.cancel.clone()
    }

    /// Waits for `future` on this thread, which need not belong to the runtime.
    pub fn block_on<T>(&self, future: impl Future<Output = T>) -> T {
        self.runtime.block_on(future)
    }

    pub fn status(&mut self, status: StatusCode) {
        *self.head.status_mut() = status;
    }

    /// Whatever in the value is not printable ASCII is escaped.
    pub fn header(&mut self, name: &'static str, value: &str) {
        if let Ok(value) = HeaderValue::try_from(escaped(value)) {
            self.head.headers_mut().append(HeaderName::from_static(name), value);
        }
    }

    pub fn counts(&mut self, ChangeCounts { added, removed }: ChangeCounts) {
        self.header("confed-added", &added.to_string());
        self.header("confed-removed", &removed.to_string());
    }

    pub fn allow_epilogue(&mut self) {
        self.epilogue = Some(String::new());
    }

    /// Without an epilogue, the hint is lost if the headers have been sent.
    pub fn hint(&mut self, hint: &str) {
        match (&self.stage, &mut self.epilogue) {
            (Stage::Streaming(_), Some(epilogue)) => *epilogue += &format!("#hint {}\n", serde_json::json!(hint)),
            _ => hints::add(self.head.headers_mut(), hint),
        }
    }

    /// From now on writing fails once the budget has run out, and the request fails with the budget's error.
    pub fn keep_to(&mut self, budget: Arc<Budget>) {
        self.budget = Some(budget);
    }

    /// Sets `Content-Type` to a negotiated media type, and so `Vary` too.
    pub fn media(&mut self, media: &str) {
        let charset = if media.starts_with("text/") { "; charset=utf-8" } else { "" };
        self.header("content-type", &format!("{media}{charset}"));
        self.header("vary", "accept");
    }

    pub fn json(&mut self, value: &impl Serialize) -> Result<(), Problem> {
        self.header("content-type", "application/json");
        let written =
            serde_json::to_writer(&mut *self, value).map_err(io::Error::from).and_then(|()| self.write_all(b"\n"));
        Ok(written.map_err(Error::from)?)
    }

    pub fn report(&mut self, form: Report, report: &(impl Serialize + Display)) -> Result<(), Problem> {
        match form {
            Report::Json => self.json(report),
            Report::Text => {
                self.media("text/plain");
                Ok(write!(self, "{report}").map_err(Error::from)?)
            }
        }
    }

    fn start_streaming(&mut self) {
        let (sender, receiver) = mpsc::channel(CHUNKS_AHEAD);
        let Stage::Buffering(head_sender) = std::mem::replace(&mut self.stage, Stage::Streaming(sender)) else {
            return;
        };
        let state = Some((receiver, CancelOnDrop(self.cancel())));
        let chunks = futures_util::stream::unfold(state, async |state| {
            let (mut receiver, guard) = state?;
            match receiver.recv().await {
                Some(Some(chunk)) => Some((Ok(chunk), Some((receiver, guard)))),
                Some(None) => None,
                None => Some((Err(io::Error::other("the answer failed part of the way")), None)),
            }
        });
        let body = Body::from_stream(chunks.fuse());
        head_sender.send(std::mem::take(&mut self.head).map(|()| body)).ok();
    }

    fn send(&mut self, chunk: Option<Bytes>) -> io::Result<()> {
        let mut write_timeout = self.write_timeout;
        if let Some(budget) = &self.budget {
            budget.check().map_err(io::Error::other)?;
            write_timeout = write_timeout.min(budget.time_left());
        }
        if matches!(self.stage, Stage::Buffering(_)) {
            self.start_streaming();
        }
        let Stage::Streaming(sender) = &self.stage else { return Ok(()) };
        let sent = self.block_on(sender.send_timeout(chunk, write_timeout));
        sent.map_err(|_| io::Error::new(io::ErrorKind::BrokenPipe, "the client stopped reading"))
    }

    fn finish(mut self, outcome: Result<(), Problem>) {
        let budget = self.budget.take();
        let mut outcome =
            outcome.map_err(|problem| budget.and_then(|budget| budget.refusal()).map_or(problem, Problem::from));
        if let (Stage::Streaming(_), Some(epilogue)) = (&self.stage, self.epilogue.take()) {
            let problem = std::mem::replace(&mut outcome, Ok(())).err();
            self.buffer
                .extend(problem.map_or(epilogue, |problem| format!("\n#problem {}\n", problem.to_json())).bytes());
        }
        let rest = Bytes::from(std::mem::take(&mut self.buffer));
        match (self.stage, outcome) {
            (Stage::Buffering(head_sender), Ok(())) => drop(head_sender.send(self.head.map(|()| rest.into()))),
            (Stage::Buffering(head_sender), Err(problem)) => drop(head_sender.send(problem.into_response())),
            (stage @ Stage::Streaming(_), Ok(())) => {
                self.stage = stage;
                self.send(Some(rest)).and_then(|()| self.send(None)).ok();
            }
            (Stage::Streaming(sender), Err(_)) if sender.is_closed() => {}
            (Stage::Streaming(_), Err(problem)) => {
                tracing::warn!(error = ?problem.to_string(), "an answer was broken off")
            }
        }
    }
}

impl Write for Reply {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let is_streaming = matches!(self.stage, Stage::Streaming(_));
        let size = if is_streaming { LATER_CHUNK } else { CHUNK };
        if is_streaming && self.buffer.is_empty() {
            self.buffer.reserve_exact(size);
        }
        let bytes = &bytes[..bytes.len().min(size - self.buffer.len())];
        self.buffer.extend_from_slice(bytes);
        if self.buffer.len() == size {
            let chunk = std::mem::take(&mut self.buffer);
            self.send(Some(chunk.into()))?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
