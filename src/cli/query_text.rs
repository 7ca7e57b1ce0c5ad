//! The query that a command is given: as an argument, in a file, or on standard input.

use std::fmt::Display;
use std::io::{self, Read};
use std::path::Path;

use confed_client::ServerError;
use confed_query::Error;
use confed_store::load::{decode_text, read_text};

use super::arguments::QueryText;
use super::failure::Failure;

impl QueryText {
    pub fn read(&self) -> Result<String, Failure> {
        match (&self.file, &self.query) {
            (Some(file), _) if file.as_os_str() == "-" => {
                let mut bytes = Vec::new();
                io::stdin().read_to_end(&mut bytes)?;
                Ok(decode_text(&bytes, "standard input")?)
            }
            (Some(file), _) => Ok(read_text(file)?),
            (None, Some(query)) if Path::new(query).is_file() => {
                Err(Failure::Usage(format!("{query} is a file, not a query; say --file {query}")))
            }
            (None, query) => Ok(query.clone().unwrap_or_default()),
        }
    }

    /// Prefixes a syntax error with the name of the query's file.
    pub fn placed(&self, error: Error) -> Failure {
        if matches!(error, Error::Syntax(_)) { self.in_file(&error) } else { error.into() }
    }

    /// The same for the error of a server.
    pub fn placed_remote(&self, error: ServerError) -> Failure {
        if matches!(error, ServerError::Refused { is_syntax_error: true, .. }) {
            self.in_file(&error)
        } else {
            error.into()
        }
    }

    fn in_file(&self, error: &dyn Display) -> Failure {
        Failure::Failed(
            self.file.as_ref().map_or_else(|| error.to_string(), |file| format!("{}, {error}", file.display())),
        )
    }
}
