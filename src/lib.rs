//! One SPARQL endpoint over many RDF stores, with context-free paths, as a library.
//!
//! ```
//! use confed::{Answer, Confed};
//!
//! let confed = Confed::in_memory()?;
//! confed.create_store("family")?;
//! confed.update("family", "PREFIX : <urn:x:> INSERT DATA { :ann :parent :eve . :bob :parent :eve }")?;
//!
//! let query = "PREFIX : <urn:x:>
//!     PATH :cousin { :parent / :cousin? / ^:parent }
//!     SELECT ?who { :ann :cousin ?who FILTER(?who != :ann) }";
//! let Answer::Rows { rows, .. } = confed.query(query)? else { unreachable!() };
//! assert_eq!(rows[0][0].as_ref().unwrap().to_string(), "<urn:x:bob>");
//! # Ok::<(), confed::Error>(())
//! ```
//!
//! This is the whole public API. The `confed-*` crates are its parts, and make no promise of their own.

#![warn(missing_docs)]

use std::path::{Path, PathBuf};

pub use confed_query::ErrorKind;
use confed_query::{Federation, Form, Prepared, Request, Settings, catch_damage};
pub use oxrdf::{Term, Triple};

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

    fn new(error: impl Into<confed_query::Error>) -> Self {
        Self(error.into())
    }
}

/// The whole answer to a query.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Answer {
    /// To a `SELECT`.
    Rows {
        /// The columns' names, without the `?`.
        variables: Vec<String>,
        /// A term for each column, or `None` where its variable is unbound.
        rows: Vec<Vec<Option<Term>>>,
    },
    /// To an `ASK`.
    Boolean(bool),
    /// To a `CONSTRUCT` or a `DESCRIBE`.
    Graph(Vec<Triple>),
}

/// A federation of stores, under the default limits. Clones share the stores, and threads can use them at once.
///
/// Every call blocks. Each write is all or nothing, and no query sees half of one.
#[derive(Clone)]
pub struct Confed(Federation);

impl Confed {
    /// A federation with no stores, which writes nothing to disk.
    pub fn in_memory() -> Result<Self, Error> {
        Self::with(Settings::default())
    }

    /// The federation in a data folder, which is made if there is none. A write is durable when it returns.
    ///
    /// A folder of an older format is migrated. Damage that a call meets later is an error, or ends a program that is
    /// built with `panic = "abort"`.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self, Error> {
        Self::with(Settings { data: Some(folder.as_ref().to_owned()), ..Settings::default() })
    }

    fn with(settings: Settings) -> Result<Self, Error> {
        let federation = Federation::open(settings).map_err(Error::new)?;
        federation.index_in_background().map_err(Error::new)?;
        Ok(Self(federation))
    }

    /// Adds an empty store.
    pub fn create_store(&self, name: &str) -> Result<(), Error> {
        reading(|| self.0.catalog().create_store(name))
    }

    /// Adds an RDF file, or those in a folder, to a store, which is made if there is none.
    pub fn load(&self, store: &str, path: impl AsRef<Path>) -> Result<(), Error> {
        let importer = self.0.importer();
        reading(|| importer.load(store, &[PathBuf::from(path.as_ref())], &importer.file_options()).map(drop))
    }

    /// Replaces the `PATH` rules that every query can use.
    pub fn set_rules(&self, rules: &str) -> Result<(), Error> {
        self.0.catalog().set_rules(rules).map_err(Error::new)
    }

    /// Runs a SPARQL update on one store.
    pub fn update(&self, store: &str, update: &str) -> Result<(), Error> {
        let request = Request { store: Some(store.to_owned()), ..Request::default() };
        reading(|| self.0.with_stack_for(update, || self.0.update(update, &request)))
    }

    /// Answers a SPARQL query over the merge of all stores.
    pub fn query(&self, query: &str) -> Result<Answer, Error> {
        reading(|| self.0.with_stack_for(query, || answer(&self.0.query(query, &Request::default())?)))
    }
}

/// Runs work that may meet a damaged block of the data folder.
fn reading<T, E: Into<confed_query::Error>>(work: impl FnOnce() -> Result<T, E>) -> Result<T, Error> {
    catch_damage(work).map_err(Error::new)?.map_err(Error::new)
}

fn answer(query: &Prepared) -> Result<Answer, confed_query::Error> {
    match query.form() {
        Form::Ask => query.ask().map(Answer::Boolean),
        Form::Select => {
            let mut rows = Vec::new();
            query.for_each_row(|row| {
                rows.push(row.iter().map(|term| term.map(confed_store::Term::to_rdf)).collect());
                Ok(())
            })?;
            Ok(Answer::Rows { variables: query.variables().into_iter().map(str::to_owned).collect(), rows })
        }
        Form::Construct | Form::Describe => {
            let mut triples = Vec::new();
            query.for_each_triple(|terms| {
                let [subject, predicate, object] = terms.map(confed_store::Term::to_rdf);
                triples.extend(Triple::from_terms(subject, predicate, object));
                Ok(())
            })?;
            Ok(Answer::Graph(triples))
        }
    }
}
