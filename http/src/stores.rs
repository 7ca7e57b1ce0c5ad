//! The routes that list, create and delete stores, and those of the stored rules and the prefixes.

use axum::Json;
use axum::extract::{Path, Request};
use axum::http::{HeaderMap, StatusCode, Uri, header};
use axum::response::{IntoResponse, Response};
use confed_explore::{Explorer, Patch, PatternChange};
use confed_query::{Snapshot, catch_damage};
use serde_json::{Map, Value};

use crate::headers::{etag, matches_etag};
use crate::parameters::Parameters;
use crate::problem::Problem;
use crate::server::State;
use crate::settings::settings_fault;

pub(crate) async fn list(server: State, uri: Uri) -> Result<Json<Vec<Value>>, Problem> {
    if Parameters::of(&uri)?.flag("check")? {
        server.federation.remotes().check_stale();
    }
    let snapshot = server.federation.snapshot();
    Ok(Json(catch_damage(|| snapshot.members().iter().map(|member| server.federation.status(member)).collect())?))
}

pub(crate) async fn show(server: State, Path(name): Path<String>) -> Result<Json<Value>, Problem> {
    Ok(Json(catch_damage(|| {
        server.federation.snapshot().member(&name).map(|member| server.federation.status(member))
    })??))
}

pub(crate) async fn create(server: State, Path(name): Path<String>, request: Request) -> Result<Response, Problem> {
    let mut body = server.receive_from_admin(request, server.text_limit()).await?;
    let response = server.transfer(move |federation, reply| {
        match body.text()?.trim() {
            "" => federation.catalog().create_store(&name)?,
            settings if settings.starts_with('{') => {
                federation.remotes().add(&name, &serde_json::from_str(settings).map_err(bad_settings)?)?
            }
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

fn bad_settings(error: serde_json::Error) -> Problem {
    Problem::bad_request(format!("the store's settings: {}", settings_fault(&error.to_string())))
}

/// Each key of the body replaces that setting, and `null` sets it back to its default.
pub(crate) async fn reconfigure(
    server: State,
    Path(name): Path<String>,
    request: Request,
) -> Result<Response, Problem> {
    let mut body = server.receive_from_admin(request, server.text_limit()).await?;
    let response = server.transfer(move |federation, reply| {
        let changes: Map<String, Value> = serde_json::from_str(&body.text()?).map_err(|_| {
            Problem::bad_request(r#"the body is a JSON object of settings, such as {"timeout": "30s"}"#)
        })?;
        federation.remotes().reconfigure(&name, |old| {
            let Ok(Value::Object(mut settings)) = serde_json::to_value(old) else { return Ok(old.clone()) };
            // Credentials do not follow a store to another URL.
            if changes.get("endpoint").is_some_and(|new| *new != settings["endpoint"]) {
                settings.remove("auth");
            }
            settings.extend(changes);
            settings.retain(|_, value| !value.is_null());
            serde_json::from_value(settings.into()).map_err(bad_settings)
        })?;
        reply.json(&federation.snapshot().member(&name)?.status())
    });
    Ok(response.await)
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
    let parameters = Parameters::of(request.uri())?;
    let (force, lists_changes) = (parameters.flag("force")?, parameters.flag("changes")?);
    let response = server.transfer(move |federation, reply| {
        let summary = |snapshot: &Snapshot| snapshot.member(&name).map(|member| snapshot.summary_of(member));
        let before = lists_changes.then(|| summary(&federation.snapshot())).transpose()?;
        let is_remote = federation.snapshot().member(&name)?.source().is_some();
        let refreshed = if is_remote {
            federation.remotes().refresh(&name, force)?
        } else {
            Some(federation.files().refresh(&name, force)?)
        };
        let mut status = federation.status(federation.snapshot().member(&name)?);
        if let Some(refreshed) = refreshed {
            (status["added"], status["removed"]) = (refreshed.added.into(), refreshed.removed.into());
            if lists_changes {
                status["patch"] = Patch::of(&refreshed.reload).to_string().into();
            }
        }
        if let Some(before) = before {
            let mut change = PatternChange::between(&before, &summary(&federation.snapshot())?, false);
            change.labels = Explorer::new(federation, &Default::default()).labels(change.iris());
            status["patterns"] = serde_json::json!(change);
        }
        reply.json(&status)
    });
    Ok(response.await)
}

pub(crate) async fn prefixes(server: State) -> Response {
    Json(server.federation.prefixes().namespaces()).into_response()
}

pub(crate) async fn rules(server: State) -> Response {
    let text = server.federation.snapshot().rules().text().to_owned();
    ([(header::ETAG, etag(&text))], text).into_response()
}

pub(crate) async fn set_rules(server: State, request: Request) -> Result<Response, Problem> {
    let headers = request.headers().clone();
    let mut body = server.receive_from_admin(request, server.text_limit()).await?;
    let response = server.transfer(move |federation, reply| {
        let expects =
            |old: &str| !headers.contains_key(header::IF_MATCH) || matches_etag(&headers, header::IF_MATCH, &etag(old));
        if !federation.catalog().set_rules_if(&body.text()?, expects)? {
            return Err(Problem::new(
                StatusCode::PRECONDITION_FAILED,
                "the stored rules have changed since they were read",
            ));
        }
        reply.status(StatusCode::NO_CONTENT);
        Ok(())
    });
    Ok(response.await)
}
