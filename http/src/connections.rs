//! Accepts connections, and closes those that are idle or stalled.
//!
//! Invariant: slow clients cannot lock others out (as in a Slowloris attack). Each connection has a timeout, and
//! when connections run short, the one that has kept the server waiting the longest is evicted.

use std::collections::HashMap;
use std::io::{self, IoSlice};
use std::mem::MaybeUninit;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::{Duration, Instant};

use axum::Router;
use axum::body::{Body, Bytes, HttpBody};
use hyper::body::{Frame, Incoming, SizeHint};
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::TokioIo;
use hyper_util::service::TowerToHyperService;
use parking_lot::Mutex;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{Notify, watch};

/// How long requests that are under way may go on once the server has been told to stop.
const SHUTDOWN_GRACE: Duration = Duration::from_secs(10);

/// How often a connection's timeouts are checked.
const TIMEOUT_CHECK_INTERVAL: Duration = Duration::from_millis(500);

/// After a failed `accept`, which would most likely fail again at once.
const ACCEPT_BACKOFF: Duration = Duration::from_millis(10);

#[derive(Clone, Copy)]
pub(crate) struct ConnectionLimits {
    /// From the end of one response until all headers of the next request have arrived.
    pub idle_timeout: Duration,
    /// For a client that has stopped reading its response.
    pub write_timeout: Duration,
    /// Beyond this many connections, each new one evicts another.
    pub max_connections: usize,
}

struct Connection {
    activity: Mutex<Activity>,
    close: Notify,
}

struct Activity {
    /// The requests in flight: their responses are not fully written yet.
    requests: usize,
    awaits_body: bool,
    awaits_reader: bool,
    /// Whether the last request was answered before all of its body had come.
    has_unread_body: bool,
    /// When the connection last made progress.
    last_progress: Instant,
}

impl Connection {
    fn new() -> Self {
        let activity = Activity {
            requests: 0,
            awaits_body: false,
            awaits_reader: false,
            has_unread_body: false,
            last_progress: Instant::now(),
        };
        Self { activity: Mutex::new(activity), close: Notify::new() }
    }

    fn update(&self, change: impl FnOnce(&mut Activity)) {
        let mut activity = self.activity.lock();
        change(&mut activity);
        activity.last_progress = Instant::now();
    }

    /// Sets the flag `awaits` while `poll` is pending, and restarts the clock unless it was pending before too.
    fn track<T>(&self, poll: Poll<T>, awaits: fn(&mut Activity) -> &mut bool) -> Poll<T> {
        let mut activity = self.activity.lock();
        if !(std::mem::replace(awaits(&mut activity), poll.is_pending()) && poll.is_pending()) {
            activity.last_progress = Instant::now();
        }
        poll
    }

    /// Since when the server has been waiting for the client. `None` while the client waits for the server.
    fn waiting_since(&self) -> Option<Instant> {
        let activity = self.activity.lock();
        (activity.requests == 0 || activity.awaits_body || activity.awaits_reader).then_some(activity.last_progress)
    }

    /// A stalled request body is left to `body.rs`, which answers it with status 408.
    fn has_timed_out(&self, limits: ConnectionLimits) -> bool {
        match *self.activity.lock() {
            Activity { awaits_reader: true, last_progress, .. } => last_progress.elapsed() > limits.write_timeout,
            Activity { requests, last_progress, .. } => requests == 0 && last_progress.elapsed() > limits.idle_timeout,
        }
    }
}

#[derive(Default)]
struct OpenConnections(Mutex<HashMap<u64, Arc<Connection>>>);

impl OpenConnections {
    fn evict_idlest(&self) {
        let mut open = self.0.lock();
        let idlest = open.iter().filter_map(|(&number, connection)| Some((connection.waiting_since()?, number))).min();
        if let Some(connection) = idlest.and_then(|(_, number)| open.remove(&number)) {
            connection.close.notify_one();
        }
    }
}

