//! The documents of an upload: its body, or the files of a form, each with its format.

use std::io::Read;
use std::task::Poll;

use axum::http::{HeaderMap, StatusCode, header};
use confed_query::{Federation, Format, UploadPart};
use confed_store::grammar::is_plain_iri;
use confed_store::load;

use crate::body::{Chunks, Receiver};
use crate::headers::{charset, content_type, text};
use crate::problem::Problem;

/// How much of a form is read at a time.
const FORM_PIECE: u64 = 256 << 10;

const TABLES: [(&str, char); 2] = [("text/csv", ','), ("text/tab-separated-values", '\t')];

fn table_format(media: &str) -> Option<load::Format> {
    TABLES.iter().find(|table| table.0 == media).map(|table| load::Format::Table(table.1))
}

/// The generic media types that clients send by default leave the format to the content.
pub(crate) fn declared_format(headers: &HeaderMap) -> Result<load::Format, Problem> {
    let generic = ["application/octet-stream", "application/x-www-form-urlencoded", "text/plain", "application/gzip"];
    let Some(media) = content_type(headers).filter(|media| !generic.contains(&media.as_str())) else {
        return Ok(load::Format::Unknown);
    };
    if let Some(table) = table_format(&media) {
        return Ok(table);
    }
    match Format::FOR_GRAPHS.iter().find(|format| format.media_types().contains(&media.as_str())) {
        Some(Format::Graph(format)) => Ok(load::Format::Declared(*format)),
        _ => {
            let known: Vec<_> = Format::FOR_GRAPHS
                .iter()
                .map(|format| format.media_types()[0])
                .chain(TABLES.map(|table| table.0))
                .collect();
            Err(Problem::new(
                StatusCode::UNSUPPORTED_MEDIA_TYPE,
                format!("{media:?} is no RDF format and no table; send one of {}", known.join(", ")),
            ))
        }
    }
}

/// The fields of a `multipart/form-data` body. A field's `Content-Location` takes the place of `base`.
pub(crate) async fn form_files(
    body: &mut (dyn Read + Send),
    boundary: String,
    base: Option<&str>,
    federation: &Federation,
) -> Result<Vec<UploadPart<Chunks>>, Problem> {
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
        let mut part = UploadPart::of(file.finish()?);
        if let Some(name) = field.file_name().filter(|name| !name.is_empty()) {
            (part.name, part.format) = (name.chars().take(200).collect(), load::Format::by_name(name));
        }
        if let load::Format::Unknown = part.format {
            part.format = content_type(field.headers()).and_then(|media| table_format(&media)).unwrap_or_default();
        }
        let location = text(field.headers(), header::CONTENT_LOCATION).filter(|iri| is_plain_iri(iri));
        files.push(UploadPart {
            base: location.or(base).map(str::to_owned),
            charset: charset(field.headers()),
            ..part
        });
    }
    Ok(files)
}
