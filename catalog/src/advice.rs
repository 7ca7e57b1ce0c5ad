//! What a client can do about an error by itself. A message says that in terms of routes, flags and keys, which are of no use
//! to somebody who has buttons.

use confed_limits::LimitError;
use serde::Serialize;

use crate::{CatalogError, RemoteFailure};

#[derive(Clone, Debug, Default, Serialize)]
pub struct Advice {
    /// The message without its remedies.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub cause: String,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub remedies: Vec<Remedy>,
    /// The one that they apply to.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub store: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Remedy {
    Token,
    /// Go on without the stores that fail.
    Partial,
    /// Lift the request's own time limit.
    TimeLimit,
    ChooseStore,
    AddStore,
    Refresh,
    ForceRefresh,
    /// Send the data as a file.
    Upload,
    Lenient,
}

impl Advice {
    pub fn new(cause: impl Into<String>, remedies: impl IntoIterator<Item = Remedy>) -> Self {
        Self { cause: cause.into(), remedies: remedies.into_iter().collect(), store: None }
    }

    fn on(self, store: &str) -> Self {
        Self { store: Some(store.to_owned()), ..self }
    }

    pub fn for_limit(error: &LimitError) -> Option<Self> {
        let (time, cause, remedy) = match error {
            LimitError::TextTooLarge(_) => return Some(Self::new("the request's text is too long", [Remedy::Upload])),
            LimitError::Timeout(time) => (time, String::new(), None),
            LimitError::TimeoutWaiting { limit, servers } => {
                (limit, format!(" while it waited for {servers}"), Some(Remedy::Partial))
            }
            _ => return None,
        };
        let cause = format!("the request passed its time limit of {:?}{cause}", time.time);
        let advice = Self::new(cause, remedy.into_iter().chain(time.is_of_request.then_some(Remedy::TimeLimit)));
        (!advice.remedies.is_empty()).then_some(advice)
    }
}

impl RemoteFailure {
    pub fn advice(&self) -> Option<Advice> {
        let Self::Member { store, .. } = self else { return None };
        Some(Advice::new(self.to_string(), [Remedy::Partial]).on(store))
    }
}

impl CatalogError {
    pub fn advice(&self) -> Option<Advice> {
        Some(match self {
            Self::WouldUndoUpdates(store) => {
                Advice::new(format!("store {store:?} has updates that its files lack"), [Remedy::ForceRefresh])
                    .on(store)
            }
            Self::HalfWritten { store, file, state } => {
                Advice::new(format!("{file} is {state}, so it is taken for half written"), [Remedy::Refresh]).on(store)
            }
            Self::NoFiles(store) => {
                Advice::new(format!("store {store:?} has no files to read"), [Remedy::Upload]).on(store)
            }
            _ => return None,
        })
    }
}
