//! Backups of a running server, and their restoration.

use axum::extract::Request;
use axum::http::{HeaderMap, StatusCode};
use axum::response::Response;
use confed_store::bulk::Progress;

use crate::problem::Problem;
use crate::server::State;

/// For administrators only: a backup holds the settings of remote stores too.
pub(crate) async fn write(server: State, headers: HeaderMap) -> Result<Response, Problem> {
    server.may_back_up(&headers)?;
    let response = server.transfer(|federation, reply| {
        reply.header("content-type", "application/octet-stream");
        reply.header("content-disposition", "attachment; filename=\"confed.backup\"");
        Ok(federation.backups().write(reply)?)
    });
    Ok(response.await)
}

pub(crate) async fn restore(server: State, request: Request) -> Result<Response, Problem> {
    let mut body = server.receive_from_admin(request, server.upload_limit()).await?;
    let response = server.transfer(move |federation, reply| {
        reply.status(StatusCode::NO_CONTENT);
        body.read_within_limit(|backup| Ok(federation.backups().restore(backup, &Progress::default())?))
    });
    Ok(response.await)
}
