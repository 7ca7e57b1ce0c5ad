//! An error response: a status, and plain text that says what happened and what to do.

use std::io::ErrorKind;

use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use confed_query::Error;
use confed_store::disk::DiskFault;

#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub(crate) struct Problem {
    pub status: StatusCode,
    message: String,
}

impl Problem {
    pub fn new(status: StatusCode, message: impl Into<String>) -> Self {
        Self { status, message: message.into() }
    }

    pub fn bad_request(message: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, message)
    }

    /// For the Graph Store Protocol, where a graph is the resource, so that a missing one is a 404.
    pub fn of_graph(error: Error) -> Self {
        if matches!(error, Error::NoSuchGraph(_)) {
            Self::new(StatusCode::NOT_FOUND, error.to_string())
        } else {
            error.into()
        }
    }
}

impl From<Error> for Problem {
    fn from(error: Error) -> Self {
        Self::new(status(&error), error.to_string())
    }
}

fn status(error: &Error) -> StatusCode {
    match error {
        Error::Syntax(error) if error.is_past_limit => StatusCode::PAYLOAD_TOO_LARGE,
        Error::Load(error) if error.is_past_limit() => StatusCode::PAYLOAD_TOO_LARGE,
        Error::TooManyParts(_) | Error::TextTooLarge(_) => StatusCode::PAYLOAD_TOO_LARGE,
        Error::Syntax(_) | Error::Load(_) | Error::InvalidIri(_) | Error::InvalidStoreName(_) | Error::TwoDatasets => {
            StatusCode::BAD_REQUEST
        }
        Error::BadSettings(_) => StatusCode::BAD_REQUEST,
        Error::StoreFailed { .. } | Error::StrangerFailed { .. } => StatusCode::BAD_GATEWAY,
        Error::Backup(_) => StatusCode::BAD_REQUEST,
        Error::HostNotAllowed(_) => StatusCode::FORBIDDEN,
        Error::NoSuchStore { .. } => StatusCode::NOT_FOUND,
        Error::Output(error) if error.kind() == ErrorKind::InvalidData => StatusCode::NOT_ACCEPTABLE,
        Error::StoreExists(_) | Error::GraphExists(_) | Error::WouldUndoUpdates(_) | Error::NeedsReply => {
            StatusCode::CONFLICT
        }
        Error::NoSuchGraph(_)
        | Error::NotLocal(_)
        | Error::AmbiguousUpdate(_)
        | Error::UnknownFunction { .. }
        | Error::Impossible(_) => StatusCode::UNPROCESSABLE_ENTITY,
        Error::QueryMemory(_) | Error::TotalMemory(_) | Error::NoThread(_) | Error::Cancelled => {
            StatusCode::SERVICE_UNAVAILABLE
        }
        Error::Timeout(_) | Error::TransferTimeout(_) => StatusCode::GATEWAY_TIMEOUT,
        Error::Disk(error) if matches!(error.fault, DiskFault::Full) => StatusCode::INSUFFICIENT_STORAGE,
        Error::Disk(_) | Error::DictionaryFull(_) | Error::Output(_) => StatusCode::INTERNAL_SERVER_ERROR,
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let mut response = (self.status, self.message + "\n").into_response();
        if self.status == StatusCode::UNAUTHORIZED {
            response.headers_mut().insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
        }
        response
    }
}
