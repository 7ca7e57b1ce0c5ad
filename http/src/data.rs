//! The [Graph Store Protocol](https://www.w3.org/TR/sparql11-http-rdf-update/), and the same for a whole dataset.

use std::io::Read;
use std::task::Poll;

use axum::extract::{Path, Request};
use axum::http::{HeaderMap, Method, StatusCode, Uri, header};
use axum::response::Response;
use confed_query::{Federation, Format, GraphSelection, Upload, export};
use confed_store::grammar::is_plain_iri;
use oxrdfio::RdfFormat;

use crate::body::{Chunks, Receiver};
use crate::description::own_url;
use crate::headers::{content_type, text};
use crate::negotiate;
use crate::parameters::Parameters;
use crate::problem::Problem;
use crate::server::State;

/// How much of a form is read at a time.
const FORM_PIECE: u64 = 256 << 10;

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
    let part = part(&head.uri)?;
    let base = match &part {
        GraphSelection::Named(iri) => Some(iri.clone()),
        _ => own_url(&server, &head).map(|url| url.into_string()),
    };
    let boundary = text(&head.headers, header::CONTENT_TYPE).and_then(|media| multer::parse_boundary(media).ok());
    let format = if boundary.is_some() { None } else { declared_format(&head.headers)? };
    let upload = Upload { store, part, replaces: head.method == Method::PUT, format, base };
    let mut body = server.receive(&head.headers, body, server.upload_limit()).await?;
    let response = server.transfer(move |federation, reply| {
        let uploaded = match boundary {
            Some(boundary) => {
                let files = body.read_within_limit(|form| reply.block_on(form_files(form, boundary, federation)))?;
                federation.importer().upload_all(&upload, files)?
            }
            None => federation.importer().upload_all(&upload, [body.reader()])?,
        };
        uploaded.warnings.iter().for_each(|warning| reply.hint(warning));
        if let Some(sign) = uploaded.sign_of_version {
            reply.hint(&format!(
                "the store seems to have had a version of this already ({sign}), and now has both merged; to drop the old one, PUT all that should stay, or use `confed load --replace`"
            ));
        }
        reply.status(if uploaded.is_new { StatusCode::CREATED } else { StatusCode::NO_CONTENT });
        Ok(())
    });
    Ok(response.await)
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
        (None, None) if uri.query().is_none_or(str::is_empty) => Ok(GraphSelection::Dataset),
        _ => Err(Problem::bad_request("say `?default` or `?graph=IRI`, or nothing for the whole dataset")),
    }
}

/// `None` for the generic media types that clients send by default. The format is then detected from the content.
fn declared_format(headers: &HeaderMap) -> Result<Option<RdfFormat>, Problem> {
    let generic = ["application/octet-stream", "application/x-www-form-urlencoded", "text/plain", "application/gzip"];
    let Some(media) = content_type(headers).filter(|media| !generic.contains(&media.as_str())) else {
        return Ok(None);
    };
    match Format::FOR_GRAPHS.iter().find(|format| format.media_types().contains(&media.as_str())) {
        Some(Format::Graph(format)) => Ok(Some(*format)),
        _ => {
            let known: Vec<_> = Format::FOR_GRAPHS.iter().map(|format| format.media_types()[0]).collect();
            Err(Problem::new(
                StatusCode::UNSUPPORTED_MEDIA_TYPE,
                format!("{media:?} is no RDF format; send one of {}", known.join(", ")),
            ))
        }
    }
}

/// The fields of a `multipart/form-data` body.
async fn form_files(
    body: &mut (dyn Read + Send),
    boundary: String,
    federation: &Federation,
) -> Result<Vec<Chunks>, Problem> {
    let mut pieces = std::iter::from_fn(|| {
        let mut piece = Vec::new();
        body.take(FORM_PIECE).read_to_end(&mut piece).map(|len| (len > 0).then_some(piece)).transpose()
    });
    // multer takes all that is ready, so every other call has nothing.
    let mut is_ready = false;
    let stream = futures_util::stream::poll_fn(move |task| {
        is_ready = !is_ready;
        task.waker().wake_by_ref();
        if is_ready { Poll::Ready(pieces.next()) } else { Poll::Pending }
    });
    let unreadable = |error| Problem::bad_request(format!("the form cannot be read: {error}"));
    let (mut form, mut files) = (multer::Multipart::new(stream, boundary), Vec::new());
    while let Some(mut field) = form.next_field().await.map_err(unreadable)? {
        let mut file = Receiver::new(federation);
        while let Some(chunk) = field.chunk().await.map_err(unreadable)? {
            file.push(chunk)?;
        }
        files.push(file.finish()?);
    }
    Ok(files)
}
