//! Accepts connections, and closes those whose clients do nothing.
//!
//! Invariant: clients that only keep the server waiting cannot lock others out. Each has a time limit, and when
//! connections run short, the one that has been waited for the longest goes first.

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
const GRACE: Duration = Duration::from_secs(10);

/// How often a connection's time limit is looked at.
const TICK: Duration = Duration::from_millis(500);

/// After a failed `accept`, which would most likely fail again at once.
const PAUSE: Duration = Duration::from_millis(10);

#[derive(Clone, Copy)]
pub(crate) struct Patience {
    /// From the last answer to the whole head of the next request.
    pub idle: Duration,
    /// For a client that reads no more of its answer.
    pub stalled: Duration,
    /// Beyond this many connections, each new one closes another.
    pub connections: usize,
}

struct Connection {
    activity: Mutex<Activity>,
    close: Notify,
}

struct Activity {
    /// Those whose answers are not written yet.
    requests: usize,
    awaits_body: bool,
    awaits_reader: bool,
    /// Whether the last request was answered before all of its body had come.
    has_unread_body: bool,
    /// When the client last did its part.
    since: Instant,
}

impl Connection {
    fn new() -> Self {
        let activity = Activity {
            requests: 0,
            awaits_body: false,
            awaits_reader: false,
            has_unread_body: false,
            since: Instant::now(),
        };
        Self { activity: Mutex::new(activity), close: Notify::new() }
    }

    fn note(&self, change: impl FnOnce(&mut Activity)) {
        let mut activity = self.activity.lock();
        change(&mut activity);
        activity.since = Instant::now();
    }

    /// Notes that the client is waited for, if `poll` is pending, and else that it has done its part.
    fn track<T>(&self, poll: Poll<T>, awaits: fn(&mut Activity) -> &mut bool) -> Poll<T> {
        let mut activity = self.activity.lock();
        if !(std::mem::replace(awaits(&mut activity), poll.is_pending()) && poll.is_pending()) {
            activity.since = Instant::now();
        }
        poll
    }

    /// `None` while it is the server's turn.
    fn waiting_since(&self) -> Option<Instant> {
        let activity = self.activity.lock();
        (activity.requests == 0 || activity.awaits_body || activity.awaits_reader).then_some(activity.since)
    }

    /// A body that stops coming gets an answer of its own, from `body`.
    fn is_overdue(&self, patience: Patience) -> bool {
        match *self.activity.lock() {
            Activity { awaits_reader: true, since, .. } => since.elapsed() > patience.stalled,
            Activity { requests, since, .. } => requests == 0 && since.elapsed() > patience.idle,
        }
    }
}

#[derive(Default)]
struct Open(Mutex<HashMap<u64, Arc<Connection>>>);

impl Open {
    fn shed_idlest(&self) {
        let mut open = self.0.lock();
        let idlest = open.iter().filter_map(|(&number, connection)| Some((connection.waiting_since()?, number))).min();
        if let Some(connection) = idlest.and_then(|(_, number)| open.remove(&number)) {
            connection.close.notify_one();
        }
    }
}

/// Serves until `stop` resolves, and then finishes the requests under way.
pub(crate) async fn serve(listener: TcpListener, router: Router, patience: Patience, stop: impl Future<Output = ()>) {
    let (open, stopping, mut stop) = (Arc::new(Open::default()), watch::Sender::new(()), pin!(stop));
    for number in 0.. {
        let accepted = tokio::select! {
            accepted = listener.accept() => accepted,
            () = &mut stop => break,
        };
        let is_aborted = |error: &io::Error| error.kind() == io::ErrorKind::ConnectionAborted;
        if open.0.lock().len() >= patience.connections || accepted.as_ref().is_err_and(|error| !is_aborted(error)) {
            open.shed_idlest();
        }
        let Ok((stream, _)) = accepted else {
            tokio::time::sleep(PAUSE).await;
            continue;
        };
        stream.set_nodelay(true).ok();
        let (connection, open) = (Arc::new(Connection::new()), open.clone());
        open.0.lock().insert(number, connection.clone());
        let served = converse(Socket { stream, connection }, router.clone(), patience, stopping.subscribe());
        tokio::spawn(async move {
            served.await;
            open.0.lock().remove(&number);
        });
    }
    drop(listener);
    stopping.send_replace(());
    tokio::time::timeout(GRACE, stopping.closed()).await.ok();
}

async fn converse(socket: Socket, router: Router, patience: Patience, mut stopping: watch::Receiver<()>) {
    let (connection, router) = (socket.connection.clone(), TowerToHyperService::new(router));
    let service = service_fn(|request: hyper::Request<Incoming>| {
        let answering = Answering::start(connection.clone());
        connection.activity.lock().has_unread_body = !request.body().is_end_stream();
        let response = router.call(request.map(|body| Received { body, connection: connection.clone() }));
        async { response.await.map(|response| response.map(|body| Sent { body, _answering: answering })) }
    });
    let mut served = pin!(http1::Builder::new().serve_connection(TokioIo::new(socket), service));
    let (mut ticks, mut closed) =
        (tokio::time::interval_at((Instant::now() + TICK).into(), TICK), pin!(connection.close.notified()));
    let mut stopped = pin!(futures_util::FutureExt::fuse(stopping.changed()));
    loop {
        tokio::select! {
            _ = &mut served => return,
            () = &mut closed => return,
            _ = &mut stopped => served.as_mut().graceful_shutdown(),
            _ = ticks.tick() => if connection.is_overdue(patience) { return },
        }
    }
}

/// Counts a request for as long as it lives.
struct Answering(Arc<Connection>);

impl Answering {
    fn start(connection: Arc<Connection>) -> Self {
        connection.note(|activity| activity.requests += 1);
        Self(connection)
    }
}

impl Drop for Answering {
    fn drop(&mut self) {
        self.0.note(|activity| (activity.requests, activity.awaits_body) = (activity.requests - 1, false));
    }
}

struct Received {
    body: Incoming,
    connection: Arc<Connection>,
}

impl HttpBody for Received {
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

struct Sent {
    body: Body,
    _answering: Answering,
}

impl HttpBody for Sent {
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

    /// Many clients send a whole body before they read. Closing on them would lose the refusal, so the rest is
    /// discarded, for as long as an idle connection is kept.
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
