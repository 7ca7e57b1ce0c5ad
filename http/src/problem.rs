//! An error response: a status, and plain text that says what happened and what to do.

use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use confed_query::{CatalogError, DiskError, Error, ErrorKind, LimitError};

#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub(crate) struct Problem {
    pub status: StatusCode,
    message: String,
    /// Whether the same request may well succeed in a moment.
    is_transient: bool,
}

impl Problem {
    pub fn new(status: StatusCode, message: impl Into<String>) -> Self {
        Self { status, message: message.into(), is_transient: false }
    }

    /// A 503 with `Retry-After`.
    pub fn transient(message: impl Into<String>) -> Self {
        Self { is_transient: true, ..Self::new(StatusCode::SERVICE_UNAVAILABLE, message) }
    }

    pub fn bad_request(message: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, message)
    }

    /// For the Graph Store Protocol, where a graph is the resource, so that a missing one is a 404.
    pub fn of_graph(error: impl Into<Error>) -> Self {
        let error = error.into();
        if matches!(error, Error::Catalog(CatalogError::NoSuchGraph { .. })) {
            Self::new(StatusCode::NOT_FOUND, error.to_string())
        } else {
            error.into()
        }
    }
}

impl From<Error> for Problem {
    fn from(error: Error) -> Self {
        Self { is_transient: error.kind() == ErrorKind::Retry, ..Self::new(status(error.kind()), error.to_string()) }
    }
}

impl From<CatalogError> for Problem {
    fn from(error: CatalogError) -> Self {
        Error::from(error).into()
    }
}

impl From<DiskError> for Problem {
    fn from(error: DiskError) -> Self {
        Error::from(error).into()
    }
}

impl From<LimitError> for Problem {
    fn from(error: LimitError) -> Self {
        Error::from(error).into()
    }
}

fn status(kind: ErrorKind) -> StatusCode {
    match kind {
        ErrorKind::Syntax | ErrorKind::InvalidInput => StatusCode::BAD_REQUEST,
        ErrorKind::Forbidden => StatusCode::FORBIDDEN,
        ErrorKind::NotFound => StatusCode::NOT_FOUND,
        ErrorKind::Unwritable => StatusCode::NOT_ACCEPTABLE,
        ErrorKind::Conflict => StatusCode::CONFLICT,
        ErrorKind::TooLarge => StatusCode::PAYLOAD_TOO_LARGE,
        ErrorKind::Unprocessable => StatusCode::UNPROCESSABLE_ENTITY,
        ErrorKind::Remote => StatusCode::BAD_GATEWAY,
        ErrorKind::Retry | ErrorKind::OutOfResources | ErrorKind::Cancelled => StatusCode::SERVICE_UNAVAILABLE,
        ErrorKind::Timeout => StatusCode::GATEWAY_TIMEOUT,
        ErrorKind::StorageFull => StatusCode::INSUFFICIENT_STORAGE,
        // `Io`, `Bug`, and any kind that is added.
        _ => StatusCode::INTERNAL_SERVER_ERROR,
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let mut response = (self.status, self.message + "\n").into_response();
        if self.status == StatusCode::UNAUTHORIZED {
            response.headers_mut().insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
        }
        if self.is_transient {
            response.headers_mut().insert(header::RETRY_AFTER, HeaderValue::from_static("1"));
        }
        response
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_race_asks_for_a_retry_and_a_limit_does_not() {
        let race = Problem::from(CatalogError::FilesChanged("s".into())).into_response();
        assert_eq!(race.status(), StatusCode::SERVICE_UNAVAILABLE);
        assert_eq!(race.headers()[header::RETRY_AFTER], "1");
        assert!(!Problem::from(LimitError::Cancelled).into_response().headers().contains_key(header::RETRY_AFTER));
    }

    #[test]
    fn a_bug_is_the_fault_of_the_server() {
        assert_eq!(status(ErrorKind::Bug), StatusCode::INTERNAL_SERVER_ERROR);
    }
}
