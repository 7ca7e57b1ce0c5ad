//! Why a request was not carried out.

use std::io;

use confed_catalog::{Advice, CatalogError, Remedy, RemoteFailure};
use confed_exec::ExecError;
use confed_limits::LimitError;
use confed_segment::{DiskError, DiskFault};
use confed_sparql::{SemanticError, SyntaxError};
use confed_store::DictionaryFull;
use confed_store::load::LoadError;

/// By the stage that failed. Each message says what happened and, where there is something to do, what.
///
/// A limit, a syntax error and a remote failure have their own variant, whichever stage met them.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Syntax(Box<SyntaxError>),
    #[error(transparent)]
    Semantic(SemanticError),
    #[error(transparent)]
    Execution(ExecError),
    #[error(transparent)]
    Update(#[from] UpdateError),
    #[error(transparent)]
    Catalog(CatalogError),
    #[error(transparent)]
    Remote(#[from] RemoteFailure),
    #[error(transparent)]
    Limit(#[from] LimitError),
    #[error("this query's answer cannot be {asked}; choose one of {}", .possible.join(", "))]
    WrongFormat { asked: &'static str, possible: Vec<&'static str> },
    #[error("the query has too many alternatives to ask the stores about those beyond their indexes; split it")]
    TooManyAlternatives,
    #[error("the answer cannot be written: {0}")]
    Output(#[from] io::Error),
}

/// Why an update that parses cannot be applied.
#[derive(Debug, thiserror::Error)]
pub enum UpdateError {
    #[error("{}", wrong_route(.local_stores))]
    NoOneStore { local_stores: Vec<String> },
    #[error("the request names its dataset both by parameters and by USING or WITH; leave one out")]
    TwoDatasets,
    #[error("the update has no variable ?{0}, which is given as a parameter; nothing was changed")]
    UnusedParameter(String),
    #[error("the graph <{0}> exists already; say CREATE SILENT if that is no fault")]
    GraphExists(String),
    #[error("{term} cannot be stored: {why}")]
    Unstorable { term: String, why: &'static str },
    /// What `LOAD` has fetched is broken, although the request itself is well formed.
    #[error(transparent)]
    BrokenDocument(Box<LoadError>),
}

/// What kind of failure an error is, and so what the caller can do about it. More kinds may be added.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A query, an update or rules do not parse.
    Syntax,
    /// Other input is malformed or cannot be read: a file, a backup, a name or a setting.
    InvalidInput,
    /// The request is well formed, and cannot be carried out as it stands. It calls an unknown function, for example.
    Unprocessable,
    /// The input is larger than a limit allows.
    TooLarge,
    /// It names a store that does not exist.
    NotFound,
    /// It conflicts with what the stores hold. It makes a store that exists already, for example.
    Conflict,
    /// It names a host that may not be called.
    Forbidden,
    /// The answer holds a term that the chosen format cannot express.
    Unwritable,
    /// Something changed while the request was at work. Nothing was written, and the same request may well succeed.
    Retry,
    /// It passed its time limit.
    Timeout,
    /// Its caller gave it up.
    Cancelled,
    /// It passed a limit on memory, or no thread could be started.
    OutOfResources,
    /// A remote store or an external endpoint failed.
    Remote,
    /// The disk is full.
    StorageFull,
    /// The data folder cannot be used or can take no more terms, or the answer cannot be sent.
    Io,
    /// A fault in confed itself.
    Bug,
}

impl Error {
    /// `None` unless the client can do something about it by itself.
    pub fn advice(&self) -> Option<Advice> {
        match self {
            Self::Update(UpdateError::NoOneStore { local_stores }) => Some(match local_stores.len() {
                0 => Advice::new("there is no local store to update", [Remedy::AddStore]),
                count => {
                    Advice::new(format!("an update goes to one store, and there are {count}"), [Remedy::ChooseStore])
                }
            }),
            Self::Catalog(error) => error.advice(),
            Self::Remote(failure) => failure.advice(),
            Self::Limit(error) => Advice::for_limit(error),
            _ => None,
        }
    }

    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::Syntax(error) => syntax_kind(error),
            Self::Semantic(error) => semantic_kind(error),
            Self::Execution(error) => execution_kind(error),
            Self::Update(error) => update_kind(error),
            Self::Catalog(error) => catalog_kind(error),
            Self::Remote(failure) => remote_kind(failure),
            Self::Limit(error) => limit_kind(error),
            Self::WrongFormat { .. } | Self::TooManyAlternatives => ErrorKind::Unprocessable,
            Self::Output(error) if error.kind() == io::ErrorKind::InvalidData => ErrorKind::Unwritable,
            Self::Output(_) => ErrorKind::Io,
        }
    }
}

fn syntax_kind(error: &SyntaxError) -> ErrorKind {
    if error.is_past_limit { ErrorKind::TooLarge } else { ErrorKind::Syntax }
}

fn semantic_kind(error: &SemanticError) -> ErrorKind {
    use SemanticError as E;
    match error {
        E::UnknownFunction { .. } | E::NotARule { .. } | E::RuleInService(_) | E::Member(_) => ErrorKind::Unprocessable,
        E::MalformedPathData(_) | E::ServiceInVerbatim(_) | E::AmbiguousInVerbatim(_) => ErrorKind::Unprocessable,
        E::MalformedSearch | E::NoWords | E::ServiceInLateral(_) => ErrorKind::Unprocessable,
        E::RulesChanged => ErrorKind::Retry,
        E::Limit(error) => limit_kind(error),
        E::Bug(_) => ErrorKind::Bug,
    }
}

fn execution_kind(error: &ExecError) -> ErrorKind {
    use ExecError as E;
    match error {
        E::UnboundService | E::ServiceIsNoIri(_) | E::UnmatchableBlankNodes(_) => ErrorKind::Unprocessable,
        E::UnsupportedRegex { .. } | E::PathTooLong { .. } | E::Unspellable(_) => ErrorKind::Unprocessable,
        E::Semantic(error) => semantic_kind(error),
        E::Remote(failure) => remote_kind(failure),
        E::Limit(error) => limit_kind(error),
    }
}

fn update_kind(error: &UpdateError) -> ErrorKind {
    use UpdateError as E;
    match error {
        E::TwoDatasets | E::UnusedParameter(_) => ErrorKind::InvalidInput,
        E::GraphExists(_) => ErrorKind::Conflict,
        E::NoOneStore { .. } | E::Unstorable { .. } | E::BrokenDocument(_) => ErrorKind::Unprocessable,
    }
}

fn catalog_kind(error: &CatalogError) -> ErrorKind {
    use CatalogError as E;
    match error {
        E::Load(error) if error.is_past_limit() => ErrorKind::TooLarge,
        E::Load(_)
        | E::Backup(_)
        | E::InvalidIri(_)
        | E::InvalidStoreName(_)
        | E::InvalidPrefix(_)
        | E::BadSettings { .. } => ErrorKind::InvalidInput,
        E::NoSuchStore { .. } => ErrorKind::NotFound,
        E::StoreExists(_) | E::WouldUndoUpdates(_) | E::WouldEmpty(_) | E::MadeAnew(_) => ErrorKind::Conflict,
        E::NoSuchGraph { .. } | E::NotLocal(_) | E::NotRemote(_) | E::NoFiles(_) | E::HalfWritten { .. } => {
            ErrorKind::Unprocessable
        }
        E::FilesChanged(_) => ErrorKind::Retry,
        E::Disk(error) if matches!(error.fault, DiskFault::Full) => ErrorKind::StorageFull,
        E::Disk(_) | E::DictionaryFull(_) | E::Output(_) => ErrorKind::Io,
        E::Syntax(error) => syntax_kind(error),
        E::Remote(failure) => remote_kind(failure),
        E::Limit(error) => limit_kind(error),
    }
}

fn remote_kind(failure: &RemoteFailure) -> ErrorKind {
    match failure {
        RemoteFailure::Member { .. } | RemoteFailure::External { .. } => ErrorKind::Remote,
        RemoteFailure::NotAllowed { .. } => ErrorKind::Forbidden,
    }
}

fn limit_kind(error: &LimitError) -> ErrorKind {
    use LimitError as E;
    match error {
        E::TextTooLarge(_) | E::TooDeep(_) | E::TooManyParts(_) => ErrorKind::TooLarge,
        E::Timeout(_) | E::TimeoutWaiting { .. } | E::TransferTimeout(_) => ErrorKind::Timeout,
        E::QueryMemory(_) | E::TotalMemory(_) | E::NoThread(_) => ErrorKind::OutOfResources,
        E::Cancelled => ErrorKind::Cancelled,
    }
}

impl From<SyntaxError> for Error {
    fn from(error: SyntaxError) -> Self {
        Self::Syntax(Box::new(error))
    }
}

impl From<SemanticError> for Error {
    fn from(error: SemanticError) -> Self {
        if let SemanticError::Limit(error) = error { Self::Limit(error) } else { Self::Semantic(error) }
    }
}

impl From<ExecError> for Error {
    fn from(error: ExecError) -> Self {
        match error {
            ExecError::Semantic(error) => error.into(),
            ExecError::Remote(failure) => Self::Remote(failure),
            ExecError::Limit(error) => Self::Limit(error),
            other => Self::Execution(other),
        }
    }
}

impl From<CatalogError> for Error {
    fn from(error: CatalogError) -> Self {
        match error {
            CatalogError::Syntax(error) => Self::Syntax(error),
            CatalogError::Remote(failure) => Self::Remote(failure),
            CatalogError::Limit(error) => Self::Limit(error),
            CatalogError::Output(error) => Self::Output(error),
            other => Self::Catalog(other),
        }
    }
}

impl From<DiskError> for Error {
    fn from(error: DiskError) -> Self {
        Self::Catalog(error.into())
    }
}

impl From<DictionaryFull> for Error {
    fn from(error: DictionaryFull) -> Self {
        Self::Catalog(error.into())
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
