//! What all requests to one host and port share, whichever store, query or `LOAD` they are for: a limit on how many run
//! at once, and the pause that the server has asked for.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant, SystemTime};

use parking_lot::Mutex;
use tokio::sync::{Semaphore, SemaphorePermit};
use url::{Origin, Url};

use crate::RemoteError;
use crate::network::Reply;
use crate::settings::REQUESTS_AT_ONCE;

/// A request takes the share of these permits that the limit allows it, so the limit can change while others wait.
const PERMITS: u32 = 1 << 28;
const MAX_LIMIT: usize = 1 << 14;
/// How often one request is repeated for a server that says it is busy.
const BUSY_RETRIES: u32 = 4;
/// The first pause for a busy server that names none. It doubles.
const FIRST_BACKOFF: Duration = Duration::from_millis(100);
const MAX_BACKOFF: Duration = Duration::from_secs(24 * 3600);

pub(crate) struct Host {
    permits: Semaphore,
    /// For whole probes and dumps, whose requests are long.
    probes: Semaphore,
    /// The `requests_at_once` of each member on it. The lowest holds.
    limits: Mutex<Vec<usize>>,
    /// The end of the pause, and the status that caused it.
    pause: Mutex<Option<(Instant, u16)>>,
}

/// A member's limit on its host, for as long as this lives.
pub(crate) struct HostLimit(Arc<Host>, usize);

impl Drop for HostLimit {
    fn drop(&mut self) {
        let mut limits = self.0.limits.lock();
        if let Some(position) = limits.iter().position(|&limit| limit == self.1) {
            limits.swap_remove(position);
        }
    }
}

impl Host {
    pub fn of(url: &Url) -> Arc<Self> {
        static HOSTS: LazyLock<Mutex<HashMap<Origin, Arc<Host>>>> = LazyLock::new(Mutex::default);
        let mut hosts = HOSTS.lock();
        if hosts.len() == hosts.capacity() {
            hosts.retain(|_, host| Arc::strong_count(host) > 1 || host.pause_left().is_some());
        }
        let new = || Self {
            permits: Semaphore::new(PERMITS as usize),
            probes: Semaphore::new(PERMITS as usize),
            limits: Mutex::default(),
            pause: Mutex::default(),
        };
        hosts.entry(url.origin()).or_insert_with(|| Arc::new(new())).clone()
    }

    pub fn limit_to(self: &Arc<Self>, requests: usize) -> HostLimit {
        self.limits.lock().push(requests);
        HostLimit(self.clone(), requests)
    }

    fn limit(&self) -> u32 {
        self.limits.lock().iter().copied().min().unwrap_or(REQUESTS_AT_ONCE).min(MAX_LIMIT) as u32
    }

    /// Half as many probes run at once as requests may, which leaves room for queries.
    pub async fn turn_to_probe(&self) -> Option<SemaphorePermit<'_>> {
        self.probes.acquire_many(PERMITS / (self.limit() / 2).max(1)).await.ok()
    }

    /// Makes the `attempt` in its turn, and again while the reply `is_busy`. It fails sooner than wait out a pause that is
    /// longer than `patience`.
    pub async fn send(
        &self,
        patience: impl Fn() -> Duration,
        is_busy: impl Fn(&Reply) -> bool,
        attempt: impl AsyncFn() -> Result<Reply, RemoteError>,
    ) -> Result<Reply, RemoteError> {
        self.wait_out_pause(patience()).await?;
        let _share = self.permits.acquire_many(PERMITS / self.limit()).await;
        let mut retries = 0;
        loop {
            self.wait_out_pause(patience()).await?;
            let reply = attempt().await?;
            let is_repeated = retries < BUSY_RETRIES && is_busy(&reply);
            self.heed(&reply, is_repeated.then(|| FIRST_BACKOFF * (1 << retries)));
            if !is_repeated {
                return Ok(reply);
            }
            retries += 1;
        }
    }

    /// Starts the pause that a refusal asks for, or else `backoff`.
    pub fn heed(&self, reply: &Reply, backoff: Option<Duration>) {
        if let Some(length) = retry_after(reply).filter(|_| !reply.status.is_success()).or(backoff) {
            let mut pause = self.pause.lock();
            *pause = (*pause).max(Some((Instant::now() + length, reply.status.as_u16())));
        }
    }

    pub async fn wait_out_pause(&self, patience: Duration) -> Result<(), RemoteError> {
        while let Some((wait, status)) = self.pause_left() {
            if wait > patience {
                return Err(RemoteError::Busy { status, wait });
            }
            tokio::time::sleep(wait).await;
        }
        Ok(())
    }

    fn pause_left(&self) -> Option<(Duration, u16)> {
        let (until, status) = (*self.pause.lock())?;
        Some((until.checked_duration_since(Instant::now())?, status))
    }
}

fn retry_after(reply: &Reply) -> Option<Duration> {
    let text = reply.header("retry-after")?;
    let until_date =
        || Some(httpdate::parse_http_date(text).ok()?.duration_since(SystemTime::now()).unwrap_or_default());
    Some(text.parse().ok().map(Duration::from_secs).or_else(until_date)?.min(MAX_BACKOFF))
}
