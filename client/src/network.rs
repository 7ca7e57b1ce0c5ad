//! The process's one runtime and connection pools, and a single HTTP exchange with its redirects.

use std::panic::catch_unwind;
use std::pin::pin;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, LazyLock, OnceLock};
use std::time::Duration;

use parking_lot::{Mutex, RwLock};
use reqwest::header::{CONTENT_TYPE, HeaderMap, HeaderValue, LOCATION};
use reqwest::{Client, ClientBuilder, Method, RequestBuilder, Response, StatusCode, redirect};
use tokio::runtime::{Builder, Runtime};
use tokio::task::AbortHandle;
use url::{Host, Url};

use crate::allow::is_http;
use crate::error::root_cause;
use crate::{AllowList, RemoteError, SettingsError, Stopped};

const PRODUCT: &str = concat!("confed/", env!("CARGO_PKG_VERSION"));
const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
const MAX_REDIRECTS: usize = 8;
/// How often a waiting caller is asked whether it still wants the answer.
const POLL_INTERVAL: Duration = Duration::from_millis(20);
/// How much of an error response is read. Blazegraph repeats the whole query before it says what went wrong.
const ERROR_BODY_BYTES: usize = 1 << 20;
/// How servers say, in lower case, that a query ran out of time. Their status codes are those of other failures.
const TOO_SLOW: [&str; 6] =
    ["timed out", "timeout", "time limit", "took too long", "s1t00", "estimated execution time"];

/// How a proxy says that it is the server behind it that did not answer in time.
const NO_CONNECTION: [&str; 3] = ["connect error", "connection time", "connect time"];

static USER_AGENT: RwLock<Option<HeaderValue>> = RwLock::new(None);

/// Names the operator in the `User-Agent` of all of this process's requests, as Wikidata demands.
pub fn set_contact(contact: &str) -> Result<(), SettingsError> {
    let is_plain = !contact.trim().is_empty()
        && contact.bytes().all(|byte| matches!(byte, b' '..=b'~') && !b"()\\".contains(&byte));
    let agent =
        HeaderValue::try_from(format!("{PRODUCT} (SPARQL federation engine; {contact})")).ok().filter(|_| is_plain);
    *USER_AGENT.write() = Some(agent.ok_or(SettingsError::Contact)?);
    Ok(())
}

/// The caller's deadline and cancellation: `false` drops all requests that it is waiting for.
pub type KeepGoing<'a> = &'a dyn Fn() -> bool;

thread_local! {
    static RECEIVED: Arc<AtomicUsize> = Arc::default();
}

/// The bytes of all replies that this thread has waited for so far. A [`KeepGoing`] can bound memory by it.
pub fn bytes_received() -> usize {
    RECEIVED.with(|received| received.load(Relaxed))
}

/// `None` while its threads cannot be started, which tokio reports by a panic.
fn runtime() -> Option<&'static Runtime> {
    static RUNTIME: OnceLock<Runtime> = OnceLock::new();
    static STARTING: Mutex<()> = Mutex::new(());
    RUNTIME.get().or_else(|| {
        let _starting = STARTING.lock();
        let start = || Builder::new_multi_thread().worker_threads(2).thread_name("confed-client").enable_all().build();
        RUNTIME.get().or_else(|| catch_unwind(start).ok()?.ok().map(|runtime| RUNTIME.get_or_init(|| runtime)))
    })
}

/// Runs `work` on this thread, which must not be one that drives a tokio runtime.
pub(crate) fn wait<T>(work: impl Future<Output = T>, keep_going: KeepGoing<'_>) -> Result<T, Stopped> {
    runtime().ok_or(Stopped)?.block_on(async {
        let mut work = pin!(work);
        while keep_going() {
            if let Ok(done) = tokio::time::timeout(POLL_INTERVAL, &mut work).await {
                return Ok(done);
            }
        }
        Err(Stopped)
    })
}

