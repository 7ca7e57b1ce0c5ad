//! From raw bytes to UTF-8. Compression, byte-order marks and encodings are all detected from the content.

use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::Path;

use confed_matrix::{Budget, Unlimited};
use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::compression::Compression;
use super::decompress::Decompressed;
use super::error::{Fault, Position};
use super::stream::{Bytes, Metered};
use super::{Cause, LoadError};

/// How much of a document is looked at to recognize it.
pub(super) const HEAD: u64 = 32 << 10;

/// The start of the text, and all of it. `usual` is the encoding of a text that shows no other.
pub(super) fn to_utf8<'a>(
    bytes: impl Read + Send + 'a,
    usual: &'static Encoding,
    max_bytes: u64,
    budget: &'a dyn Budget,
) -> Result<(Vec<u8>, Bytes<'a>), Cause> {
    let (head, mut bytes) = peek(Box::new(bytes))?;
    if let Some(compression) = Compression::of(&head) {
        bytes = Box::new(Decompressed::new(bytes, compression, budget));
    }
    let (head, mut plain) = peek(limited(bytes, max_bytes))?;
    let (encoding, mark) = encoding_of(&head, usual)?;
    plain.read_exact(&mut vec![0; mark])?;
    if encoding != UTF_8 {
        let decoder = Some(encoding.new_decoder_without_bom_handling());
        plain = Box::new(Transcoded { source: BufReader::new(plain), decoder, ready: Cursor::default() });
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
        to_utf8(bytes, UTF_8, 1 << 30, &Unlimited)?.1.read_to_end(&mut text)?;
        String::from_utf8(text).map_err(|error| {
            let valid = &error.as_bytes()[..error.utf8_error().valid_up_to()];
            Position::line(memchr::memchr_iter(b'\n', valid).count() as u64 + 1).fault(Cause::NotUtf8)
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
fn encoding_of(head: &[u8], usual: &'static Encoding) -> Result<(&'static Encoding, usize), Cause> {
    let unmarked = match head {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => return Err(Cause::NotUtf8),
        [1..0x80, 0, 1..=0xff, 0, ..] => UTF_16LE,
        [0, 1..0x80, 0, 1..=0xff, ..] => UTF_16BE,
        _ => match declared_encoding(head) {
            // The declaration could be read as ASCII, so one that says UTF-16 is left over from an earlier save.
            Some(label) => {
                Encoding::for_label(label.as_bytes()).ok_or(Cause::UnknownEncoding(label))?.output_encoding()
            }
            None => usual,
        },
    };
    Ok(Encoding::for_bom(head).unwrap_or((unmarked, 0)))
}

fn declared_encoding(head: &[u8]) -> Option<String> {
    let declaration = head.trim_ascii_start().strip_prefix(b"<?xml")?;
    let declaration = String::from_utf8_lossy(&declaration[..memchr::memchr(b'>', declaration)?]);
    Some(declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)?.to_owned())
}

fn limited(source: Bytes<'_>, max_bytes: u64) -> Bytes<'_> {
    let mut left = max_bytes;
    let on_read = move |count| {
        left = left.checked_sub(count as u64).ok_or(Cause::TooLarge(max_bytes))?;
        Ok(())
    };
    Box::new(Metered { source, on_read })
}

/// Text in another encoding, as UTF-8. Bytes that mean nothing in it are an error, and never become U+FFFD.
struct Transcoded<'a> {
    source: BufReader<Bytes<'a>>,
    /// `None` at the end.
    decoder: Option<Decoder>,
    ready: Cursor<String>,
}

impl Read for Transcoded<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.ready.read(buffer)?;
            let Some(decoder) = self.decoder.as_mut().filter(|_| count == 0 && !buffer.is_empty()) else {
                return Ok(count);
            };
            let bytes = self.source.fill_buf()?;
            let (mut text, is_last) = (String::with_capacity(3 * bytes.len() + 16), bytes.is_empty());
            let (outcome, taken) = decoder.decode_to_string_without_replacement(bytes, &mut text, is_last);
            if let DecoderResult::Malformed(..) = outcome {
                return Err(io::Error::other(Cause::Undecodable(decoder.encoding().name())));
            }
            self.source.consume(taken);
            self.ready = Cursor::new(text);
            self.decoder.take_if(|_| is_last);
        }
    }
}
