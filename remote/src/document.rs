//! A plain GET, for `LOAD` and for JSON-LD contexts.

use std::sync::Arc;

use reqwest::header::ACCEPT;
use url::Url;

use crate::network::{Request, wait};
use crate::{AllowList, KeepGoing, RemoteError};

#[derive(Debug)]
pub struct Document {
    /// Where the redirects led, and so the base of relative IRIs.
    pub url: String,
    pub media_type: Option<String>,
    pub body: Vec<u8>,
}

/// Neither `url` nor any redirect is followed to a host that is not `allowed`.
pub fn fetch_document(
    url: &str,
    accept: &str,
    allowed: &Arc<AllowList>,
    max_bytes: u64,
    keep_going: KeepGoing<'_>,
) -> Result<Document, RemoteError> {
    let request = Request {
        url: Url::parse(url).map_err(|_| RemoteError::NotHttp(url.to_owned()))?,
        form: None,
        headers: &|request, _| request.header(ACCEPT, accept),
        allowed: Some(allowed),
        max_bytes,
    };
    let reply = wait(request.send(), keep_going)??;
    if !reply.status.is_success() {
        return Err(reply.refusal(str::to_owned));
    }
    Ok(Document { media_type: reply.media_type(), url: reply.url.into(), body: reply.body })
}
