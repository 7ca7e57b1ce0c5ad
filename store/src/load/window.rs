//! A sliding window over a stream of text, for a parser's lookahead. It tracks its line and column.

use std::io::{self, BufRead, Read};

use super::error::Position;
use super::sink::Locate;
use super::stream::Bytes;

const REFILL: u64 = 64 << 10;

pub(super) struct Window<'a> {
    /// `None` once it has ended or failed.
    source: Option<Bytes<'a>>,
    failure: Option<io::Error>,
    bytes: Vec<u8>,
    /// The first byte that is not consumed.
    start: usize,
    /// The byte that `position` belongs to. It catches up with `start` only when someone asks.
    counted_to: usize,
    position: Position,
    is_after_return: bool,
}

impl<'a> Window<'a> {
    pub fn new(source: Bytes<'a>) -> Self {
        Self { source: Some(source), ..Self::over(Vec::new(), 1) }
    }

    /// For a text that is in memory, and starts at this line of its document.
    pub fn over(bytes: Vec<u8>, line: u64) -> Self {
        let position = Position { line: Some(line), column: Some(1) };
        Self { source: None, failure: None, bytes, start: 0, counted_to: 0, position, is_after_return: false }
    }

    /// `None` at the end of the text. [`Self::check`] tells whether that end was a failure.
    #[inline]
    pub fn get(&mut self, offset: usize) -> Option<u8> {
        match self.bytes.get(self.start + offset) {
            Some(&byte) => Some(byte),
            None => self.refill_to(offset),
        }
    }

    #[cold]
    fn refill_to(&mut self, offset: usize) -> Option<u8> {
        while self.start + offset >= self.bytes.len() {
            let mut source = self.source.take()?;
            self.position();
            self.bytes.drain(..self.start);
            (self.start, self.counted_to) = (0, 0);
            match source.by_ref().take(REFILL).read_to_end(&mut self.bytes) {
                Ok(0) => {}
                Ok(_) => self.source = Some(source),
                Err(error) => self.failure = Some(error),
            }
        }
        Some(self.bytes[self.start + offset])
    }

    /// The offset of the first byte from `offset` on that is not `wanted`, or that of the end.
    #[inline]
    pub fn skip_while(&mut self, mut offset: usize, wanted: impl Fn(u8) -> bool) -> usize {
        while self.get(offset).is_some() {
            let rest = &self.bytes[self.start + offset..];
            match rest.iter().position(|&byte| !wanted(byte)) {
                Some(found) => return offset + found,
                None => offset += rest.len(),
            }
        }
        offset
    }

    pub fn has(&mut self, offset: usize, text: &[u8]) -> bool {
        text.iter().zip(offset..).all(|(&byte, offset)| self.get(offset) == Some(byte))
    }

    /// The offset just after the next `text`.
    pub fn find_end(&mut self, mut offset: usize, text: &[u8]) -> Option<usize> {
        while !self.has(offset, text) {
            self.get(offset)?;
            offset = self.skip_while(offset + 1, |byte| byte != text[0]);
        }
        Some(offset + text.len())
    }

    /// Bytes that have been looked at.
    #[inline]
    pub fn slice(&self, from: usize, to: usize) -> &[u8] {
        &self.bytes[self.start + from..self.start + to]
    }

    pub fn check(&mut self) -> io::Result<()> {
        self.failure.take().map_or(Ok(()), Err)
    }
}

impl Locate for Window<'_> {
    /// The position of the first byte that is not consumed.
    fn position(&mut self) -> Position {
        let (passed, mut line_start) = (&self.bytes[self.counted_to..self.start], 0);
        for end in memchr::memchr2_iter(b'\n', b'\r', passed) {
            let is_after_return = end.checked_sub(1).map_or(self.is_after_return, |before| passed[before] == b'\r');
            let ends_line = passed[end] == b'\r' || !is_after_return;
            self.position =
                Position { line: self.position.line.map(|line| line + u64::from(ends_line)), column: Some(1) };
            line_start = end + 1;
        }
        let characters = passed[line_start..].iter().filter(|&&byte| byte & 0xC0 != 0x80).count();
        self.position.column = self.position.column.map(|column| column + characters as u64);
        self.is_after_return = passed.last().map_or(self.is_after_return, |&byte| byte == b'\r');
        self.counted_to = self.start;
        self.position
    }
}

impl Read for Window<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}

impl BufRead for Window<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.get(0).is_none() {
            self.check()?;
        }
        Ok(&self.bytes[self.start..])
    }

    #[inline]
    fn consume(&mut self, count: usize) {
        self.start += count;
    }
}