pub(crate) fn client_for(url: &Url) -> Result<&'static Client, RemoteError> {
    fn build(adjust: fn(ClientBuilder) -> ClientBuilder) -> Result<Client, String> {
        // ring lacks post-quantum key exchange, but is far lighter to build than the provider that has it.
        #[allow(deprecated)]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let builder = Client::builder()
            .user_agent(format!("{PRODUCT} (SPARQL federation engine)"))
            .connect_timeout(CONNECT_TIMEOUT);
        adjust(builder.redirect(redirect::Policy::none())).build().map_err(root_cause)
    }
    // Plain HTTP must work on a machine that has no root certificates.
    static LOOPBACK: LazyLock<Result<Client, String>> =
        LazyLock::new(|| build(|builder| builder.tls_certs_only([]).no_proxy().no_gzip()));
    static PLAIN: LazyLock<Result<Client, String>> = LazyLock::new(|| build(|builder| builder.tls_certs_only([])));
    static SECURE: LazyLock<Result<Client, String>> = LazyLock::new(|| build(|builder| builder));

    let client = match url.host() {
        _ if url.scheme() == "https" => &SECURE,
        Some(Host::Domain("localhost")) => &LOOPBACK,
        Some(Host::Ipv4(address)) if address.is_loopback() => &LOOPBACK,
        Some(Host::Ipv6(address)) if address.is_loopback() => &LOOPBACK,
        _ => &PLAIN,
    };
    client.as_ref().map_err(|cause| RemoteError::Unreachable(cause.clone()))
}

pub(crate) struct Request<'a> {
    pub url: Url,
    /// A form to POST. Without one, the request is a GET.
    pub form: Option<&'a str>,
    /// Adds the headers that may go to this URL.
    pub headers: &'a dyn Fn(RequestBuilder, &Method, &Url) -> RequestBuilder,
    /// If there is a list, the URL and every redirect must be on it.
    pub allowed: Option<&'a Arc<AllowList>>,
    pub max_bytes: u64,
    pub has_begun_to_reply: &'a Arc<AtomicBool>,
}

pub(crate) struct Reply {
    pub status: StatusCode,
    pub headers: HeaderMap,
    pub body: Vec<u8>,
    /// Where the redirects led.
    pub url: Url,
    /// There were redirects, and all were permanent.
    pub has_moved: bool,
}

impl Request<'_> {
    /// A POST is repeated with its body after a redirect, except after a 303, which points at the answer.
    pub async fn send(mut self) -> Result<Reply, RemoteError> {
        let mut all_permanent = true;
        for hop in 0..=MAX_REDIRECTS {
            let (status, headers, body) = self.send_here().await?;
            if !matches!(status.as_u16(), 301..=303 | 307 | 308) {
                return Ok(Reply { status, headers, body, url: self.url, has_moved: hop > 0 && all_permanent });
            }
            let target = headers.get(LOCATION).and_then(|location| self.url.join(location.to_str().ok()?).ok());
            self.url = target.filter(is_http).ok_or(RemoteError::Redirect("it leads to no http URL".into()))?;
            self.form = self.form.filter(|_| status != StatusCode::SEE_OTHER);
            all_permanent &= matches!(status.as_u16(), 301 | 308);
        }
        Err(RemoteError::Redirect(format!("there are more than {MAX_REDIRECTS} in a row")))
    }

    async fn send_here(&self) -> Result<(StatusCode, HeaderMap, Vec<u8>), RemoteError> {
        self.allowed.map_or(Ok(()), |allowed| allowed.admit(&self.url))?;
        let (client, url) = (client_for(&self.url)?, self.url.clone());
        let method = if self.form.is_some() { Method::POST } else { Method::GET };
        let mut request = client.request(method.clone(), url);
        if let Some(form) = self.form {
            request = request.header(CONTENT_TYPE, "application/x-www-form-urlencoded").body(form.to_owned());
        }
        if let Some(agent) = USER_AGENT.read().clone() {
            request = request.header(reqwest::header::USER_AGENT, agent);
        }
        let request = (self.headers)(request, &method, &self.url);
        let (max_bytes, has_begun_to_reply, received) =
            (self.max_bytes, self.has_begun_to_reply.clone(), RECEIVED.with(Arc::clone));
        // A reply comes in many small chunks. Reading them beside their connection saves two context switches for each.
        let task = tokio::spawn(async move {
            let mut response = request.send().await.map_err(|error| match error.is_connect() {
                true => RemoteError::Unreachable(root_cause(error)),
                false => RemoteError::Cut(root_cause(error)),
            })?;
            let (status, headers) = (response.status(), std::mem::take(response.headers_mut()));
            has_begun_to_reply.store(status.is_success(), Relaxed);
            Ok((status, headers, read(response, max_bytes, &received).await?))
        });
        let _guard = AbortOnDrop(task.abort_handle());
        task.await.map_err(|_| Stopped)?
    }
}

