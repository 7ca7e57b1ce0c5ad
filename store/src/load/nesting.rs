//! Refuses JSON that is nested deeply enough to exhaust the JSON-LD parser's stack.

use std::io::{self, Read};

use super::Cause;
use super::decode::Bytes;

const MAX_DEPTH: usize = 512;

pub(super) struct JsonDepth<'a> {
    text: Bytes<'a>,
    depth: usize,
    is_in_string: bool,
    is_escaped: bool,
}

impl<'a> JsonDepth<'a> {
    pub fn new(text: Bytes<'a>) -> Self {
        Self { text, depth: 0, is_in_string: false, is_escaped: false }
    }
}

impl Read for JsonDepth<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.text.read(buffer)?;
        for byte in &buffer[..count] {
            match byte {
                _ if self.is_escaped => self.is_escaped = false,
                b'"' => self.is_in_string = !self.is_in_string,
                _ if self.is_in_string => self.is_escaped = *byte == b'\\',
                b'{' | b'[' if self.depth == MAX_DEPTH => return Err(io::Error::other(Cause::TooDeep(MAX_DEPTH))),
                b'{' | b'[' => self.depth += 1,
                b'}' | b']' => self.depth = self.depth.saturating_sub(1),
                _ => {}
            }
        }
        Ok(count)
    }
}