/// Serves until `stop` resolves, and then finishes the requests under way.
pub(crate) async fn serve(
    listener: TcpListener,
    router: Router,
    limits: ConnectionLimits,
    stop: impl Future<Output = ()>,
) {
    let (open, stopping, mut stop) = (Arc::new(OpenConnections::default()), watch::Sender::new(()), pin!(stop));
    for number in 0.. {
        let accepted = tokio::select! {
            accepted = listener.accept() => accepted,
            () = &mut stop => break,
        };
        let is_aborted = |error: &io::Error| error.kind() == io::ErrorKind::ConnectionAborted;
        if open.0.lock().len() >= limits.max_connections || accepted.as_ref().is_err_and(|error| !is_aborted(error)) {
            open.evict_idlest();
        }
        let Ok((stream, _)) = accepted else {
            tokio::time::sleep(ACCEPT_BACKOFF).await;
            continue;
        };
        stream.set_nodelay(true).ok();
        let (connection, open) = (Arc::new(Connection::new()), open.clone());
        open.0.lock().insert(number, connection.clone());
        let served = serve_connection(Socket { stream, connection }, router.clone(), limits, stopping.subscribe());
        tokio::spawn(async move {
            served.await;
            open.0.lock().remove(&number);
        });
    }
    drop(listener);
    stopping.send_replace(());
    tokio::time::timeout(SHUTDOWN_GRACE, stopping.closed()).await.ok();
}

async fn serve_connection(socket: Socket, router: Router, limits: ConnectionLimits, mut stopping: watch::Receiver<()>) {
    let (connection, router) = (socket.connection.clone(), TowerToHyperService::new(router));
    let service = service_fn(|request: hyper::Request<Incoming>| {
        let in_flight = InFlight::start(connection.clone());
        connection.activity.lock().has_unread_body = !request.body().is_end_stream();
        let response = router.call(request.map(|body| RequestBody { body, connection: connection.clone() }));
        async { response.await.map(|response| response.map(|body| ResponseBody { body, _in_flight: in_flight })) }
    });
    let mut served = pin!(http1::Builder::new().serve_connection(TokioIo::new(socket), service));
    let (mut ticks, mut closed) = (
        tokio::time::interval_at((Instant::now() + TIMEOUT_CHECK_INTERVAL).into(), TIMEOUT_CHECK_INTERVAL),
        pin!(connection.close.notified()),
    );
    let mut stopped = pin!(futures_util::FutureExt::fuse(stopping.changed()));
    loop {
        tokio::select! {
            _ = &mut served => return,
            () = &mut closed => return,
            _ = &mut stopped => served.as_mut().graceful_shutdown(),
            _ = ticks.tick() => if connection.has_timed_out(limits) { return },
        }
    }
}

/// Counts a request as in flight until it is dropped.
struct InFlight(Arc<Connection>);

impl InFlight {
    fn start(connection: Arc<Connection>) -> Self {
        connection.update(|activity| activity.requests += 1);
        Self(connection)
    }
}

impl Drop for InFlight {
    fn drop(&mut self) {
        self.0.update(|activity| (activity.requests, activity.awaits_body) = (activity.requests - 1, false));
    }
}

/// Reports to its connection when it waits for the client.
struct RequestBody {
    body: Incoming,
    connection: Arc<Connection>,
}

impl HttpBody for RequestBody {
    type Data = Bytes;
    type Error = hyper::Error;

    fn poll_frame(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<hyper::Result<Frame<Bytes>>>> {
        let poll = Pin::new(&mut self.body).poll_frame(context);
        if matches!(poll, Poll::Ready(None)) {
            self.connection.activity.lock().has_unread_body = false;
        }
        self.connection.track(poll, |activity| &mut activity.awaits_body)
    }
}

/// Keeps its request in flight until the last byte is written.
struct ResponseBody {
    body: Body,
    _in_flight: InFlight,
}

impl HttpBody for ResponseBody {
    type Data = Bytes;
    type Error = axum::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, axum::Error>>> {
        Pin::new(&mut self.body).poll_frame(context)
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}

/// Reports to its connection when a write blocks.
struct Socket {
    stream: TcpStream,
    connection: Arc<Connection>,
}

impl AsyncRead for Socket {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_read(context, buffer)
    }
}

impl AsyncWrite for Socket {
    fn poll_write(self: Pin<&mut Self>, context: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(context, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let poll = Pin::new(&mut self.stream).poll_write_vectored(context, slices);
        self.connection.track(poll, |activity| &mut activity.awaits_reader)
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    /// A lingering close. Many clients send a whole body before they read, and closing at once would lose them the
    /// error response. So the rest of the body is read and discarded, until the idle timeout.
    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        ready!(Pin::new(&mut self.stream).poll_shutdown(context))?;
        let mut scratch = [MaybeUninit::uninit(); 16 << 10];
        while self.connection.activity.lock().has_unread_body {
            let mut rest = ReadBuf::uninit(&mut scratch);
            ready!(Pin::new(&mut self.stream).poll_read(context, &mut rest))?;
            if rest.filled().is_empty() {
                break;
            }
        }
        Poll::Ready(Ok(()))
    }
}
