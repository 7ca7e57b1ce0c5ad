//! A request's body, received whole before any work starts, so that a slow client holds no lock and no thread.
//!
//! Invariant: its bytes count towards `total_memory`, both as received and once decompressed. Where there is a data
//! folder, a large upload waits in a scratch file instead.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::sync::Arc;

use axum::body::Bytes;
use axum::extract::Request;
use axum::http::{HeaderMap, StatusCode, header};
use confed_query::{Array, Budget, Cancel, DiskError, DiskFault, Federation, Space, Spool};
use flate2::read::{MultiGzDecoder, ZlibDecoder};
use futures_util::StreamExt;

use crate::headers::text;
use crate::problem::Problem;
use crate::server::Server;

/// A body up to this size stays in memory.
const SMALL_BODY: usize = 1 << 20;

/// A size in bytes, by the setting that it comes from.
#[derive(Clone, Copy)]
pub(crate) enum Limit {
    Text(u64),
    Upload(u64),
}

impl Limit {
    fn bytes(self) -> u64 {
        let (Self::Text(bytes) | Self::Upload(bytes)) = self;
        bytes
    }

    fn check(self, bytes: u64) -> Result<(), Problem> {
        let (limit, setting) = (self.bytes(), if let Self::Text(_) = self { "query_size" } else { "upload_size" });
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
pub(crate) struct Chunks {
    queue: VecDeque<Bytes>,
    budget: Arc<Budget>,
    /// Whether they are in memory, and so reserved.
    are_charged: bool,
}

/// Takes bytes as they come, and moves them to a scratch file once they are many.
pub(crate) struct Receiver {
    chunks: Chunks,
    /// Without a folder, they all stay in memory.
    space: Space,
    len: usize,
    spool: Option<Spool<u8>>,
}

struct Spooled(Array<u8>);

impl AsRef<[u8]> for Spooled {
    fn as_ref(&self) -> &[u8] {
        self.0.all()
    }
}

impl Receiver {
    pub fn new(federation: &Federation) -> Self {
        let chunks =
            Chunks { queue: VecDeque::new(), budget: federation.transfer_budget(Cancel::default()), are_charged: true };
        Self { chunks, space: federation.catalog().space(), len: 0, spool: None }
    }

    pub fn push(&mut self, chunk: Bytes) -> Result<(), Problem> {
        self.len += chunk.len();
        self.chunks.budget.reserve(chunk.len())?;
        self.chunks.queue.push_back(chunk);
        if self.len > SMALL_BODY && self.space.has_folder() {
            let spool = self.spool.get_or_insert_with(|| Spool::new(&self.space));
            for chunk in self.chunks.queue.drain(..) {
                self.chunks.budget.release(chunk.len());
                spool.extend(&chunk).map_err(|fault| failure(&self.space, fault))?;
            }
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Chunks, Problem> {
        if let Some(spool) = self.spool {
            let bytes = spool.finish().map_err(|fault| failure(&self.space, fault))?;
            (self.chunks.queue, self.chunks.are_charged) = ([Bytes::from_owner(Spooled(bytes))].into(), false);
        }
        Ok(self.chunks)
    }
}

fn failure(space: &Space, fault: DiskFault) -> DiskError {
    DiskError { folder: space.folder().to_owned(), fault }
}

impl Server {
    pub fn text_limit(&self) -> Limit {
        Limit::Text(self.federation.limits().query_size as u64)
    }

    pub fn upload_limit(&self) -> Limit {
        Limit::Upload(self.federation.limits().upload_size)
    }

    /// The body is not read unless its sender may administer.
    pub async fn receive_from_admin(&self, request: Request, limit: Limit) -> Result<Body, Problem> {
        let (head, body) = request.into_parts();
        self.may_administer(&head.headers)?;
        self.receive(&head.headers, body, limit).await
    }

    pub async fn receive(&self, headers: &HeaderMap, body: axum::body::Body, limit: Limit) -> Result<Body, Problem> {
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
        let (mut stream, mut length) = (body.into_data_stream(), 0);
        let mut receiver = Receiver::new(&self.federation);
        // A query has to work on a full disk, and is read into memory anyway.
        if let Limit::Text(_) = limit {
            receiver.space = Space::default();
        }
        let patience = |budget: &Budget| budget.time_left().min(self.federation.limits().query_time);
        let stalled = |_| {
            let message = "the request's body stopped coming, or took longer than limits.transfer_time";
            Problem::new(StatusCode::REQUEST_TIMEOUT, message)
        };
        while let Some(chunk) =
            tokio::time::timeout(patience(&receiver.chunks.budget), stream.next()).await.map_err(stalled)?
        {
            let chunk =
                chunk.map_err(|error| Problem::bad_request(format!("the request's body is cut off: {error}")))?;
            length += chunk.len() as u64;
            limit.check(length)?;
            receiver.push(chunk)?;
        }
        Ok(Body { chunks: receiver.finish()?, encoding, limit })
    }
}

impl Body {
    /// The decompressed body. The caller has to enforce the size limit.
    pub fn reader(&mut self) -> Box<dyn Read + Send + '_> {
        match self.encoding {
            Encoding::Plain => Box::new(&mut self.chunks),
            Encoding::Gzip => Box::new(MultiGzDecoder::new(&mut self.chunks)),
            Encoding::Deflate => Box::new(ZlibDecoder::new(&mut self.chunks)),
        }
    }

    /// Gives `read` the decompressed body. If that fails where the limit has cut it off, the limit is the error.
    pub fn read_within_limit<T>(
        &mut self,
        read: impl FnOnce(&mut (dyn Read + Send)) -> Result<T, Problem>,
    ) -> Result<T, Problem> {
        let limit = self.limit;
        let mut reader = self.reader().take(limit.bytes().saturating_add(1));
        read(&mut reader)
            .or_else(|problem| limit.check(limit.bytes().saturating_add(1) - reader.limit()).and(Err(problem)))
    }

    /// The decompressed body, charged to the memory budget until `self` is dropped.
    pub fn bytes(&mut self) -> Result<Vec<u8>, Problem> {
        const STEP: u64 = 1 << 20;
        let (limit, budget) = (self.limit, self.chunks.budget.clone());
        let mut bytes = Vec::with_capacity(self.chunks.queue.iter().map(Bytes::len).sum::<usize>().min(SMALL_BODY));
        let mut reader = self.reader();
        loop {
            let read = reader.by_ref().take(STEP).read_to_end(&mut bytes);
            match read
                .map_err(|error| Problem::bad_request(format!("the request's body cannot be decompressed: {error}")))?
            {
                0 => return Ok(bytes),
                count => limit.check(bytes.len() as u64).and_then(|()| Ok(budget.reserve(count)?))?,
            }
        }
    }

    /// As UTF-8, or as UTF-16 after a byte-order mark.
    pub fn text(&mut self) -> Result<String, Problem> {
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
        self.budget.release(if self.are_charged { part.len() } else { 0 });
        Ok(part.len())
    }
}
