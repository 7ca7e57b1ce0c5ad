//! A query or an update, with what comes beside its text.

use std::time::Duration;

use confed_query::Parameter;
use oxrdf::Term;

/// Lets another thread stop the requests that were given it. Its clones are one token, which stays cancelled.
#[derive(Clone, Debug, Default)]
pub struct Cancel(confed_query::Cancel);

impl Cancel {
    /// A token that is not cancelled.
    pub fn new() -> Self {
        Self::default()
    }

    /// Has its requests fail with [`ErrorKind::Cancelled`](confed_query::ErrorKind::Cancelled).
    pub fn cancel(&self) {
        self.0.cancel();
    }
}

/// A query or an update, with its parameters and options. It can be run any number of times.
#[derive(Clone, Debug)]
#[must_use]
pub struct Request {
    pub(crate) text: String,
    pub(crate) options: confed_query::Request,
}

impl Request {
    /// The text is parsed when the request is run.
    pub fn new(text: impl Into<String>) -> Self {
        Self { text: text.into(), options: Default::default() }
    }

    /// Puts an IRI or a literal in place of a variable, everywhere. It replaces an earlier one for that variable.
    pub fn parameter(mut self, variable: &str, term: impl Into<Term>) -> Self {
        let term = term.into();
        // confed's own spelling escapes whatever an unchecked IRI may hold.
        let spelled = confed_store::Term::from_rdf(&term).map_or_else(|| term.to_string(), |term| term.to_string());
        let parameter = Parameter::new(variable, spelled);
        self.options.parameters.retain(|earlier| earlier.name != parameter.name);
        self.options.parameters.push(parameter);
        self
    }

    /// A time limit that is shorter than the federation's.
    pub fn timeout(mut self, time: Duration) -> Self {
        self.options.timeout = Some(time);
        self
    }

    /// Lets this token stop it.
    pub fn cancelled_by(mut self, token: &Cancel) -> Self {
        self.options.cancel = token.0.clone();
        self
    }

    /// Asks this store alone.
    pub fn store(mut self, name: impl Into<String>) -> Self {
        self.options.store = Some(name.into());
        self
    }

    /// Leaves this store out.
    pub fn without(mut self, name: impl Into<String>) -> Self {
        self.options.without.push(name.into());
        self
    }

    /// Lets [`Rows`](crate::Rows) go on without a remote store that fails.
    pub fn partial(mut self) -> Self {
        self.options.partial = true;
        self
    }
}
