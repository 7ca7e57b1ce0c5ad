//! The federation, and its settings.

use std::path::{Path, PathBuf};
use std::time::Duration;

use confed_query::{ChangeCounts, Federation, Settings};

use super::answer::{Answer, answer};
use super::endpoint::Endpoint;
use super::error::{Error, reading};
use super::request::Request;
use super::rows::Rows;

/// The settings of a [`Confed`]. Each has the default of the key of its name in the configuration file.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Builder(Settings);

impl Builder {
    /// Keeps the stores in this data folder, as [`Confed::open`] does.
    pub fn data(mut self, folder: impl AsRef<Path>) -> Self {
        self.0.data = Some(folder.as_ref().to_owned());
        self
    }

    /// The longest that a query or an update may take.
    pub fn query_time(mut self, time: Duration) -> Self {
        self.0.limits.query_time = time;
        self
    }

    /// The most bytes that one query may hold.
    pub fn query_memory(mut self, bytes: usize) -> Self {
        self.0.limits.query_memory = bytes;
        self
    }

    /// The most bytes that all running queries and the caches may hold together.
    pub fn total_memory(mut self, bytes: usize) -> Self {
        self.0.limits.total_memory = bytes;
        self
    }

    /// A prefix, without its colon, that queries need not declare.
    pub fn prefix(mut self, prefix: impl Into<String>, namespace: impl Into<String>) -> Self {
        self.0.prefixes.insert(prefix.into(), namespace.into());
        self
    }

    /// Lets `SERVICE`, `LOAD` and JSON-LD contexts reach this `HOST` or `HOST:PORT`.
    pub fn allow_service(mut self, host: impl Into<String>) -> Self {
        self.0.allow_services.push(host.into());
        self
    }

    /// The federation under these settings.
    pub fn open(self) -> Result<Confed, Error> {
        let federation = Federation::open(self.0).map_err(Error::new)?;
        federation.index_in_background().map_err(Error::new)?;
        Ok(Confed(federation))
    }
}

/// How many triples an update has really added and removed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Changes {
    /// Those that the store did not have.
    pub added: usize,
    /// Those that it had.
    pub removed: usize,
}

/// A federation of stores. Clones share the stores, and threads can use them at once.
///
/// Every call blocks. Each write is all or nothing, and no query sees half of one.
#[derive(Clone)]
pub struct Confed(Federation);

impl Confed {
    /// A federation with no stores, which writes nothing to disk.
    pub fn in_memory() -> Result<Self, Error> {
        Self::builder().open()
    }

    /// The federation in a data folder, which is made if there is none. A write is durable when it returns.
    ///
    /// A folder of an older format is migrated. Damage that a call meets later is an error, or ends a program that is
    /// built with `panic = "abort"`.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self, Error> {
        Self::builder().data(folder).open()
    }

    /// For other settings than the defaults.
    pub fn builder() -> Builder {
        Builder::default()
    }

    /// The names of its stores, in order.
    pub fn stores(&self) -> Vec<String> {
        self.0.snapshot().members().iter().map(|member| member.name().to_owned()).collect()
    }

    /// Makes a SPARQL endpoint a store, or changes the settings of one. It sends no request: the endpoint is probed in the
    /// background, and a query that needs it fails while it is down.
    pub fn add_endpoint(&self, name: &str, endpoint: impl Into<Endpoint>) -> Result<(), Error> {
        let settings = endpoint.into().settings(name)?;
        reading(|| self.0.remotes().attach(&[(name.to_owned(), settings)]))
    }

    /// Removes a store, and a local one's triples with it.
    pub fn remove_store(&self, name: &str) -> Result<(), Error> {
        reading(|| self.0.delete_store(name))
    }

    /// Adds an empty store.
    pub fn create_store(&self, name: &str) -> Result<(), Error> {
        reading(|| self.0.catalog().create_store(name))
    }

    /// Adds an RDF file, a table, or the RDF files in a folder to a store, which is made if there is none.
    pub fn load(&self, store: &str, path: impl AsRef<Path>) -> Result<(), Error> {
        self.load_with_hints(store, path).map(drop)
    }

    /// As [`Self::load`]. The hints tell what was guessed of a table, which terms are not valid, and whether the store seems to
    /// have had another version of the data.
    pub fn load_with_hints(&self, store: &str, path: impl AsRef<Path>) -> Result<Vec<String>, Error> {
        let importer = self.0.importer();
        let added = reading(|| importer.load(store, &[PathBuf::from(path.as_ref())], &importer.file_options()))?;
        let merged = |sign| format!("the store seems to have had a version of this already ({sign}), and now has both");
        Ok(added.warnings.into_iter().chain(added.sign_of_version.map(merged)).collect())
    }

    /// Replaces the `PATH` rules that every query can use.
    pub fn set_rules(&self, rules: &str) -> Result<(), Error> {
        self.0.catalog().set_rules(rules).map_err(Error::new)
    }

    /// Runs a SPARQL update on one store.
    pub fn update(&self, store: &str, update: &str) -> Result<(), Error> {
        self.apply(store, &Request::new(update)).map(drop)
    }

    /// As [`Self::update`], with what a [`Request`] adds.
    pub fn apply(&self, store: &str, update: &Request) -> Result<Changes, Error> {
        let Request { text, options } = update.clone().store(store);
        let ChangeCounts { added, removed } =
            reading(|| self.0.with_stack_for(&text, || self.0.update(&text, &options)))?;
        Ok(Changes { added, removed })
    }

    /// Answers a SPARQL query over the merge of all stores.
    pub fn query(&self, query: &str) -> Result<Answer, Error> {
        self.answer(&Request::new(query))
    }

    /// As [`Self::query`], with what a [`Request`] adds. It has no place to name a missing store, so it is never partial.
    pub fn answer(&self, query: &Request) -> Result<Answer, Error> {
        let (text, options) = (&query.text, confed_query::Request { partial: false, ..query.options.clone() });
        reading(|| self.0.with_stack_for(text, || answer(&self.0.query(text, &options)?)))
    }

    /// Starts a query, and returns once it is planned.
    pub fn rows(&self, query: &Request) -> Result<Rows, Error> {
        Rows::start(self.0.clone(), query.clone())
    }
}