struct AbortOnDrop(AbortHandle);

impl Drop for AbortOnDrop {
    fn drop(&mut self) {
        self.0.abort();
    }
}

async fn read(mut response: Response, max_bytes: u64, received: &AtomicUsize) -> Result<Vec<u8>, RemoteError> {
    let (mut body, is_answer) = (Vec::new(), response.status().is_success());
    loop {
        match response.chunk().await {
            Ok(Some(chunk)) => {
                received.fetch_add(chunk.len(), Relaxed);
                body.extend_from_slice(&chunk);
            }
            Err(error) if is_answer => return Err(RemoteError::Cut(root_cause(error))),
            Ok(None) | Err(_) => return Ok(body),
        }
        if !is_answer && body.len() > ERROR_BODY_BYTES {
            return Ok(body);
        }
        if is_answer && body.len() as u64 > max_bytes {
            return Err(RemoteError::TooLarge(max_bytes));
        }
    }
}

impl Reply {
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok().map(str::trim)
    }

    /// Without its parameters, in lower case.
    pub fn media_type(&self) -> Option<String> {
        Some(self.header("content-type")?.split(';').next()?.trim().to_ascii_lowercase())
    }

    pub fn is_web_page(&self) -> bool {
        self.media_type().is_some_and(|media| media.contains("html"))
    }

    pub fn is_busy(&self) -> bool {
        matches!(self.status.as_u16(), 429 | 502 | 503)
    }

    /// Whether the server gave up on `query` for want of time. The words in its echo of the query do not count.
    pub fn says_too_slow(&self, query: &str) -> bool {
        match self.status.as_u16() {
            408 | 504 | 524 => true,
            429 | 500 | 503 => {
                let (body, query) = (String::from_utf8_lossy(&self.body).to_lowercase(), query.to_lowercase());
                let echoes = usize::from(body.contains("select"));
                let says = |words: &&str| body.matches(words).count() > echoes * query.matches(words).count();
                TOO_SLOW.iter().any(says) && !NO_CONNECTION.iter().any(says)
            }
            _ => false,
        }
    }

    /// The error for a status other than success. `redact` sees the body before it is shortened.
    pub fn refusal(&self, query: &str, redact: impl Fn(&str) -> String) -> RemoteError {
        if !query.is_empty() && self.says_too_slow(query) {
            return RemoteError::TooSlow { status: self.status.as_u16() };
        }
        let text = redact(&String::from_utf8_lossy(&self.body));

        let words = text.split(|c: char| c.is_whitespace() || c.is_control()).filter(|word| !word.is_empty());
        let mut message: String = words.flat_map(|word| " ".chars().chain(word.chars())).skip(1).take(300).collect();
        if self.is_web_page() || message.is_empty() {
            message = self.status.canonical_reason().unwrap_or("no reason given").to_owned();
        }
        RemoteError::Status { status: self.status.as_u16(), message }
    }
}
