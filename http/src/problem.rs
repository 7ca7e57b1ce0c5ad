//! An error response: a status, and plain text that says what happened and what to do. A client that asks for
//! [problem details](https://www.rfc-editor.org/rfc/rfc9457) gets the same in JSON, with the parts that a program can act on.

use axum::extract::Request;
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use confed_query::{Advice, CatalogError, DiskError, Error, ErrorKind, LimitError, Remedy};
use serde::Serialize;

use crate::headers::items;

const PROBLEM_JSON: &str = "application/problem+json";

#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub(crate) struct Problem {
    pub status: StatusCode,
    message: String,
    /// Whether the same request may well succeed in a moment.
    is_transient: bool,
    details: Box<Details>,
}

#[derive(Clone, Debug, Default, Serialize)]
struct Details {
    #[serde(flatten)]
    advice: Advice,
    #[serde(flatten)]
    place: Option<Place>,
}

/// That of a syntax error in the request's text.
#[derive(Clone, Debug, Serialize)]
struct Place {
    line: usize,
    column: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    declaration: Option<Box<str>>,
}

impl Problem {
    pub fn new(status: StatusCode, message: impl Into<String>) -> Self {
        Self { status, message: message.into(), is_transient: false, details: Box::default() }
    }

    /// `cause` is the message without its advice.
    pub fn with_remedy(mut self, cause: &str, remedy: Remedy) -> Self {
        self.details.advice = Advice::new(cause, [remedy]);
        self
    }

    pub fn to_json(&self) -> serde_json::Value {
        let mut json = serde_json::json!(self.details);
        (json["status"], json["detail"]) = (self.status.as_u16().into(), self.message.as_str().into());
        json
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
        let (status, message, is_transient) =
            (status(error.kind()), error.to_string(), error.kind() == ErrorKind::Retry);
        let advice = error.advice().unwrap_or_default();
        let place = match error {
            Error::Syntax(error) => {
                Some(Place { line: error.line, column: error.column, declaration: error.declaration })
            }
            _ => None,
        };
        Self { status, message, is_transient, details: Box::new(Details { advice, place }) }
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
        let mut response = (self.status, format!("{self}\n")).into_response();
        if self.status == StatusCode::UNAUTHORIZED {
            response.headers_mut().insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
        }
        if self.is_transient {
            response.headers_mut().insert(header::RETRY_AFTER, HeaderValue::from_static("1"));
        }
        response.extensions_mut().insert(self);
        response
    }
}

/// Middleware: gives an error as JSON to a client whose `Accept` names that form.
pub(crate) async fn offer_json(request: Request, next: Next) -> Response {
    let is_wanted = items(request.headers(), header::ACCEPT).any(|item| item.split(';').next() == Some(PROBLEM_JSON));
    let mut response = next.run(request).await;
    if let Some(problem) = response.extensions_mut().remove::<Problem>().filter(|_| is_wanted) {
        *response.body_mut() = format!("{}\n", problem.to_json()).into();
        response.headers_mut().remove(header::CONTENT_LENGTH);
        response.headers_mut().insert(header::CONTENT_TYPE, HeaderValue::from_static(PROBLEM_JSON));
    }
    response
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
