//! A plain GET, for `LOAD` and for JSON-LD contexts.

use std::sync::Arc;

use reqwest::header::{ACCEPT, LINK};
use url::Url;

use crate::host::Host;
use crate::network::{Reply, Request, wait};
use crate::settings::TIMEOUT;
use crate::{AllowList, KeepGoing, RemoteError};

const JSON_LD: &str = "application/ld+json";

#[derive(Debug)]
pub struct Document {
    /// Where the redirects led, and so the base of relative IRIs.
    pub url: String,
    pub media_type: Option<String>,
    pub body: Vec<u8>,
    /// Where a `Link` header says that its JSON-LD is.
    alternate: Option<Url>,
}

/// Neither `url` nor any redirect is followed to a host that is not `allowed`.
pub fn fetch_document(
    url: &str,
    accept: &str,
    allowed: &Arc<AllowList>,
    max_bytes: u64,
    keep_going: KeepGoing<'_>,
) -> Result<Document, RemoteError> {
    let url = Url::parse(url).map_err(|_| RemoteError::NotHttp(url.to_owned()))?;
    allowed.admit(&url)?;
    let attempt = async || {
        let request = Request {
            url: url.clone(),
            form: None,
            headers: &|request, _, _| request.header(ACCEPT, accept),
            allowed: Some(allowed),
            max_bytes,
            has_begun_to_reply: &Arc::default(),
        };
        request.send().await
    };
    let reply = wait(Host::of(&url).send(|| TIMEOUT, Reply::is_busy, attempt), keep_going)??;
    if !reply.status.is_success() {
        return Err(reply.refusal("", str::to_owned));
    }
    Ok(Document {
        alternate: alternate(&reply),
        media_type: reply.media_type(),
        url: reply.url.into(),
        body: reply.body,
    })
}

/// As [`fetch_document`], but it follows [a link to an alternate](https://www.w3.org/TR/json-ld11/#alternate-document-location)
/// from a page that is not JSON, as schema.org has one.
pub fn fetch_json_ld(
    url: &str,
    allowed: &Arc<AllowList>,
    max_bytes: u64,
    keep_going: KeepGoing<'_>,
) -> Result<Document, RemoteError> {
    let accept = format!("{JSON_LD}, application/json;q=0.9, */*;q=0.1");
    let document = fetch_document(url, &accept, allowed, max_bytes, keep_going)?;
    let is_json = document.media_type.as_deref().is_some_and(|media| media.ends_with("json"));
    match document.alternate.as_ref().filter(|_| !is_json) {
        Some(alternate) => fetch_document(alternate.as_str(), &accept, allowed, max_bytes, keep_going),
        None => Ok(document),
    }
}

fn alternate(reply: &Reply) -> Option<Url> {
    let headers = reply.headers.get_all(LINK).into_iter().filter_map(|header| header.to_str().ok());
    let mut links = headers.flat_map(|header| header.split('<')).filter_map(|link| link.split_once('>'));
    let (target, _) = links.find(|(_, parameters)| {
        let has = |name: &str, wanted: &str| {
            let pairs = parameters.split([';', ',']).filter_map(|parameter| parameter.split_once('='));
            let values = pairs.filter(|(key, _)| key.trim().eq_ignore_ascii_case(name)).map(|(_, value)| value);
            values.flat_map(|value| value.split(['"', ' '])).any(|word| word.eq_ignore_ascii_case(wanted))
        };
        has("rel", "alternate") && has("type", JSON_LD)
    })?;
    reply.url.join(target).ok()
}
