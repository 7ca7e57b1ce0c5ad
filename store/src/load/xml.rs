//! Stands between an XML text and its parser, which expands entities without limit and knows UTF-8 only.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use foldhash::HashMap;

use super::Cause;
use super::decode::Bytes;

const DECLARATION: &[u8] = b"<!ENTITY";

/// Ontologies abbreviate IRIs by entities on every line, so the allowance grows with the document.
const EXPANSION_PER_BYTE: u64 = 10;

/// Adds up what the entities would expand to, before the parser sees them.
pub(super) struct XmlGuard<'a> {
    text: Bytes<'a>,
    max_bytes: u64,
    allowance: u64,
    /// The expanded size of each declared entity.
    sizes: HashMap<Vec<u8>, u64>,
    /// What has come since a `<`, for as long as it may be an entity's declaration.
    markup: Vec<u8>,
    quotes: usize,
    /// What the references in that declaration expand to.
    referenced: u64,
    /// What has come since a `&`.
    reference: Option<Vec<u8>>,
}

impl<'a> XmlGuard<'a> {
    pub fn new(text: Bytes<'a>, max_bytes: u64) -> io::Result<Self> {
        Ok(Self {
            text: without_declaration(text)?,
            max_bytes,
            allowance: max_bytes,
            sizes: HashMap::default(),
            markup: Vec::new(),
            quotes: 0,
            referenced: 0,
            reference: None,
        })
    }

    fn follow_declaration(&mut self, byte: u8) {
        if byte == b'<' {
            self.markup.clear();
            (self.quotes, self.referenced) = (0, 0);
        }
        if DECLARATION.get(self.markup.len()).is_some_and(|&expected| expected != byte) {
            return self.markup.clear();
        }
        self.markup.push(byte);
        self.quotes += usize::from(byte == b'"');
        if self.quotes < 2 {
            return;
        }
        let declaration = String::from_utf8_lossy(&self.markup[DECLARATION.len()..]).into_owned();
        let named = declaration.trim_start().strip_prefix('%').unwrap_or(&declaration).trim_start();
        let name = named.split_ascii_whitespace().next().unwrap_or_default();
        let size = self.sizes.entry(name.into()).or_default();
        *size = (*size).max((declaration.len() as u64).saturating_add(self.referenced));
        self.markup.clear();
    }

    fn follow_reference(&mut self, byte: u8) -> Result<(), Cause> {
        match (byte, &mut self.reference) {
            (b'&', reference) => *reference = Some(Vec::new()),
            (b';', Some(name)) => {
                let size = self.sizes.get(name).copied().unwrap_or(0);
                self.reference = None;
                self.referenced = self.referenced.saturating_add(size);
                self.allowance = self.allowance.checked_sub(size).ok_or(Cause::Entities(self.max_bytes))?;
            }
            (_, Some(name)) => name.push(byte),
            (_, None) => {}
        }
        Ok(())
    }
}

impl Read for XmlGuard<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.text.read(buffer)?;
        self.allowance = self.allowance.saturating_add(EXPANSION_PER_BYTE * count as u64);
        for &byte in &buffer[..count] {
            self.follow_reference(byte).map_err(io::Error::other)?;
            self.follow_declaration(byte);
        }
        Ok(count)
    }
}

/// The text is UTF-8 by now, whatever its declaration says. Line breaks are kept, for the sake of errors.
fn without_declaration(text: Bytes<'_>) -> io::Result<Bytes<'_>> {
    let (mut text, mut start) = (BufReader::new(text), Vec::new());
    text.by_ref().take(1024).read_until(b'>', &mut start)?;
    if start.trim_ascii_start().starts_with(b"<?xml") && start.ends_with(b"?>") {
        start.retain(|&byte| byte == b'\n');
    }
    Ok(Box::new(Cursor::new(start).chain(text)))
}
