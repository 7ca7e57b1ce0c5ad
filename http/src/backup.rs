//! Backups of a running server, and their restoration.

use axum::extract::Request;
use axum::http::{HeaderMap, StatusCode};
use axum::response::Response;

use crate::State;
use crate::problem::Problem;

/// For the operator only: it holds the settings of remote stores too.
pub(crate) async fn write(server: State, headers: HeaderMap) -> Result<Response, Problem> {
    server.may_operate(&headers)?;
    let response = server.work(|server, reply| {
        reply.header("content-type", "application/octet-stream");
        reply.header("content-disposition", "attachment; filename=\"confed.backup\"");
        Ok(server.federation.snapshot().write_backup(reply)?)
    });
    Ok(response.await)
}

pub(crate) async fn restore(server: State, request: Request) -> Result<Response, Problem> {
    let body = server.receive_write(request, server.upload_limit()).await?;
    let response = server.work(|server, reply| {
        reply.status(StatusCode::NO_CONTENT);
        Ok(server.federation.restore(&body.bytes()?)?)
    });
    Ok(response.await)
}
