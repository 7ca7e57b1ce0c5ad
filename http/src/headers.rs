//! Reads a request's headers, and escapes text for those of a response.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};

use axum::http::{HeaderMap, HeaderName, header};

/// A value that is not ASCII reads as `?`, so that no access check mistakes it for a missing header.
pub(crate) fn text(headers: &HeaderMap, name: impl header::AsHeaderName) -> Option<&str> {
    headers.get(name).map(|value| value.to_str().unwrap_or("?"))
}

/// The items of a comma-separated header, which may be spread over several lines.
pub(crate) fn items(headers: &HeaderMap, name: HeaderName) -> impl Iterator<Item = &str> {
    let lines = headers.get_all(name).into_iter().filter_map(|line| line.to_str().ok());
    lines.flat_map(|line| line.split(',')).map(str::trim)
}

/// In lower case and without parameters.
pub(crate) fn content_type(headers: &HeaderMap) -> Option<String> {
    text(headers, header::CONTENT_TYPE)?.split(';').next().map(|media| media.trim().to_lowercase())
}

pub(crate) fn charset(headers: &HeaderMap) -> Option<String> {
    let mut parameters = text(headers, header::CONTENT_TYPE)?.split(';').filter_map(|part| part.split_once('='));
    let (_, label) = parameters.find(|(name, _)| name.trim().eq_ignore_ascii_case("charset"))?;
    Some(label.trim().trim_matches('"').to_owned())
}

/// Whatever is not printable ASCII becomes `\u{…}`.
pub(crate) fn escaped(text: &str) -> String {
    text.chars().map(|c| if matches!(c, ' '..='~') { c.to_string() } else { c.escape_unicode().to_string() }).collect()
}

pub(crate) fn etag(content: impl Hash) -> String {
    format!("\"{:016x}\"", BuildHasherDefault::<DefaultHasher>::new().hash_one(content))
}

/// Whether `If-Match` or `If-None-Match` lists the tag. A proxy that compresses makes it a weak one.
pub(crate) fn matches_etag(headers: &HeaderMap, name: HeaderName, tag: &str) -> bool {
    items(headers, name).any(|known| [tag, "*"].contains(&known.trim_start_matches("W/")))
}
