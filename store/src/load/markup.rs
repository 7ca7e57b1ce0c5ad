//! Does for XML what its parser leaves out: it makes every line end a line feed, lets an entity's value stand in
//! single quotes, turns CDATA into text, and notices a document that stops before its last tag.

use std::collections::VecDeque;

use oxrdfio::RdfFormat;

use super::Cause;
use super::filter::Filter;

#[derive(Default)]
pub(super) struct Markup {
    place: Place,
    /// What is not passed on yet, because it may be a CDATA section.
    held: Vec<u8>,
    /// The last three bytes.
    recent: [u8; 3],
    open_elements: usize,
    /// Whether there has been a declaration or a comment, and no element yet.
    awaits_root: Option<bool>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Place {
    #[default]
    Text,
    /// Just after `<`, and just after `<!`.
    Opened,
    Exclaimed,
    /// In a comment, a CDATA section or an instruction, which ends with this and `>`.
    Until(&'static [u8]),
    /// With the quote that is open in it.
    Tag(Tag, Option<u8>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Tag {
    Start,
    End,
    Declaration,
}

impl Filter for Markup {
    fn take(&mut self, byte: u8, out: &mut VecDeque<u8>) {
        match (self.place, byte) {
            (_, b'\n') if self.recent[2] == b'\r' => {}
            (_, b'\r') => self.held.push(b'\n'),
            (Place::Tag(Tag::Declaration, None | Some(b'\'')), b'\'') => self.held.push(b'"'),
            (Place::Tag(Tag::Declaration, Some(b'\'')), b'"') => self.held.extend(b"&quot;"),
            (Place::Tag(Tag::Declaration, Some(_)), b'>') => self.held.extend(b"&gt;"),
            _ => self.held.push(byte),
        }
        self.place = self.after(byte);
        self.recent = [self.recent[1], self.recent[2], byte];
        if !matches!(self.place, Place::Opened | Place::Exclaimed | Place::Until(b"]]")) {
            self.release(out);
        }
    }

    fn end(&mut self, _: &mut VecDeque<u8>) -> Result<(), Cause> {
        if self.place == Place::Text && self.open_elements == 0 && self.awaits_root != Some(true) {
            return Ok(());
        }
        Err(Cause::CutOff(RdfFormat::RdfXml))
    }
}

impl Markup {
    fn release(&mut self, out: &mut VecDeque<u8>) {
        match self.held.strip_prefix(b"<![CDATA[").and_then(|rest| rest.strip_suffix(b"]]>")) {
            Some(text) => text.iter().for_each(|byte| match byte {
                b'<' => out.extend(b"&lt;"),
                b'&' => out.extend(b"&amp;"),
                _ => out.push_back(*byte),
            }),
            None => out.extend(&self.held),
        }
        self.held.clear();
    }

    fn after(&mut self, byte: u8) -> Place {
        match (self.place, byte) {
            (Place::Text, b'<') => {
                self.awaits_root.get_or_insert(true);
                Place::Opened
            }
            (Place::Opened, b'!') => Place::Exclaimed,
            (Place::Opened, b'?') => Place::Until(b"?"),
            (Place::Opened, b'/') => Place::Tag(Tag::End, None),
            (Place::Opened, _) => Place::Tag(Tag::Start, None),
            (Place::Exclaimed, b'-') => Place::Until(b"--"),
            (Place::Exclaimed, b'[') => Place::Until(b"]]"),
            (Place::Exclaimed, _) => Place::Tag(Tag::Declaration, None),
            (Place::Until(end), b'>') if self.recent.ends_with(end) => Place::Text,
            (Place::Tag(tag, None), b'"' | b'\'') => Place::Tag(tag, Some(byte)),
            (Place::Tag(tag, Some(quote)), _) if byte == quote => Place::Tag(tag, None),
            // The declarations inside a DOCTYPE are read as if they stood outside it.
            (Place::Tag(Tag::Declaration, None), b'>' | b'[') => Place::Text,
            (Place::Tag(tag, None), b'>') => {
                self.awaits_root = Some(false);
                match tag {
                    Tag::End => self.open_elements = self.open_elements.saturating_sub(1),
                    _ => self.open_elements += usize::from(self.recent[2] != b'/'),
                }
                Place::Text
            }
            (place, _) => place,
        }
    }
}
