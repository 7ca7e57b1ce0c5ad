//! What can go wrong. No message holds a credential.

use std::time::Duration;

use bytesize::ByteSize;
use humantime::format_duration;

/// The caller said that it no longer wants the answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the request was given up")]
pub struct Stopped;

/// Why a server gave no usable answer. The caller adds the name of the store.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum RemoteError {
    #[error("it cannot be reached: {0}")]
    Unreachable(String),
    #[error("it gave no whole reply within {}; a larger `timeout` lets it take longer", format_duration(*.0))]
    TimedOut(Duration),
    /// The caller could wait no longer.
    #[error("it gave no reply within {:.1} s", .0.as_secs_f64())]
    NoReply(Duration),
    #[error("it is down, for {} now: {cause}", format_duration(Duration::from_secs(.time.as_secs())))]
    Down { time: Duration, cause: Box<Self> },
    #[error("it gave up on a query that took it too long (status {status})")]
    TooSlow { status: u16 },
    #[error("it takes queries by GET only, and this one is too long for a URL")]
    TooLongForGet,
    #[error("it shows no triples, which is not believed, since a server may be loading its data")]
    Empty,
    #[error("it cannot be copied: {0}")]
    Uncopyable(String),
    #[error("it answered with status {status}: {message}")]
    Status { status: u16, message: String },
    #[error("it is busy (status {status}) and asks to wait for {}", format_duration(Duration::from_secs(.wait.as_secs())))]
    Busy { status: u16, wait: Duration },
    #[error("it answered with status 200 and `{content_type}`, which is no SPARQL results format")]
    NotResults { content_type: String },
    #[error(
        "its URL does not look like a SPARQL endpoint ({0}); check the path, which often ends in /sparql or /query, \
         and that no login or error page is in the way"
    )]
    NotAnEndpoint(Box<Self>),
    #[error("its reply broke off: {0}")]
    Cut(String),
    #[error("its reply is cut short or malformed: {0}")]
    Malformed(String),
    #[error("its reply has {0}, which is RDF 1.2; confed reads RDF 1.1 only")]
    Rdf12(&'static str),
    #[error("it ran out of time and gave only a part of the answer ({0})")]
    Partial(String),
    #[error("its reply is larger than {}, the limit", ByteSize(*.0))]
    TooLarge(u64),
    #[error("it caps its replies at {cap} rows, and paging gave {got} of the {counted} rows that it counts")]
    Paging { cap: usize, got: usize, counted: usize },
    #[error("its redirect cannot be followed: {0}")]
    Redirect(String),
    #[error("{host} is not an allowed host; the operator can allow it with `--allow-service {host}`")]
    NotAllowed { host: String },
    #[error("{0} is no http or https URL")]
    NotHttp(String),
    #[error(transparent)]
    Stopped(#[from] Stopped),
}

impl RemoteError {
    /// Whether the server is there and turned down this very query, so that a smaller or plainer one may work.
    pub fn is_refusal(&self) -> bool {
        self.is_for_length() || matches!(self, Self::Status { status: 400 | 422 | 500 | 501, .. })
    }

    pub(crate) fn is_for_length(&self) -> bool {
        matches!(self, Self::TooLongForGet | Self::Status { status: 413 | 414 | 431, .. })
    }

    /// Whether the query took too long, by the server's limit or by confed's. It is never sent again.
    pub fn is_timeout(&self) -> bool {
        self.is_silence() || matches!(self, Self::TooSlow { .. } | Self::Partial(_))
    }

    pub(crate) fn is_silence(&self) -> bool {
        matches!(self, Self::TimedOut(_) | Self::NoReply(_))
    }

    /// Whether any other query would probably fail too.
    pub fn is_outage(&self) -> bool {
        match self {
            Self::Unreachable(_) | Self::Cut(_) | Self::NotAnEndpoint(_) | Self::Redirect(_) | Self::Down { .. } => {
                true
            }
            Self::Status { status, .. } | Self::Busy { status, .. } => matches!(status, 401 | 403 | 407 | 502 | 503),
            other => other.is_silence(),
        }
    }

    /// Whether it arose here, and so says nothing of the server.
    pub(crate) fn is_of_confed(&self) -> bool {
        self.is_forbidden() || matches!(self, Self::Stopped(_) | Self::TooLongForGet)
    }

    /// Turns an error that no SPARQL endpoint would give for a query into [`Self::NotAnEndpoint`].
    pub(crate) fn of_query(self) -> Self {
        match self {
            Self::Status { status: 404 | 405 | 410 | 415, .. } | Self::NotResults { .. } => {
                Self::NotAnEndpoint(Box::new(self))
            }
            other => other,
        }
    }

    /// Whether it is confed that will not make the request.
    pub fn is_forbidden(&self) -> bool {
        matches!(self, Self::NotAllowed { .. } | Self::NotHttp(_))
    }
}

/// Why an endpoint's settings cannot be used. Always the operator's to fix.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum SettingsError {
    #[error("`endpoint` must be an http or https URL: {0}")]
    Endpoint(String),
    #[error("`graphs` holds {0:?}, which is no IRI")]
    Graph(String),
    #[error("`{0}` must be more than 0")]
    Zero(&'static str),
    #[error("the environment variable {0}, which `auth` names, is not set")]
    Unset(String),
    #[error("`auth` gives the header {0:?} a name or a value that HTTP does not allow")]
    Header(String),
    #[error(
        "`auth` gives more than one Authorization header; keep one of `bearer`, `bearer_env`, `basic` and `digest`"
    )]
    Ambiguous,
    #[error("`extensions` holds an empty prefix, which every IRI has")]
    EmptyExtension,
    #[error("`contact` is an e-mail address or a URL, in ASCII and without brackets")]
    Contact,
    #[error("{0:?} is no HOST or HOST:PORT")]
    Host(String),
    #[error("{0}")]
    Rewrite(String),
}

/// The innermost cause, which is the one that tells what happened, and holds no URL.
pub(crate) fn root_cause(error: reqwest::Error) -> String {
    let error = error.without_url();
    let mut cause: &dyn std::error::Error = &error;
    while let Some(deeper) = cause.source() {
        cause = deeper;
    }
    cause.to_string()
}
