//! The `Confed-Hint` header, and the hints about parameters that a route does not know.

use axum::extract::{MatchedPath, Request};
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderValue};
use axum::middleware::Next;
use axum::response::Response;
use confed_store::wording::nearest;

use crate::headers::escaped;
use crate::parameters::{FORMAT_PARAMETERS, Parameters};

const HEADER: &str = "confed-hint";

/// In bytes, for one hint and for all. Proxies refuse more than 4 KiB of headers.
const MAX_HINT_BYTES: usize = 1000;
const MAX_TOTAL_BYTES: usize = 3000;

const MAX_UNKNOWN_PARAMETERS: usize = 5;

const QUERY_PARAMETERS: [&str; 7] =
    ["query", "without", "default-graph-uri", "named-graph-uri", "timeout", "engine", "partial"];
const UPDATE_PARAMETERS: [&str; 5] = ["update", "using-graph-uri", "using-named-graph-uri", "timeout", "engine"];

pub(crate) fn add(headers: &mut HeaderMap, hint: &str) {
    // Browsers join the headers of one name with a comma and one space, so a hint's own commas get two.
    let mut text = escaped(&hint[..hint.floor_char_boundary(MAX_HINT_BYTES)].replace('…', "...")).replace(", ", ",  ");
    text.truncate(MAX_HINT_BYTES);
    let used: usize = headers.get_all(HEADER).iter().map(HeaderValue::len).sum();
    if let Some(value) = HeaderValue::try_from(text).ok().filter(|value| used + value.len() <= MAX_TOTAL_BYTES) {
        headers.append(HEADER, value);
    }
}

/// The hint that a header holds.
pub fn read_hint(header: &str) -> String {
    let header = header.replace(",  ", ", ");
    let (mut parts, mut text) = (header.split("\\u{"), String::new());
    text.extend(parts.next());
    for part in parts {
        let escape = part
            .split_once('}')
            .and_then(|(code, rest)| Some((char::from_u32(u32::from_str_radix(code, 16).ok()?)?, rest)));
        text += &escape.map_or_else(|| format!("\\u{{{part}"), |(c, rest)| format!("{c}{rest}"));
    }
    text
}

fn route(extensions: &axum::http::Extensions) -> &str {
    extensions.get::<MatchedPath>().map_or("", MatchedPath::as_str)
}

/// The unknown parameters of a SPARQL Protocol request, which may be in a form as well as in the URL.
pub(crate) fn about_call(head: &Parts, parameters: &Parameters) -> Vec<String> {
    let known = match route(&head.extensions) {
        "/explain" => [&QUERY_PARAMETERS[..], &["store", "analyze"]].concat(),
        "/sources" => [&QUERY_PARAMETERS[..], &["store"]].concat(),
        "/stores/{name}/index" => vec!["format", "all", "patterns", "labels", "timeout"],
        "/search" => vec!["q", "limit", "format", "store", "without", "timeout"],
        "/labels" => vec!["iri", "timeout"],
        "/links" => vec!["format", "near", "whole", "store", "without", "timeout"],
        _ if parameters.all("update").next().is_some() => UPDATE_PARAMETERS.to_vec(),
        _ => [&QUERY_PARAMETERS[..], &FORMAT_PARAMETERS].concat(),
    };
    unknown(parameters, &known)
}

/// Middleware for the routes that take parameters from the URL only.
pub(crate) async fn hint_at_unknown_parameters(request: Request, next: Next) -> Response {
    let known: Option<&[&str]> = match route(request.extensions()) {
        "/stores/{name}/data" => Some(&["graph", "default", "lenient", "nonempty"]),
        "/stores/{name}/refresh" => Some(&["force", "changes"]),
        "/stores" => Some(&["check"]),
        "/stores/{name}" | "/prefixes" | "/paths" | "/backup" | "/metrics" => Some(&[]),
        _ => None,
    };
    let hints = known.and_then(|known| Some(unknown(&Parameters::of(request.uri()).ok()?, known)));
    let mut response = next.run(request).await;
    hints.iter().flatten().for_each(|hint| add(response.headers_mut(), hint));
    response
}

fn unknown(parameters: &Parameters, known: &[&str]) -> Vec<String> {
    let takes_sparql = known.contains(&"query") || known.contains(&"update");
    let is_known = |name: &&str| known.contains(name) || takes_sparql && name.starts_with('$');
    let mut names: Vec<&str> = parameters.names().filter(|name| !is_known(name)).collect();
    names.sort_unstable();
    names.dedup();
    let hint = |name: &str| {
        let advice =
            nearest(name, known.iter().copied()).map_or(String::new(), |known| format!("; did you mean `{known}`?"));
        format!("the parameter `{}` is unknown here and was ignored{advice}", &name[..name.floor_char_boundary(100)])
    };
    names.into_iter().take(MAX_UNKNOWN_PARAMETERS).map(hint).collect()
}
