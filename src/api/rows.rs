//! An answer that is read while the query runs, on a thread of its own.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};

use confed_query::{Cancel, Federation, LimitError, Prepared, SemanticError, spawn};
use oxrdf::Term;

use super::error::{Error, reading};
use super::request::Request;

/// How far the query runs ahead of its reader.
const ROWS_AHEAD: usize = 1024;

/// One solution.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Row {
    variables: Arc<[String]>,
    terms: Vec<Option<Term>>,
}

impl Row {
    /// The value of a variable, named without its `?`. `None` if it is unbound or no column.
    pub fn get(&self, variable: &str) -> Option<&Term> {
        self.terms[self.variables.iter().position(|own| own == variable)?].as_ref()
    }

    /// A term for each of [`Rows::variables`], or `None` where it is unbound.
    pub fn into_terms(self) -> Vec<Option<Term>> {
        self.terms
    }
}

/// The rows of an answer, as they are found. Dropping it stops the query.
///
/// An error is its last item, and means that the rows before it are not the whole answer. The time limit also runs while the
/// query waits for its reader.
///
/// A graph comes as rows of `subject`, `predicate` and `object`. An `ASK` gives one empty row if it holds.
#[derive(Debug)]
pub struct Rows {
    /// `None` after the end.
    messages: Option<Receiver<Message>>,
    cancel: Cancel,
    variables: Arc<[String]>,
    hints: Vec<String>,
    missing_stores: Vec<String>,
}

enum Message {
    Planned { variables: Vec<String>, hints: Vec<String> },
    Row(Vec<Option<Term>>),
    Finished { hints: Vec<String>, missing_stores: Vec<String> },
    Failed(Error),
}

impl Rows {
    pub(crate) fn start(federation: Federation, Request { text, mut options }: Request) -> Result<Self, Error> {
        options.cancel = options.cancel.child();
        let ((sender, messages), cancel) = (sync_channel(ROWS_AHEAD), options.cancel.clone());
        let run = move || {
            let run = || send_all(&federation.query(&text, &options)?, &sender);
            let last = reading(|| federation.with_stack_for(&text, run)).unwrap_or_else(Message::Failed);
            // Once its reader has seen the end, it may open the data folder again.
            drop(federation);
            sender.send(last).ok();
        };
        spawn(run).map_err(Error::new)?;
        match messages.recv() {
            Ok(Message::Planned { variables, hints }) => Ok(Self {
                messages: Some(messages),
                cancel,
                variables: variables.into(),
                hints,
                missing_stores: Vec::new(),
            }),
            other => Err(failure(other.ok())),
        }
    }

    /// The columns' names, without the `?`.
    pub fn variables(&self) -> &[String] {
        &self.variables
    }

    /// Why the answer may not be the intended one. Some hints are known only after the last row.
    pub fn hints(&self) -> &[String] {
        &self.hints
    }

    /// After the last row: the remote stores that a [partial](Request::partial) answer lacks.
    pub fn missing_stores(&self) -> &[String] {
        &self.missing_stores
    }
}

impl Iterator for Rows {
    type Item = Result<Row, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        let message = self.messages.as_ref()?.recv().ok();
        if let Some(Message::Row(terms)) = message {
            return Some(Ok(Row { variables: self.variables.clone(), terms }));
        }
        self.messages = None;
        let Some(Message::Finished { hints, missing_stores }) = message else { return Some(Err(failure(message))) };
        self.hints.extend(hints);
        self.missing_stores = missing_stores;
        None
    }
}

/// Waits for the query to stop, so that nothing holds the data folder afterwards.
impl Drop for Rows {
    fn drop(&mut self) {
        self.cancel.cancel();
        self.messages.iter().flatten().for_each(drop);
    }
}

/// Without a message, the query's thread has panicked.
fn failure(message: Option<Message>) -> Error {
    match message {
        Some(Message::Failed(error)) => error,
        _ => Error::new(SemanticError::Bug("the query ended without a word")),
    }
}

/// Gives the last message, and sends all others.
fn send_all(query: &Prepared, sender: &SyncSender<Message>) -> Result<Message, confed_query::Error> {
    let send = |message| sender.send(message).map_err(|_| confed_query::Error::from(LimitError::Cancelled));
    send(Message::Planned { variables: query.columns(), hints: query.hints_before() })?;
    let mut count = 0;
    query.for_each_tuple(|row| {
        count += 1;
        send(Message::Row(row.iter().map(|term| term.map(confed_store::Term::to_rdf)).collect()))
    })?;
    let missing_stores = query.missing_stores().into_iter().map(str::to_owned).collect();
    Ok(Message::Finished { hints: query.hints_after(count), missing_stores })
}
