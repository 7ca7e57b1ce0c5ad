//! The routes that list, make and remove stores, and those of the stored rules.

use axum::Json;
use axum::extract::{Path, Request};
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde_json::Value;

use crate::State;
use crate::parameters::Parameters;
use crate::problem::Problem;

pub(crate) async fn list(server: State) -> Json<Vec<Value>> {
    Json(server.federation.snapshot().members().iter().map(|member| server.federation.status(member)).collect())
}

pub(crate) async fn show(server: State, Path(name): Path<String>) -> Result<Json<Value>, Problem> {
    Ok(Json(server.federation.status(server.federation.snapshot().member(&name)?)))
}

pub(crate) async fn create(server: State, Path(name): Path<String>, request: Request) -> Result<Response, Problem> {
    let (head, body) = request.into_parts();
    server.may_write(&head.headers)?;
    let body = server.receive(&head.headers, body, server.text_limit()).await?;
    let response = server.work(move |server, reply| {
        if !body.text()?.trim().is_empty() {
            return Err(Problem::bad_request(format!(
                "a local store is made with an empty body; send its data to /stores/{name}/data"
            )));
        }
        server.federation.create_store(&name)?;
        reply.status(StatusCode::CREATED);
        reply.header("location", &format!("/stores/{name}"));
        reply.json(&server.federation.snapshot().member(&name)?.status())
    });
    Ok(response.await)
}

pub(crate) async fn delete(server: State, Path(name): Path<String>, headers: HeaderMap) -> Result<Response, Problem> {
    server.may_write(&headers)?;
    let response = server.work(move |server, reply| {
        reply.status(StatusCode::NO_CONTENT);
        Ok(server.federation.delete_store(&name)?)
    });
    Ok(response.await)
}

pub(crate) async fn refresh(server: State, Path(name): Path<String>, request: Request) -> Result<Response, Problem> {
    server.may_write(request.headers())?;
    let force = Parameters::of(request.uri())?.flag("force")?;
    let response = server.work(move |server, reply| {
        let refreshed = server.federation.refresh_files(&name, force)?;
        let mut status = server.federation.status(server.federation.snapshot().member(&name)?);
        (status["added"], status["removed"]) = (refreshed.added.into(), refreshed.removed.into());
        reply.json(&status)
    });
    Ok(response.await)
}

pub(crate) async fn rules(server: State) -> Response {
    ([(header::CONTENT_TYPE, "text/plain; charset=utf-8")], server.federation.snapshot().rules().text().to_owned())
        .into_response()
}

pub(crate) async fn set_rules(server: State, request: Request) -> Result<Response, Problem> {
    let (head, body) = request.into_parts();
    server.may_write(&head.headers)?;
    let body = server.receive(&head.headers, body, server.text_limit()).await?;
    let response = server.work(|server, reply| {
        reply.status(StatusCode::NO_CONTENT);
        Ok(server.federation.set_rules(&body.text()?)?)
    });
    Ok(response.await)
}
