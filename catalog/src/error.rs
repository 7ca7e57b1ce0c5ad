//! Why a store cannot be read or changed.

use std::io;
use std::path::{Path, PathBuf};

use confed_client::RemoteError;
use confed_limits::LimitError;
use confed_segment::{DiskError, DiskFault};
use confed_sparql::SyntaxError;
use confed_store::DictionaryFull;
use confed_store::archive::ArchiveError;
use confed_store::bulk::BuildError;
use confed_store::load::{Cause, LoadError};

/// Each message says what happened and, where there is something to do, what.
#[derive(Debug, thiserror::Error)]
pub enum CatalogError {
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
    #[error("store {0:?} is local, and has no settings of an endpoint")]
    NotRemote(String),
    #[error("there is no graph <{graph}> in store {store:?}")]
    NoSuchGraph { graph: String, store: String },
    #[error("{0:?} is not a valid IRI")]
    InvalidIri(String),
    #[error("the prefix {0:?} cannot be set: it needs a name without a colon, and a whole IRI without brackets")]
    InvalidPrefix(String),
    #[error("{place}: {cause}")]
    BadSettings { place: String, cause: confed_client::SettingsError },
    #[error("store {0:?} has no files to read; name them with --store or in the configuration")]
    NoFiles(String),
    #[error("store {0:?} has updates that its files lack; POST /stores/{0}/refresh?force=true undoes them")]
    WouldUndoUpdates(String),
    #[error("the files have no triples, so store {0:?} stays as it is")]
    WouldEmpty(String),
    #[error("store {0:?} was deleted and made anew meanwhile, so nothing was changed; try again")]
    MadeAnew(String),
    #[error("{file} is {state}, so it is taken for half written; POST /stores/{store}/refresh applies it")]
    HalfWritten { store: String, file: String, state: &'static str },
    #[error("the files of store {0:?} changed while they were read; try again")]
    FilesChanged(String),
    /// In the text of the stored rules.
    #[error(transparent)]
    Syntax(Box<SyntaxError>),
    #[error(transparent)]
    Load(Box<LoadError>),
    #[error(transparent)]
    Disk(Box<DiskError>),
    #[error(transparent)]
    Backup(ArchiveError),
    #[error(transparent)]
    DictionaryFull(#[from] DictionaryFull),
    #[error(transparent)]
    Remote(#[from] RemoteFailure),
    #[error(transparent)]
    Limit(#[from] LimitError),
    #[error("the backup cannot be written: {0}")]
    Output(#[from] io::Error),
}

/// A server gave no usable answer, or may not be asked.
#[derive(Debug, thiserror::Error)]
pub enum RemoteFailure {
    #[error("store {store:?} failed: {cause}")]
    Member { store: String, cause: String },
    /// A server that `SERVICE` or `LOAD` names.
    #[error("<{url}> failed: {cause}")]
    External { url: String, cause: String },
    #[error("<{url}> is not called: {cause}")]
    NotAllowed { url: String, cause: String },
}

impl RemoteFailure {
    pub fn external(url: &str, error: &RemoteError) -> Self {
        let (url, cause) = (url.to_owned(), error.to_string());
        if error.is_forbidden() { Self::NotAllowed { url, cause } } else { Self::External { url, cause } }
    }
}

impl From<SyntaxError> for CatalogError {
    fn from(error: SyntaxError) -> Self {
        Self::Syntax(Box::new(error))
    }
}

impl From<LoadError> for CatalogError {
    fn from(error: LoadError) -> Self {
        match error.cause {
            Cause::NoThread(cause) => LimitError::NoThread(cause).into(),
            Cause::Disk(fault) => fault.into(),
            _ => Self::Load(Box::new(error)),
        }
    }
}

impl From<DiskError> for CatalogError {
    fn from(error: DiskError) -> Self {
        Self::Disk(Box::new(error))
    }
}

/// Its folder is not known yet: see [`CatalogError::in_folder`].
impl From<DiskFault> for CatalogError {
    fn from(fault: DiskFault) -> Self {
        DiskError { folder: PathBuf::new(), fault }.into()
    }
}

impl From<BuildError> for CatalogError {
    fn from(error: BuildError) -> Self {
        match error {
            BuildError::Disk(fault) => fault.into(),
            BuildError::DictionaryFull(full) => full.into(),
        }
    }
}

impl From<ArchiveError> for CatalogError {
    fn from(error: ArchiveError) -> Self {
        if let ArchiveError::Build(error) = error { error.into() } else { Self::Backup(error) }
    }
}

impl CatalogError {
    /// Names the folder, if this is a fault of one.
    pub(crate) fn in_folder(mut self, folder: &Path) -> Self {
        if let Self::Disk(error) = &mut self
            && error.folder.as_os_str().is_empty()
        {
            error.folder = folder.to_owned();
        }
        self
    }
}
