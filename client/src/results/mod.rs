//! Reading SPARQL results as servers write them, which is not always as the standard says.
//!
//! Blank-node labels, IRIs and literals are taken as they come. But the document must be whole: a server that runs
//! out of time often stops in the middle, or appends its complaint, under status 200.

mod json;
mod rows;
mod xml;

pub use rows::{Cell, Rows};
pub(crate) use rows::{STABLE_LABEL, key_of};

use crate::RemoteError;

pub(crate) fn parse(media_type: Option<String>, body: &[u8], variables: &[String]) -> Result<Rows, RemoteError> {
    let start = body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(body).trim_ascii_start();
    let read = match media_type.as_deref().unwrap_or("") {
        media if media.ends_with("json") => json::read,
        "application/sparql-results+xml" | "application/xml" | "text/xml" => xml::read,
        // These say nothing of the format, so the content does.
        "" | "text/plain" | "application/octet-stream" if start.starts_with(b"{") => json::read,
        "" | "text/plain" | "application/octet-stream"
            if start.starts_with(b"<?xml") || start.starts_with(b"<sparql") =>
        {
            xml::read
        }
        _ => {
            return Err(RemoteError::NotResults {
                content_type: media_type.unwrap_or_else(|| "no content type".into()),
            });
        }
    };
    let text = str::from_utf8(body).map_err(|error| RemoteError::Malformed(error.to_string()))?;
    let mut rows = Rows::new(variables.len());
    match read(text.trim_start_matches('\u{feff}'), variables, &mut rows) {
        Ok(()) => Ok(rows),
        Err(why) => Err(rows.rdf_12.map_or(RemoteError::Malformed(why), RemoteError::Rdf12)),
    }
}
