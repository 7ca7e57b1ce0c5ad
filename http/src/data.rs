//! The [Graph Store Protocol](https://www.w3.org/TR/sparql11-http-rdf-update/), and the same for a whole dataset.

use axum::extract::{Path, Request};
use axum::http::{HeaderMap, Method, StatusCode, Uri, header};
use axum::response::Response;
use confed_query::{CatalogError, ChangeCounts, Format, GraphSelection, Remedy, Upload, UploadPart, Uploaded, export};
use confed_store::grammar::is_plain_iri;
use confed_store::load::Skipped;

use crate::description::own_url;
use crate::headers::text;
use crate::negotiate;
use crate::parameters::Parameters;
use crate::problem::Problem;
use crate::server::State;
use crate::upload::{declared_format, form_files};
use crate::work::Reply;

pub(crate) async fn read(
    server: State,
    Path(store): Path<String>,
    uri: Uri,
    headers: HeaderMap,
) -> Result<Response, Problem> {
    let part = part(&uri)?;
    let response = server.transfer(move |federation, reply| {
        let snapshot = federation.snapshot();
        snapshot.graph(&store, &part).map_err(Problem::of_graph)?;
        // A dataset without named graphs can be written in a triple format too.
        let has_graphs =
            snapshot.member(&store)?.store().is_some_and(|store| !store.asserted().named_graphs().is_empty());
        let formats = match part {
            GraphSelection::Dataset if has_graphs => Format::FOR_DATASETS.to_vec(),
            GraphSelection::Dataset => [Format::FOR_DATASETS, Format::FOR_GRAPHS].concat(),
            _ => Format::FOR_GRAPHS.to_vec(),
        };
        let (Format::Graph(format), media) = negotiate::format(&headers, &formats)? else { return Ok(()) };
        reply.media(media);
        Ok(export(&snapshot, &store, &part, format, reply)?)
    });
    Ok(response.await)
}

pub(crate) async fn write(server: State, Path(store): Path<String>, request: Request) -> Result<Response, Problem> {
    let (head, body) = request.into_parts();
    server.may_write(&head.headers)?;
    server.federation.snapshot().member(&store)?;
    let (part, parameters) = (part(&head.uri)?, Parameters::of(&head.uri)?);
    let base = match &part {
        GraphSelection::Named(iri) => Some(iri.clone()),
        _ => own_url(&server, &head).map(|url| url.into_string()),
    };
    let boundary = text(&head.headers, header::CONTENT_TYPE).and_then(|media| multer::parse_boundary(media).ok());
    let format = if boundary.is_some() { Default::default() } else { declared_format(&head.headers)? };
    let (lenient, refuses_empty) = (parameters.flag("lenient")?, parameters.flag("nonempty")?);
    let upload = Upload { store, part, replaces: head.method == Method::PUT, lenient, refuses_empty };
    let mut body = server.receive(&head.headers, body, server.upload_limit()).await?;
    let state = server.clone();
    let response = server.transfer(move |federation, reply| {
        let (content, budget) = ((&head.method, &head.uri), federation.transfer_budget(reply.cancel()));
        reply.status(StatusCode::NO_CONTENT);
        let counts = state.recent_writes.once(
            &head.headers,
            (content, head.headers.get(header::CONTENT_LENGTH)),
            &budget,
            || {
                let uploaded = match boundary {
                    Some(boundary) => {
                        let base = base.as_deref();
                        let files = body
                            .read_within_limit(|form| reply.block_on(form_files(form, boundary, base, federation)))?;
                        federation.importer().upload_all(&upload, files)
                    }
                    None => federation.importer().upload_all(
                        &upload,
                        [UploadPart {
                            format,
                            base,
                            charset: crate::headers::charset(&head.headers),
                            ..UploadPart::of(body.reader())
                        }],
                    ),
                };
                Ok(report(uploaded.map_err(upload_problem)?, reply))
            },
        )?;
        reply.counts(counts);
        Ok(())
    });
    Ok(response.await)
}

fn upload_problem(error: CatalogError) -> Problem {
    match &error {
        CatalogError::Load(fault) if fault.leniency.is_some() => {
            let message = format!("{error}\n(lenient=true would repair or skip what is faulty, and load the rest)");
            Problem::bad_request(message).with_remedy(&error.to_string(), Remedy::Lenient)
        }
        _ => error.into(),
    }
}

fn report(uploaded: Uploaded, reply: &mut Reply) -> ChangeCounts {
    for Skipped { count, examples } in &uploaded.skipped {
        examples.iter().take(1).for_each(|first| reply.hint(&format!("{count} skipped in all; the first: {first}")));
    }
    uploaded.warnings.iter().for_each(|warning| reply.hint(warning));
    if let Some(sign) = uploaded.sign_of_version {
        reply.hint(&format!(
            "the store seems to have had a version of this already ({sign}), and now has both merged; to drop the old one, replace the store's data with all that should stay"
        ));
    }
    if uploaded.is_new {
        reply.status(StatusCode::CREATED);
    }
    uploaded.counts
}

pub(crate) async fn delete(
    server: State,
    Path(store): Path<String>,
    uri: Uri,
    headers: HeaderMap,
) -> Result<Response, Problem> {
    server.may_write(&headers)?;
    let part = part(&uri)?;
    let response = server.transfer(move |federation, reply| {
        reply.status(StatusCode::NO_CONTENT);
        federation.catalog().drop_graphs(&store, &part).map_err(Problem::of_graph)
    });
    Ok(response.await)
}

/// The graph or dataset that the URL addresses.
///
/// A misspelled parameter is refused, since without it the request would be about the whole store.
fn part(uri: &Uri) -> Result<GraphSelection, Problem> {
    let parameters = Parameters::of(uri)?;
    match (parameters.one("graph")?, parameters.one("default")?) {
        (Some(iri), None) if is_plain_iri(iri) => Ok(GraphSelection::Named(iri.to_owned())),
        (Some(iri), None) => Err(Problem::bad_request(format!("`graph` must be an absolute IRI, and {iri:?} is not"))),
        (None, Some(_)) => Ok(GraphSelection::Default),
        (None, None) if parameters.names().all(|name| ["lenient", "nonempty"].contains(&name)) => {
            Ok(GraphSelection::Dataset)
        }
        _ => Err(Problem::bad_request("say `?default` or `?graph=IRI`, or nothing for the whole dataset")),
    }
}
