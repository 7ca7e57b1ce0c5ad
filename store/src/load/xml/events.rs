//! A document as [XML](https://www.w3.org/TR/xml/) reads it: line ends and attributes are normalized, entities are
//! replaced, and CDATA is text. quick-xml finds the tags, and leaves all that to its caller.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::io::{self, BufRead};
use std::sync::Arc;

use oxrdfio::RdfFormat;
use quick_xml::Reader;
use quick_xml::errors::SyntaxError;
use quick_xml::events::{BytesStart, Event as Raw};

use super::dtd::{Dtd, Reference};
use super::errors::malformed;
use crate::grammar::with_xml_line_ends;
use crate::load::Cause;
use crate::load::error::Position;
use crate::load::sink::Locate;
use crate::load::stream::Bytes;
use crate::load::window::Window;

/// What an event that comes out of an entity counts for in the limit on expansion.
const EVENT_BYTES: usize = 128;

const CUT_OFF: Cause = Cause::CutOff(RdfFormat::RdfXml);

pub(super) enum Event {
    /// A name, and those of the attributes with their values.
    Start(String, Vec<(String, String)>),
    End,
    /// A run of text may come in several pieces.
    Text(String),
    /// A comment or a processing instruction, with its delimiters.
    CommentOrInstruction(String),
}

pub(super) struct Events<'a> {
    reader: Reader<Window<'a>>,
    buffer: Vec<u8>,
    pub dtd: Dtd,
    ready: VecDeque<Event>,
    open_elements: usize,
    /// Whether there has been markup, and no element yet.
    awaits_root: bool,
}

impl Locate for Events<'_> {
    fn position(&mut self) -> Position {
        Position { column: None, ..self.reader.get_mut().position() }
    }
}

impl<'a> Events<'a> {
    pub fn new(text: Bytes<'a>, max_entity_bytes: u64) -> Self {
        Self {
            reader: Reader::from_reader(Window::new(text)),
            buffer: Vec::new(),
            dtd: Dtd::new(max_entity_bytes),
            ready: VecDeque::new(),
            open_elements: 0,
            awaits_root: false,
        }
    }

    /// Reads up to the first element. quick-xml ends a DOCTYPE by counting `<` and `>`, also those in comments.
    pub fn read_prolog(&mut self) -> Result<(), Cause> {
        let window = self.reader.get_mut();
        loop {
            let space = window.skip_while(0, |byte| byte.is_ascii_whitespace());
            window.consume(space);
            let end = if window.has(0, b"<?") {
                window.find_end(2, b"?>")
            } else if window.has(0, b"<!--") {
                window.find_end(4, b"-->")
            } else if window.has(0, b"<!DOCTYPE") {
                doctype(window, &mut self.dtd)?
            } else {
                return Ok(());
            };
            window.check()?;
            window.consume(end.ok_or(CUT_OFF)?);
            self.awaits_root = true;
        }
    }

    /// `None` at the end of a whole document.
    pub fn next(&mut self) -> Result<Option<Event>, Cause> {
        while self.ready.is_empty() {
            let mut buffer = std::mem::take(&mut self.buffer);
            buffer.clear();
            match self.reader.read_event_into(&mut buffer).map_err(cause_of)? {
                Raw::Eof if self.open_elements > 0 || self.awaits_root => return Err(CUT_OFF),
                Raw::Eof => return Ok(None),
                raw => {
                    self.dtd.allow(raw.len());
                    self.queue(&raw, 0)?;
                }
            }
            self.buffer = buffer;
        }
        Ok(self.ready.pop_front())
    }

    /// `depth` counts the entities that the event is in.
    fn queue(&mut self, raw: &Raw<'_>, depth: usize) -> Result<(), Cause> {
        match raw {
            Raw::Start(tag) => self.start(tag, depth)?,
            Raw::End(_) => self.end(),
            Raw::Empty(tag) => self.start(tag, depth).map(|()| self.end())?,
            Raw::Text(text) => self.text(&decode(text, depth)?, depth)?,
            Raw::CData(text) => self.push_text(&decode(text, depth)?),
            Raw::Comment(text) => {
                self.ready.push_back(Event::CommentOrInstruction(format!("<!--{}-->", decode(text, depth)?)))
            }
            Raw::PI(text) => self.ready.push_back(Event::CommentOrInstruction(format!("<?{}?>", decode(text, depth)?))),
            // Documents that were joined end to end are read as one.
            Raw::DocType(text) => {
                let text = decode(text, depth)?;
                let subset = text.split_once('[').and_then(|(_, rest)| rest.rsplit_once(']'));
                self.dtd.restart();
                self.dtd.declare(subset.map_or("", |(subset, _)| subset), depth)?;
            }
            Raw::Decl(_) | Raw::Eof => {}
        }
        Ok(())
    }

