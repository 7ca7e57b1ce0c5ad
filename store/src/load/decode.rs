//! From the bytes that people have to UTF-8: compression, byte-order marks and encodings, all told by the content.

use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

use super::error::Fault;
use super::{Cause, LoadError};

/// How much of a document is looked at to recognize it.
const HEAD: u64 = 32 << 10;

pub(super) type Bytes<'a> = Box<dyn Read + Send + 'a>;

/// The start of the text, and all of it.
pub(super) fn to_utf8<'a>(bytes: impl Read + Send + 'a, max_bytes: u64) -> Result<(Vec<u8>, Bytes<'a>), Cause> {
    let (head, bytes) = peek(Box::new(bytes))?;
    let plain: Bytes = match head.as_slice() {
        [0x1f, 0x8b, ..] => Box::new(flate2::read::MultiGzDecoder::new(bytes)),
        [b'B', b'Z', b'h', b'1'..=b'9', 0x31 | 0x17, ..] => Box::new(bzip2::read::MultiBzDecoder::new(bytes)),
        [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Box::new(lzma_rust2::XzReader::new(BufReader::new(bytes), true)),
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            Box::new(Zstd { source: BufReader::new(bytes), frame: FrameDecoder::new() })
        }
        _ => bytes,
    };
    let (head, mut plain) = peek(Box::new(Limited { bytes: plain, left: max_bytes, max_bytes }))?;
    let (encoding, mark) = encoding_of(&head)?;
    plain.read_exact(&mut vec![0; mark])?;
    if encoding != UTF_8 {
        plain = Box::new(DecodeReaderBytesBuilder::new().encoding(Some(encoding)).build(plain));
    }
    Ok(peek(plain)?)
}

/// The text of a query, of rules or of a configuration, whichever way an editor saved it.
pub fn read_text(path: &Path) -> Result<String, LoadError> {
    let name = path.display().to_string();
    decode_text(&std::fs::read(path).map_err(|error| Fault::from(error).of(&name))?, &name)
}

/// As [`read_text`], for bytes that errors call `name`.
pub fn decode_text(bytes: &[u8], name: &str) -> Result<String, LoadError> {
    let read = || {
        let mut text = Vec::new();
        to_utf8(bytes, 1 << 30)?.1.read_to_end(&mut text)?;
        String::from_utf8(text).map_err(|error| {
            let valid = &error.as_bytes()[..error.utf8_error().valid_up_to()];
            Fault { line: Some(memchr::memchr_iter(b'\n', valid).count() as u64 + 1), ..Cause::NotUtf8.into() }
        })
    };
    read().map_err(|fault: Fault| fault.of(name))
}

fn peek(mut bytes: Bytes<'_>) -> io::Result<(Vec<u8>, Bytes<'_>)> {
    let mut head = Vec::new();
    bytes.by_ref().take(HEAD).read_to_end(&mut head)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(bytes))))
}

/// The encoding, and the length of the byte-order mark.
fn encoding_of(head: &[u8]) -> Result<(&'static Encoding, usize), Cause> {
    let unmarked = match head {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => return Err(Cause::NotUtf8),
        [1..0x80, 0, 1..=0xff, 0, ..] => UTF_16LE,
        [0, 1..0x80, 0, 1..=0xff, ..] => UTF_16BE,
        _ => match declared_encoding(head) {
            // The declaration could be read as ASCII, so one that says UTF-16 is left over from an earlier save.
            Some(label) => {
                Encoding::for_label(label.as_bytes()).ok_or(Cause::UnknownEncoding(label))?.output_encoding()
            }
            None => UTF_8,
        },
    };
    Ok(Encoding::for_bom(head).unwrap_or((unmarked, 0)))
}

fn declared_encoding(head: &[u8]) -> Option<String> {
    let declaration = head.trim_ascii_start().strip_prefix(b"<?xml")?;
    let declaration = String::from_utf8_lossy(&declaration[..memchr::memchr(b'>', declaration)?]);
    Some(declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)?.to_owned())
}

struct Limited<'a> {
    bytes: Bytes<'a>,
    left: u64,
    max_bytes: u64,
}

impl Read for Limited<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.bytes.read(buffer)?;
        let left = self.left.checked_sub(count as u64);
        self.left = left.ok_or_else(|| io::Error::other(Cause::TooLarge(self.max_bytes)))?;
        Ok(count)
    }
}

/// Reads every frame. The decoder's own reader ends after the first, and parallel compressors write many.
struct Zstd<'a> {
    source: BufReader<Bytes<'a>>,
    frame: FrameDecoder,
}

impl Read for Zstd<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.frame.can_collect() == 0 {
            if !self.frame.is_finished() {
                let blocks = BlockDecodingStrategy::UptoBytes(buffer.len());
                self.frame.decode_blocks(&mut self.source, blocks).map_err(io::Error::other)?;
            } else if self.source.fill_buf()?.is_empty() {
                return Ok(0);
            } else {
                match self.frame.reset(&mut self.source) {
                    Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                        length, ..
                    })) => {
                        io::copy(&mut self.source.by_ref().take(length.into()), &mut io::sink())?;
                    }
                    started => started.map_err(io::Error::other)?,
                }
            }
        }
        self.frame.read(buffer)
    }
}
