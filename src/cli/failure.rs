//! The error of a command: its message and its exit status.

use std::io::{self, Write};
use std::process::ExitCode;

use confed_client::ServerError;
use confed_query::{CatalogError, Error, LimitError};
use confed_store::load::{Leniency, LoadError};

use super::terminal::printable;

/// Holds the token for `--server`.
pub const TOKEN_VARIABLE: &str = "CONFED_TOKEN";

#[derive(Debug)]
pub enum Failure {
    /// The command line or the configuration is wrong.
    Usage(String),
    Failed(String),
    /// The reader closed standard output, as `head` does. This is not reported as an error.
    ClosedPipe,
}

impl Failure {
    pub fn report(self) -> ExitCode {
        let (message, status) = match self {
            Self::Usage(message) => (message, 2),
            Self::Failed(message) => (message, 1),
            Self::ClosedPipe => return ExitCode::SUCCESS,
        };
        writeln!(io::stderr(), "error: {}", printable(message.trim_end())).ok();
        ExitCode::from(status)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::Output(error) => error.into(),
            Error::Catalog(CatalogError::Load(error)) => (*error).into(),
            Error::Catalog(CatalogError::InvalidStoreName(_) | CatalogError::InvalidPrefix(_)) => {
                Self::Usage(error.to_string())
            }
            _ => Self::Failed(error.to_string()),
        }
    }
}

impl From<CatalogError> for Failure {
    fn from(error: CatalogError) -> Self {
        Error::from(error).into()
    }
}

impl From<ServerError> for Failure {
    fn from(error: ServerError) -> Self {
        match error {
            ServerError::Url => Self::Usage(format!("--server: {error}")),
            ServerError::Refused { status: 401 | 403, cause: Some(cause), .. } => {
                Self::Failed(format!("{cause}; put the token into the variable {TOKEN_VARIABLE}"))
            }
            _ => Self::Failed(error.to_string()),
        }
    }
}

impl From<LimitError> for Failure {
    fn from(error: LimitError) -> Self {
        Error::from(error).into()
    }
}

impl From<LoadError> for Failure {
    fn from(error: LoadError) -> Self {
        let advice = match error.leniency {
            Some(Leniency::Repair) => "\n(--lenient would take its plain reading and load it)",
            Some(Leniency::Skip) => "\n(--lenient would skip what is broken and load the rest)",
            None => "",
        };
        Self::Failed(format!("{error}{advice}"))
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        if error.kind() == io::ErrorKind::BrokenPipe { Self::ClosedPipe } else { Self::Failed(error.to_string()) }
    }
}
