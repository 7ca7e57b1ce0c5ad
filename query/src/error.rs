//! Why a request was not carried out.

use std::io;
use std::time::Duration;

use bytesize::ByteSize;
use confed_store::DictionaryFull;
use confed_store::disk::{ArchiveError, DiskError};
use confed_store::load::{Cause, LoadError};

use crate::SyntaxError;

/// Each message says what happened and, where there is something to do, what.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Syntax(#[from] Box<SyntaxError>),
    #[error(transparent)]
    Load(#[from] Box<LoadError>),
    #[error(transparent)]
    Disk(#[from] Box<DiskError>),
    #[error(transparent)]
    Backup(#[from] ArchiveError),
    #[error(transparent)]
    DictionaryFull(#[from] DictionaryFull),
    #[error("there is no store {name:?}{}", nearest.as_ref().map_or(String::new(), |name| format!("; did you mean {name:?}?")))]
    NoSuchStore { name: String, nearest: Option<String> },
    #[error("there is already a store {0:?}; delete it first, or choose another name")]
    StoreExists(String),
    #[error(
        "{0:?} cannot name a store: use up to 64 ASCII letters, digits, `_`, `-` and `.`, and begin with a letter or digit"
    )]
    InvalidStoreName(String),
    #[error("store {0:?} is remote, and confed writes to local stores only")]
    NotLocal(String),
    #[error("store {0:?} has updates that its files lack; POST /stores/{0}/refresh?force=true undoes them")]
    WouldUndoUpdates(String),
    #[error("there is no graph {0}")]
    NoSuchGraph(String),
    #[error("the graph {0} exists already; say CREATE SILENT if that is no fault")]
    GraphExists(String),
    #[error("{0:?} is not a valid IRI")]
    InvalidIri(String),
    #[error("the request names its dataset both by parameters and by USING or WITH; leave one out")]
    TwoDatasets,
    #[error("confed has no function <{iri}> that takes {arguments} argument(s)")]
    UnknownFunction { iri: String, arguments: usize },
    /// Valid, but it cannot be done as asked.
    #[error("{0}")]
    Impossible(String),
    #[error("{0}")]
    HostNotAllowed(String),
    #[error("store {store:?} failed: {cause}")]
    StoreFailed { store: String, cause: String },
    /// A server that `SERVICE` or `LOAD` names.
    #[error("<{url}> failed: {cause}")]
    StrangerFailed { url: String, cause: String },
    #[error("{0}")]
    BadSettings(String),
    #[error("{0}")]
    TooManyParts(String),
    #[error("the request's text is longer than {}; send data as an upload, or raise limits.query_size", ByteSize(*.0 as u64))]
    TextTooLarge(usize),
    #[error("{}", wrong_route(.0))]
    AmbiguousUpdate(Vec<String>),
    #[error("the request passed its time limit of {0:?}; narrow it, or raise limits.query_time")]
    Timeout(Duration),
    #[error("the transfer passed its time limit of {0:?}; send it in parts, or raise limits.transfer_time")]
    TransferTimeout(Duration),
    #[error("no thread can be started ({0}); try again, or raise the limits of the process (`ulimit -v`, `ulimit -u`)")]
    NoThread(io::Error),
    /// It goes no further than [`crate::Federation::update`], which then asks without the lock.
    #[error("a remote store's reply is needed while the write lock is held")]
    NeedsReply,
    #[error("the request passed its memory limit of {}; narrow it, or raise limits.query_memory", ByteSize(*.0 as u64))]
    QueryMemory(usize),
    #[error("the running requests together passed {}; try again, or raise limits.total_memory", ByteSize(*.0 as u64))]
    TotalMemory(usize),
    #[error("the request was cancelled")]
    Cancelled,
    #[error("the answer cannot be written: {0}")]
    Output(#[from] io::Error),
}

impl Error {
    pub(crate) fn of_stranger(url: &str, cause: &confed_client::RemoteError) -> Self {
        match cause.is_forbidden() {
            true => Self::HostNotAllowed(format!("<{url}> is not called: {cause}")),
            false => Self::StrangerFailed { url: url.to_owned(), cause: cause.to_string() },
        }
    }
}

impl From<SyntaxError> for Error {
    fn from(error: SyntaxError) -> Self {
        Box::new(error).into()
    }
}

impl From<LoadError> for Error {
    fn from(error: LoadError) -> Self {
        match error.cause {
            Cause::NoThread(cause) => Self::NoThread(cause),
            _ => Box::new(error).into(),
        }
    }
}

impl From<DiskError> for Error {
    fn from(error: DiskError) -> Self {
        Box::new(error).into()
    }
}

fn wrong_route(local_stores: &[String]) -> String {
    match local_stores.first() {
        Some(first) => format!(
            "there are {} local stores; send the update to one, as in /stores/{first}/sparql",
            local_stores.len()
        ),
        None => {
            "there is no local store to update; make one with PUT /stores/NAME, then use /stores/NAME/sparql".to_owned()
        }
    }
}