    fn start(&mut self, tag: &BytesStart<'_>, depth: usize) -> Result<(), Cause> {
        let (name, mut attributes) = (decode(tag.name().as_ref(), depth)?.into_owned(), Vec::new());
        // The parser's own check for a repeated name takes quadratic time.
        for attribute in tag.attributes().with_checks(false) {
            let attribute = attribute.map_err(malformed)?;
            let value = self.dtd.attribute_value(&decode(&attribute.value, depth)?, depth)?;
            attributes.push((decode(attribute.key.as_ref(), depth)?.into_owned(), value));
        }
        attributes.sort_unstable();
        if let Some([(twice, _), _]) = attributes.array_windows().find(|[a, b]| a.0 == b.0) {
            return Err(malformed(format_args!("the attribute `{twice}` is given twice")));
        }
        self.dtd.complete(&name, &mut attributes)?;
        self.ready.push_back(Event::Start(name, attributes));
        (self.open_elements, self.awaits_root) = (self.open_elements + 1, false);
        Ok(())
    }

    fn end(&mut self) {
        self.ready.push_back(Event::End);
        self.open_elements -= 1;
    }

    fn text(&mut self, mut text: &str, depth: usize) -> Result<(), Cause> {
        while let Some(start) = text.find('&') {
            self.push_text(&text[..start]);
            text = &text[start..];
            match self.dtd.reference(&mut text, depth)? {
                Reference::Character(c) => self.push_text(c.encode_utf8(&mut [0; 4])),
                Reference::Entity(content) if content.contains('<') => self.markup(&content, depth + 1)?,
                Reference::Entity(content) => self.text(&content, depth + 1)?,
            }
        }
        self.push_text(text);
        Ok(())
    }

    fn markup(&mut self, content: &str, depth: usize) -> Result<(), Cause> {
        let (mut reader, open_before) = (Reader::from_str(content), self.open_elements);
        loop {
            self.dtd.spend(EVENT_BYTES)?;
            match reader.read_event().map_err(malformed)? {
                Raw::Eof if self.open_elements == open_before => return Ok(()),
                Raw::Eof => return Err(malformed("an entity opens an element that it does not close")),
                raw => self.queue(&raw, depth)?,
            }
        }
    }

    fn push_text(&mut self, text: &str) {
        match self.ready.back_mut() {
            Some(Event::Text(earlier)) => earlier.push_str(text),
            _ => self.ready.push_back(Event::Text(text.to_owned())),
        }
    }
}

/// Reads the DOCTYPE that the window starts with, and gives its end. `None` if it has none.
fn doctype(window: &mut Window<'_>, dtd: &mut Dtd) -> Result<Option<usize>, Cause> {
    let (mut at, mut subset) = (0, None);
    while let Some(byte) = window.get(at) {
        let next = match (byte, subset) {
            (b'"' | b'\'', _) => window.find_end(at + 1, &[byte]),
            (b'<', _) if window.has(at, b"<!--") => window.find_end(at + 4, b"-->"),
            (b'<', _) if window.has(at, b"<?") => window.find_end(at + 2, b"?>"),
            (b'[', None) => Some(*subset.insert(at + 1)),
            (b']', Some(start)) => {
                dtd.declare(&decode(window.slice(start, at), 0)?, 0)?;
                return Ok(window.find_end(at, b">"));
            }
            (b'>', None) => return Ok(Some(at + 1)),
            _ => Some(at + 1),
        };
        let Some(next) = next else { break };
        at = next;
    }
    Ok(None)
}

/// A carriage return in an entity came from a character reference, and stays.
fn decode(bytes: &[u8], depth: usize) -> Result<Cow<'_, str>, Cause> {
    let text = str::from_utf8(bytes).map_err(|_| Cause::NotUtf8)?;
    Ok(if depth == 0 { with_xml_line_ends(text) } else { text.into() })
}

fn cause_of(error: quick_xml::Error) -> Cause {
    match error {
        quick_xml::Error::Io(error) => Arc::try_unwrap(error).unwrap_or_else(io::Error::other).into(),
        quick_xml::Error::Syntax(kind) if kind != SyntaxError::InvalidBangMarkup => CUT_OFF,
        other => malformed(other),
    }
}
