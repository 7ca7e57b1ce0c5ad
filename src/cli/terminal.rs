//! Escapes control characters, so that data and queries cannot inject escape sequences into a terminal.

use std::io::{self, BufWriter, IsTerminal, StdoutLock, Write};

/// Writes control characters and bidirectional overrides as `\uXXXX`. Line feeds and tabs stay.
pub fn printable(text: &str) -> String {
    let needs_escape = |c: char| {
        c.is_control() && c != '\n' && c != '\t' || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        if needs_escape(c) { shown += &format!("\\u{:04X}", u32::from(c)) } else { shown.push(c) }
    }
    shown
}

/// Says something beside the answer, on standard error.
pub fn note(text: &str) -> io::Result<()> {
    writeln!(io::stderr(), "note: {}", printable(text))
}

pub fn note_missing(store: &str) -> io::Result<()> {
    note(&format!("store {store:?} failed, and the answer lacks it"))
}

/// Standard output: exact in a pipe or a file, and [`printable`] on a terminal.
pub struct Output {
    stdout: BufWriter<StdoutLock<'static>>,
    /// On a terminal, the line that is not finished yet.
    line: Option<Vec<u8>>,
}

impl Output {
    pub fn new() -> Self {
        Self {
            stdout: BufWriter::with_capacity(64 << 10, io::stdout().lock()),
            line: io::stdout().is_terminal().then(Vec::new),
        }
    }

    pub fn is_terminal(&self) -> bool {
        self.line.is_some()
    }

    fn show_line(&mut self) -> io::Result<()> {
        let line = self.line.as_mut().map(std::mem::take).unwrap_or_default();
        self.stdout.write_all(printable(&String::from_utf8_lossy(&line).replace("\r\n", "\n")).as_bytes())
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let Some(line) = &mut self.line else { return self.stdout.write(bytes) };
        let end = bytes.iter().rposition(|&byte| byte == b'\n').map(|position| position + 1);
        line.extend_from_slice(&bytes[..end.unwrap_or(bytes.len())]);
        end.map_or(Ok(bytes.len()), |end| self.show_line().map(|()| end))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.show_line()?;
        self.stdout.flush()
    }
}
