//! Decompressing gzip, bzip2, xz and zstd.
//!
//! Invariant: every checksum that a file has is compared, and a file that ends early is an error. Like the usual
//! tools, it reads all members of a file, and takes zeros after the last for padding.

use std::io::{self, BufRead, BufReader, Read};

use bzip2::bufread::BzDecoder;
use confed_matrix::{Budget, Reservation};
use flate2::bufread::GzDecoder;
use lzma_rust2::XzReader;
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

use super::Cause;
use super::compression::Compression;
use super::stream::Bytes;

/// What `zstd --long=31` asks for.
const MAX_WINDOW: u64 = 1 << 31;

type Source<'a> = BufReader<Bytes<'a>>;

pub(super) struct Decompressed<'a> {
    compression: Compression,
    budget: &'a dyn Budget,
    /// `None` at the end.
    member: Option<Member<'a>>,
}

enum Member<'a> {
    Gzip(Box<GzDecoder<Source<'a>>>),
    Bzip2(BzDecoder<Source<'a>>),
    Xz(Box<XzReader<Source<'a>>>),
    Zstd(Box<Frame<'a>>),
}

impl<'a> Decompressed<'a> {
    pub fn new(bytes: Bytes<'a>, compression: Compression, budget: &'a dyn Budget) -> Self {
        let mut reader = Self { compression, budget, member: None };
        reader.start(BufReader::with_capacity(64 << 10, bytes));
        reader
    }

    fn start(&mut self, source: Source<'a>) {
        self.member = Some(match self.compression {
            Compression::Gzip => Member::Gzip(Box::new(GzDecoder::new(source))),
            Compression::Bzip2 => Member::Bzip2(BzDecoder::new(source)),
            Compression::Xz => Member::Xz(Box::new(XzReader::new(source, false))),
            Compression::Zstd => Member::Zstd(Box::new(Frame::new(source, self.budget))),
        });
    }

    fn read_members(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(mut member) = self.member.take() {
            let count = match &mut member {
                Member::Gzip(reader) => reader.read(buffer),
                Member::Bzip2(reader) => reader.read(buffer),
                Member::Xz(reader) => reader.read(buffer),
                Member::Zstd(reader) => reader.read(buffer),
            }?;
            if count > 0 || buffer.is_empty() {
                self.member = Some(member);
                return Ok(count);
            }
            let mut source = match member {
                Member::Gzip(reader) => reader.into_inner(),
                Member::Bzip2(reader) => reader.into_inner(),
                Member::Xz(reader) => reader.into_inner(),
                Member::Zstd(reader) => reader.source,
            };
            if skip_padding(&mut source)? {
                self.start(source);
            }
        }
        Ok(0)
    }
}

impl Read for Decompressed<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.read_members(buffer).map_err(|error| match Cause::from(error) {
            Cause::Io(error) if error.raw_os_error().is_none() => {
                io::Error::other(Cause::Damaged { compression: self.compression, detail: error.to_string() })
            }
            other => io::Error::other(other),
        })
    }
}

/// Whether anything follows it.
fn skip_padding(source: &mut Source<'_>) -> io::Result<bool> {
    loop {
        let available = source.fill_buf()?;
        match available.iter().take_while(|&&byte| byte == 0).count() {
            0 => return Ok(!available.is_empty()),
            zeros => source.consume(zeros),
        }
    }
}

/// One zstd frame. The decoder computes its checksum, and leaves it to its caller to compare it.
struct Frame<'a> {
    source: Source<'a>,
    decoder: Option<FrameDecoder>,
    length: u64,
    budget: &'a dyn Budget,
    window: Reservation,
}

impl<'a> Frame<'a> {
    fn new(source: Source<'a>, budget: &'a dyn Budget) -> Self {
        Self { source, decoder: None, length: 0, budget, window: Reservation::default() }
    }

    /// `None` for a frame that holds no data.
    fn read_header(&mut self) -> io::Result<Option<FrameDecoder>> {
        let mut decoder = FrameDecoder::new();
        decoder.set_max_window_size(MAX_WINDOW);
        match decoder.reset(&mut self.source) {
            Ok(()) => Ok(Some(decoder)),
            Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame { length, .. })) => {
                let skipped = io::copy(&mut self.source.by_ref().take(length.into()), &mut io::sink())?;
                if skipped < length.into() { Err(io::ErrorKind::UnexpectedEof.into()) } else { Ok(None) }
            }
            Err(error) => Err(io::Error::other(error)),
        }
    }
}

impl Read for Frame<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        const STEP: usize = 128 << 10;
        if self.decoder.is_none() {
            self.decoder = self.read_header()?;
        }
        let Some(decoder) = &mut self.decoder else { return Ok(0) };
        while decoder.can_collect() == 0 && !decoder.is_finished() {
            // Nothing comes out until the window is full, and that may take gigabytes.
            let held = if self.length == 0 { self.window.bytes() + 2 * STEP } else { self.window.bytes() };
            self.window.resize(held, self.budget).map_err(|stopped| io::Error::other(Cause::from(stopped)))?;
            decoder
                .decode_blocks(&mut self.source, BlockDecodingStrategy::UptoBytes(STEP))
                .map_err(io::Error::other)?;
        }
        let count = decoder.read(buffer)?;
        self.length += count as u64;
        if count > 0 || buffer.is_empty() {
            return Ok(count);
        }
        self.window.clear(self.budget);
        if decoder.get_checksum_from_data().is_some_and(|stated| Some(stated) != decoder.get_calculated_checksum()) {
            return Err(io::Error::other("the checksum does not match"));
        }
        // A frame that does not state its length gives 0.
        if ![0, self.length].contains(&decoder.content_size()) {
            return Err(io::Error::other("the length does not match"));
        }
        Ok(0)
    }
}
