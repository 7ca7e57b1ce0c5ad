//! For a lenient load of Turtle: keeps a string or an IRI that is never closed from swallowing the lines after it.
//!
//! It is replaced by a mark that no statement can have, so the parser gives up on that one statement and goes on.

use std::collections::VecDeque;

use oxrdfio::RdfFormat;

use super::Cause;
use super::filter::Filter;

#[derive(Default)]
pub(super) struct Mending {
    line: Vec<u8>,
    /// The quote of a long string that is open.
    long: Option<u8>,
}

impl Filter for Mending {
    fn take(&mut self, byte: u8, out: &mut VecDeque<u8>) {
        if byte == b'\n' || byte == b'\r' {
            self.pass_line(out);
            out.push_back(byte);
        } else {
            self.line.push(byte);
        }
    }

    fn end(&mut self, out: &mut VecDeque<u8>) -> Result<(), Cause> {
        self.pass_line(out);
        // There is no telling how much such a string has swallowed.
        self.long.map_or(Ok(()), |_| Err(Cause::CutOff(RdfFormat::Turtle)))
    }
}

impl Mending {
    fn pass_line(&mut self, out: &mut VecDeque<u8>) {
        if let Some(start) = self.unclosed() {
            let ends_statement = self.line.trim_ascii_end().ends_with(b".");
            self.line.truncate(start);
            self.line.extend(if ends_statement { &b" ! ."[..] } else { b" ! " });
        }
        out.extend(self.line.drain(..));
    }

    /// Where a short string or an IRI starts that the line does not close.
    fn unclosed(&mut self) -> Option<usize> {
        let (mut position, mut open) = (0, None);
        while let Some(&byte) = self.line.get(position) {
            let is_tripled = self.line[position..].starts_with(&[byte; 3]);
            match (byte, self.long, open) {
                (b'\\', ..) => position += 1,
                (_, Some(quote), _) if byte == quote && is_tripled => (self.long, position) = (None, position + 2),
                (_, _, Some((_, end))) if byte == end => open = None,
                (b'<', _, Some((start, b'>'))) => return Some(start),
                (_, Some(_), _) | (_, _, Some(_)) => {}
                (b'#', ..) => return None,
                (b'"' | b'\'', ..) if is_tripled => (self.long, position) = (Some(byte), position + 2),
                (b'"' | b'\'', ..) => open = Some((position, byte)),
                (b'<', ..) => open = Some((position, b'>')),
                _ => {}
            }
            position += 1;
        }
        open.map(|(start, _)| start)
    }
}
