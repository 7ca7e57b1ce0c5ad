//! A request's body, received whole before any work starts, so that a slow client holds no lock and no thread.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use axum::body::Bytes;
use axum::extract::Request;
use axum::http::{HeaderMap, StatusCode, header};
use flate2::read::{MultiGzDecoder, ZlibDecoder};
use futures_util::StreamExt;

use crate::Server;
use crate::headers::text;
use crate::problem::Problem;

/// A size in bytes, and the setting that it comes from.
#[derive(Clone, Copy)]
pub(crate) struct Limit(u64, &'static str);

impl Limit {
    fn check(self, bytes: u64) -> Result<(), Problem> {
        let Self(limit, setting) = self;
        let refusal = || {
            Problem::new(
                StatusCode::PAYLOAD_TOO_LARGE,
                format!("the request has more than {limit} bytes; send less, or raise limits.{setting}"),
            )
        };
        if bytes > limit { Err(refusal()) } else { Ok(()) }
    }
}

#[derive(Clone, Copy)]
enum Encoding {
    Plain,
    Gzip,
    Deflate,
}

pub(crate) struct Body {
    chunks: Chunks,
    encoding: Encoding,
    limit: Limit,
}

/// Frees each chunk as it is read.
struct Chunks {
    queue: VecDeque<Bytes>,
    /// What was added to the server's count of buffered bytes.
    counted: u64,
    server: Arc<Server>,
}

impl Server {
    pub fn text_limit(&self) -> Limit {
        Limit(self.federation.limits().query_size as u64, "query_size")
    }

    pub fn upload_limit(&self) -> Limit {
        Limit(self.federation.limits().upload_size, "upload_size")
    }

    /// The body of a write, which is not read unless its sender may write.
    pub async fn receive_write(self: &Arc<Self>, request: Request, limit: Limit) -> Result<Body, Problem> {
        let (head, body) = request.into_parts();
        self.may_write(&head.headers)?;
        self.receive(&head.headers, body, limit).await
    }

    pub async fn receive(
        self: &Arc<Self>,
        headers: &HeaderMap,
        body: axum::body::Body,
        limit: Limit,
    ) -> Result<Body, Problem> {
        let encoding = match text(headers, header::CONTENT_ENCODING).map(str::to_lowercase).as_deref() {
            None | Some("identity") => Encoding::Plain,
            Some("gzip" | "x-gzip") => Encoding::Gzip,
            Some("deflate") => Encoding::Deflate,
            Some(other) => {
                return Err(Problem::new(
                    StatusCode::UNSUPPORTED_MEDIA_TYPE,
                    format!("Content-Encoding may be gzip or deflate, not {other:?}"),
                ));
            }
        };
        limit.check(text(headers, header::CONTENT_LENGTH).and_then(|length| length.parse().ok()).unwrap_or(0))?;
        let limits = self.federation.limits();
        let mut stream = body.into_data_stream();
        let mut chunks = Chunks { queue: VecDeque::new(), counted: 0, server: self.clone() };
        let stalled = |_| Problem::new(StatusCode::REQUEST_TIMEOUT, "the request's body stopped coming");
        while let Some(chunk) = tokio::time::timeout(limits.query_time, stream.next()).await.map_err(stalled)? {
            let chunk =
                chunk.map_err(|error| Problem::bad_request(format!("the request's body is cut off: {error}")))?;
            chunks.counted += chunk.len() as u64;
            let others = self.buffered.fetch_add(chunk.len() as u64, Relaxed);
            limit.check(chunks.counted)?;
            if others > limit.0.max(limits.total_memory as u64) {
                return Err(Problem::new(StatusCode::SERVICE_UNAVAILABLE, "too many uploads are under way; try again"));
            }
            chunks.queue.push_back(chunk);
        }
        Ok(Body { chunks, encoding, limit })
    }
}

impl Body {
    /// Decompressed. The reader has to keep to the limit itself.
    pub fn reader(self) -> Box<dyn Read + Send> {
        match self.encoding {
            Encoding::Plain => Box::new(self.chunks),
            Encoding::Gzip => Box::new(MultiGzDecoder::new(self.chunks)),
            Encoding::Deflate => Box::new(ZlibDecoder::new(self.chunks)),
        }
    }

    pub fn bytes(self) -> Result<Vec<u8>, Problem> {
        let (limit, mut bytes) = (self.limit, Vec::with_capacity(self.chunks.counted as usize));
        let read = self.reader().take(limit.0.saturating_add(1)).read_to_end(&mut bytes);
        read.map_err(|error| Problem::bad_request(format!("the request's body cannot be decompressed: {error}")))?;
        limit.check(bytes.len() as u64).map(|()| bytes)
    }

    /// As UTF-8, or as UTF-16 after a byte-order mark.
    pub fn text(self) -> Result<String, Problem> {
        let bytes = self.bytes()?;
        if bytes.starts_with(&[0xff, 0xfe]) || bytes.starts_with(&[0xfe, 0xff]) {
            return confed_store::load::decode_text(&bytes, "the request")
                .map_err(|error| Problem::bad_request(error.to_string()));
        }
        String::from_utf8(bytes)
            .map_err(|error| Problem::bad_request(format!("the request's body is not UTF-8: {error}")))
    }
}

impl Read for Chunks {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.queue.pop_front_if(|chunk| chunk.is_empty()).is_some() {}
        let Some(chunk) = self.queue.front_mut() else { return Ok(0) };
        let part = chunk.split_to(chunk.len().min(buffer.len()));
        buffer[..part.len()].copy_from_slice(&part);
        Ok(part.len())
    }
}

impl Drop for Chunks {
    fn drop(&mut self) {
        self.server.buffered.fetch_sub(self.counted, Relaxed);
    }
}
