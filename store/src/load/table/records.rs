//! Cuts a text into records, as [RFC 4180](https://www.rfc-editor.org/rfc/rfc4180) does, with any separator and line ends.
//!
//! The csv crate would take a quote that is never closed for a cell with the rest of the file in it. Nor does it tell which
//! cells were quoted, and only those keep the spaces around them.

use std::io::BufRead;

use encoding_rs::WINDOWS_1252;

use super::TableFault;
use crate::load::error::{Fault, Position};

/// A row that has some text.
#[derive(Default)]
pub(super) struct Record {
    /// Where it starts, from 1.
    pub line: u64,
    /// Whether an empty row comes just before it.
    pub follows_gap: bool,
    text: String,
    ends: Vec<usize>,
}

impl Record {
    pub fn cells(&self) -> impl Iterator<Item = &str> {
        self.ends.iter().scan(0, |start, &end| Some(&self.text[std::mem::replace(start, end)..end]))
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// The number of lines that it takes.
    pub fn lines(&self) -> usize {
        1 + self.text.matches('\n').count()
    }

    /// The number of its cells that are not empty.
    pub fn filled(&self) -> usize {
        self.cells().filter(|cell| !cell.is_empty()).count()
    }

    /// The number of its cells up to the last that is not empty.
    pub fn extent(&self) -> usize {
        self.ends.partition_point(|&end| end < self.text.len()) + 1
    }
}

pub(super) struct Records<R> {
    lines: Lines<R>,
    separator: char,
}

impl<R: BufRead> Records<R> {
    pub fn new(source: R, separator: char) -> Self {
        let lines = Lines { source, bytes: Vec::new(), text: String::new(), number: 0, encoding: Seen::Ascii };
        Self { lines, separator }
    }

    /// The lines before this one need not be records.
    pub fn skip_to(&mut self, line: u64) -> Result<(), Fault> {
        while self.lines.number + 1 < line && self.lines.advance()? {}
        Ok(())
    }

    /// The first line that was not UTF-8.
    pub fn legacy_line(&self) -> Option<u64> {
        if let Seen::Legacy(line) = self.lines.encoding { Some(line) } else { None }
    }

    /// Reads the record that starts on the present line.
    fn record(&mut self, follows_gap: bool) -> Result<Record, Fault> {
        let (mut record, mut at) = (Record { line: self.lines.number, follows_gap, ..Record::default() }, 0);
        loop {
            let rest = &self.lines.text[at..];
            let plain = rest.split(self.separator).next().unwrap_or_default();
            at += if plain.trim_start().starts_with('"') && !is_quotation(plain) {
                at = self.quoted(at + plain.len() - plain.trim_start().len() + 1, &mut record.text)?;
                let after = self.lines.text[at..].split(self.separator).next().unwrap_or_default();
                if !after.trim().is_empty() {
                    return Err(Position::line(record.line).fault(TableFault::AfterQuote(self.lines.number)));
                }
                after.len()
            } else {
                record.text += plain.trim();
                plain.len()
            };
            record.ends.push(record.text.len());
            if at == self.lines.text.len() {
                return Ok(record);
            }
            at += self.separator.len_utf8();
        }
    }

    /// Reads a cell from after its opening quote. Gives the position after the closing one, in the line that it has come to.
    fn quoted(&mut self, mut at: usize, cell: &mut String) -> Result<usize, Fault> {
        let opened = Position::line(self.lines.number);
        loop {
            let rest = &self.lines.text[at..];
            let Some((before, after)) = rest.split_once('"') else {
                cell.extend([rest, "\n"]);
                at = 0;
                if self.lines.advance()? {
                    continue;
                }
                return Err(opened.fault(TableFault::OpenQuote));
            };
            *cell += before;
            at += before.len() + 1;
            if !after.starts_with('"') {
                return Ok(at);
            }
            cell.push('"');
            at += 1;
        }
    }
}

/// Whether the cell only starts with some quoted words, as `"Long" QT` does where a program quotes nothing.
fn is_quotation(cell: &str) -> bool {
    let after_first = cell.trim().strip_prefix('"').and_then(|rest| rest.split_once('"'));
    after_first.is_some_and(|(_, after)| !after.is_empty() && !after.starts_with('"'))
}

impl<R: BufRead> Iterator for Records<R> {
    type Item = Result<Record, Fault>;

    fn next(&mut self) -> Option<Self::Item> {
        let mut follows_gap = false;
        loop {
            match self.lines.advance().and_then(|has_line| has_line.then(|| self.record(follows_gap)).transpose()) {
                Ok(Some(record)) if record.text.trim().is_empty() => follows_gap = true,
                other => return other.transpose(),
            }
        }
    }
}

/// What the first line with more than ASCII was in, and which line that is.
#[derive(Clone, Copy)]
enum Seen {
    Ascii,
    Utf8(u64),
    Legacy(u64),
}

struct Lines<R> {
    source: R,
    bytes: Vec<u8>,
    /// The present line, without its end.
    text: String,
    number: u64,
    encoding: Seen,
}

impl<R: BufRead> Lines<R> {
    /// Gives whether there is another line.
    fn advance(&mut self) -> Result<bool, Fault> {
        if !self.read().map_err(|error| Position::line(self.number + 1).fault(error))? {
            return Ok(false);
        }
        self.number += 1;
        let as_utf8 = str::from_utf8(&self.bytes).ok();
        if matches!(self.encoding, Seen::Ascii) && !self.bytes.is_ascii() {
            self.encoding = if as_utf8.is_some() { Seen::Utf8(self.number) } else { Seen::Legacy(self.number) };
        }
        self.text.clear();
        match (self.encoding, as_utf8) {
            // Files that were joined end to end have a byte-order mark each, and DOS ended a file with Ctrl-Z.
            (Seen::Ascii | Seen::Utf8(_), Some(text)) => self.text += text.trim_start_matches(['\u{feff}', '\u{1a}']),
            (Seen::Utf8(line), None) => return Err(Position::line(self.number).fault(TableFault::MixedEncodings(line))),
            _ => self.text += &WINDOWS_1252.decode_without_bom_handling(&self.bytes).0,
        }
        Ok(true)
    }

    fn read(&mut self) -> std::io::Result<bool> {
        self.bytes.clear();
        loop {
            let buffer = self.source.fill_buf()?;
            let (length, end) = (buffer.len(), memchr::memchr2(b'\n', b'\r', buffer));
            self.bytes.extend_from_slice(&buffer[..end.unwrap_or(length)]);
            let is_return = end.is_some_and(|end| buffer[end] == b'\r');
            self.source.consume(end.map_or(length, |end| end + 1));
            if is_return && self.source.fill_buf()?.starts_with(b"\n") {
                self.source.consume(1);
            }
            if end.is_some() || length == 0 {
                return Ok(end.is_some() || !self.bytes.is_empty());
            }
        }
    }
}
