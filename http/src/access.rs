//! Who may read, who may write, and who may administer.
//!
//! Invariant: with no token set, only programs on this machine can write. A page in the operator's browser is
//! such a program, so `Origin` is checked against cross-site requests, and `Host` against DNS rebinding.

use std::net::IpAddr;

use axum::Json;
use axum::extract::Request;
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use confed_query::Remedy;
use tower_http::cors::{AllowOrigin, Any, CorsLayer};

use crate::headers::text;
use crate::options::Access;
use crate::problem::Problem;
use crate::server::{Server, State};

impl Access {
    pub(crate) fn cors_layer(&self) -> CorsLayer {
        let origins = match self.cors.iter().any(|origin| origin == "*") {
            true => AllowOrigin::any(),
            false => AllowOrigin::list(self.cors.iter().filter_map(|origin| origin.trim_end_matches('/').parse().ok())),
        };
        let headers = [header::AUTHORIZATION, header::CONTENT_TYPE, header::CACHE_CONTROL, header::ACCEPT];
        CorsLayer::new()
            .allow_origin(origins)
            .allow_methods([Method::GET, Method::POST])
            .allow_headers(headers)
            .expose_headers(Any)
    }
}

/// Middleware for every route: checks `Host` and the right to read.
pub(crate) async fn guard(server: State, request: Request, next: Next) -> Response {
    let path = request.uri().path();
    let is_public = ["/", "/health", "/access"].contains(&path) || path.starts_with("/console/");
    let allowed = server
        .check_host(request.headers())
        .and_then(|()| if is_public { Ok(()) } else { server.may_read(request.headers()) });
    let mut response = match allowed {
        Ok(()) => next.run(request).await,
        Err(problem) => problem.into_response(),
    };
    response.headers_mut().insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    response
}

/// What the request's token may do.
pub(crate) async fn rights(server: State, headers: HeaderMap) -> Json<serde_json::Value> {
    let Access { admin_token, token, read_token, read_only, .. } = &server.options.access;
    let tokens = [admin_token, token, read_token];
    let verdict = match headers.contains_key(header::AUTHORIZATION) {
        false => "none",
        true if tokens.iter().any(|token| has_token(&headers, token)) => "valid",
        true if tokens.iter().all(|token| token.is_none()) => "unneeded",
        true => "wrong",
    };
    Json(serde_json::json!({
        "read": server.may_read(&headers).is_ok(),
        "write": server.may_write(&headers).is_ok(),
        "administer": server.may_administer(&headers).is_ok(),
        "token": verdict,
        "read_only": read_only,
    }))
}

/// `cause` is followed by how to send the token.
fn needs_token(status: StatusCode, cause: &str) -> Problem {
    Problem::new(status, format!("{cause}: send `Authorization: Bearer TOKEN`")).with_remedy(cause, Remedy::Token)
}

impl Server {
    fn check_host(&self, headers: &HeaderMap) -> Result<(), Problem> {
        let Some(given) = text(headers, header::HOST).filter(|_| self.address.ip().is_loopback()) else {
            return Ok(());
        };
        let name = given.parse::<Authority>().map(|authority| authority.host().to_lowercase()).unwrap_or_default();
        let is_own = name == "localhost"
            || name.ends_with(".localhost")
            || name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok();
        let is_listed = |host: &String| host.eq_ignore_ascii_case(&name) || host.eq_ignore_ascii_case(given);
        if is_own || self.options.access.hosts.iter().any(is_listed) {
            return Ok(());
        }
        Err(Problem::new(
            StatusCode::FORBIDDEN,
            format!("this server does not answer to the name {name:?}; add it to access.hosts"),
        ))
    }

    fn may_read(&self, headers: &HeaderMap) -> Result<(), Problem> {
        let Access { admin_token, token, read_token, .. } = &self.options.access;
        if read_token.is_none() || [read_token, token, admin_token].into_iter().any(|token| has_token(headers, token)) {
            return Ok(());
        }
        Err(needs_token(StatusCode::UNAUTHORIZED, "this server needs a token"))
    }

    pub fn may_write(&self, headers: &HeaderMap) -> Result<(), Problem> {
        self.check_writable().and_then(|()| self.check_write_credentials(headers))
    }

    /// To create and delete stores, set the rules and restore a backup. This is a right of its own because a remote
    /// store's settings can send any environment variable to any host.
    pub fn may_administer(&self, headers: &HeaderMap) -> Result<(), Problem> {
        self.check_writable().and_then(|()| self.may_back_up(headers))
    }

    /// Needs an administrator's credentials, but is allowed on a read-only server too.
    pub fn may_back_up(&self, headers: &HeaderMap) -> Result<(), Problem> {
        let Access { admin_token, token, read_token, .. } = &self.options.access;
        let status = match admin_token {
            None => return self.check_write_credentials(headers),
            Some(_) if has_token(headers, admin_token) => return Ok(()),
            Some(_) if has_token(headers, token) || has_token(headers, read_token) => StatusCode::FORBIDDEN,
            Some(_) => StatusCode::UNAUTHORIZED,
        };
        let remedy = "send it as `Authorization: Bearer TOKEN`";
        Err(Problem::new(
            status,
            format!("stores, rules and backups need the token of access.admin_token_env: {remedy}"),
        )
        .with_remedy("stores, rules and backups need the administrator's token", Remedy::Token))
    }

    fn check_writable(&self) -> Result<(), Problem> {
        if self.options.access.read_only {
            return Err(Problem::new(StatusCode::FORBIDDEN, "this server is read-only"));
        }
        Ok(())
    }

    fn check_write_credentials(&self, headers: &HeaderMap) -> Result<(), Problem> {
        let Access { admin_token, token, read_token, .. } = &self.options.access;
        let forbidden = |message| Err(Problem::new(StatusCode::FORBIDDEN, message));
        match token {
            _ if has_token(headers, token) || has_token(headers, admin_token) => Ok(()),
            _ if has_token(headers, read_token) => {
                forbidden("this token may only read; writes need the one of access.token_env")
                    .map_err(|problem: Problem| problem.with_remedy("this token may only read", Remedy::Token))
            }
            Some(_) => Err(needs_token(StatusCode::UNAUTHORIZED, "writes need the token")),
            None if !self.address.ip().is_loopback() => {
                forbidden("a server that others can reach takes writes only with a token; set access.token_env")
            }
            None if is_from_another_site(headers) => forbidden("a page of another site may not write to this server"),
            None => Ok(()),
        }
    }
}

/// Compares in constant time, against timing attacks.
fn has_token(headers: &HeaderMap, token: &Option<String>) -> bool {
    let credentials = text(headers, header::AUTHORIZATION).and_then(|value| value.split_once(' '));
    let given = credentials.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer")).map(|(_, given)| given.trim());
    given.zip(token.as_deref()).is_some_and(|(given, token)| {
        given.len() == token.len()
            && given.bytes().zip(token.bytes()).fold(0, |differences, (a, b)| differences | a ^ b) == 0
    })
}

fn is_from_another_site(headers: &HeaderMap) -> bool {
    let is_own =
        |origin: &str| origin.split_once("://").is_some_and(|(_, host)| Some(host) == text(headers, header::HOST));
    text(headers, header::ORIGIN).is_some_and(|origin| !is_own(origin))
        || matches!(text(headers, "sec-fetch-site"), Some("cross-site" | "same-site"))
}
