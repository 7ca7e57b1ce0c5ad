//! Why a call failed.

use confed_query::{ErrorKind, catch_damage};

/// Why a call failed. Its text says what happened, where, and what to do.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct Error(confed_query::Error);

impl Error {
    /// What kind of failure it is, for a program to decide by.
    ///
    /// ```
    /// use confed::{Confed, ErrorKind};
    ///
    /// let confed = Confed::in_memory()?;
    /// assert_eq!(confed.query("SELECT {").unwrap_err().kind(), ErrorKind::Syntax);
    /// assert_eq!(confed.update("absent", "CLEAR ALL").unwrap_err().kind(), ErrorKind::NotFound);
    /// # Ok::<(), confed::Error>(())
    /// ```
    pub fn kind(&self) -> ErrorKind {
        self.0.kind()
    }

    pub(crate) fn new(error: impl Into<confed_query::Error>) -> Self {
        Self(error.into())
    }
}

/// Runs work that may meet a damaged block of the data folder.
pub(crate) fn reading<T, E: Into<confed_query::Error>>(work: impl FnOnce() -> Result<T, E>) -> Result<T, Error> {
    catch_damage(work).map_err(Error::new)?.map_err(Error::new)
}
