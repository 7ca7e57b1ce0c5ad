//! The routes that list, create and delete stores, and those of the stored rules.

use axum::Json;
use axum::extract::{Path, Request};
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use confed_query::EndpointSettings;
use serde_json::Value;

use crate::parameters::Parameters;
use crate::problem::Problem;
use crate::server::State;
use crate::settings::settings_fault;

pub(crate) async fn list(server: State) -> Json<Vec<Value>> {
    Json(server.federation.snapshot().members().iter().map(|member| server.federation.status(member)).collect())
}

pub(crate) async fn show(server: State, Path(name): Path<String>) -> Result<Json<Value>, Problem> {
    Ok(Json(server.federation.status(server.federation.snapshot().member(&name)?)))
}

pub(crate) async fn create(server: State, Path(name): Path<String>, request: Request) -> Result<Response, Problem> {
    let mut body = server.receive_from_admin(request, server.text_limit()).await?;
    let response = server.transfer(move |federation, reply| {
        match body.text()?.trim() {
            "" => federation.catalog().create_store(&name)?,
            settings if settings.starts_with('{') => federation.remotes().add(&name, &endpoint_settings(settings)?)?,
            _ => {
                let remote = r#"a remote one with {"endpoint": URL}"#;
                let advice =
                    format!("a local store is made with an empty body, and {remote}; data goes to /stores/{name}/data");
                return Err(Problem::bad_request(advice));
            }
        }
        reply.status(StatusCode::CREATED);
        reply.header("location", &format!("/stores/{name}"));
        reply.json(&federation.snapshot().member(&name)?.status())
    });
    Ok(response.await)
}

fn endpoint_settings(json: &str) -> Result<EndpointSettings, Problem> {
    serde_json::from_str(json)
        .map_err(|error| Problem::bad_request(format!("the store's settings: {}", settings_fault(&error.to_string()))))
}

pub(crate) async fn delete(server: State, Path(name): Path<String>, headers: HeaderMap) -> Result<Response, Problem> {
    server.may_administer(&headers)?;
    let response = server.transfer(move |federation, reply| {
        reply.status(StatusCode::NO_CONTENT);
        Ok(federation.delete_store(&name)?)
    });
    Ok(response.await)
}

pub(crate) async fn refresh(server: State, Path(name): Path<String>, request: Request) -> Result<Response, Problem> {
    server.may_write(request.headers())?;
    let force = Parameters::of(request.uri())?.flag("force")?;
    let response = server.transfer(move |federation, reply| {
        if federation.snapshot().member(&name)?.store().is_none() {
            federation.remotes().refresh(&name)?;
            return reply.json(&federation.snapshot().member(&name)?.status());
        }
        let refreshed = federation.files().refresh(&name, force)?;
        let mut status = federation.status(federation.snapshot().member(&name)?);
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
    let mut body = server.receive_from_admin(request, server.text_limit()).await?;
    let response = server.transfer(move |federation, reply| {
        reply.status(StatusCode::NO_CONTENT);
        Ok(federation.catalog().set_rules(&body.text()?)?)
    });
    Ok(response.await)
}
