//! N-Triples and N-Quads, a block of lines to each thread.
//!
//! Nearly every line of a dump has the simplest form, and is split on a fast path. Any other line, and so
//! every flaw, goes through the tokenizer. Invariant: on a line that both paths accept, they give the same quad.

use std::io::{self, Read};
use std::sync::atomic::{AtomicBool, Ordering};

use memchr::{memchr_iter, memchr2, memchr3, memrchr2};
use oxrdf::NamedNodeRef;
use oxrdf::vocab::rdf;
use oxrdfio::RdfFormat;
use rayon::prelude::*;

use super::terms::Terms;
use super::tokens::{Token, Tokens};
use crate::Term;
use crate::grammar::{DIRECTIONAL_STRING, is_simple_iri};
use crate::load::chunk::{Chunk, Collector, LocalQuad};
use crate::load::error::Fault;
use crate::load::flaws::{Flaw, MISSING_DOT};
use crate::load::sink::{Locate, Node, Sink};
use crate::load::stream::Bytes;
use crate::load::window::Window;

/// Small enough that a block and its terms stay in a core's cache.
const BLOCK: u64 = 512 << 10;

struct Block {
    first_line: u64,
    bytes: Vec<u8>,
}

pub fn parse(text: Bytes<'_>, format: RdfFormat, collector: &Collector<'_>) -> Result<(), Fault> {
    let failed = AtomicBool::new(false);
    let blocks = Blocks { text, rest: Vec::new(), line: 1, is_done: false };
    // Blocks are handed out in order, so all before a faulty one are finished, and the earliest fault is found.
    let faults = blocks.take_while(|_| !failed.load(Ordering::Relaxed)).par_bridge().filter_map(|block| {
        let outcome = block.map_err(Fault::from).and_then(|block| parse_block(&block, format, collector));
        outcome.err().inspect(|_| failed.store(true, Ordering::Relaxed))
    });
    faults.min_by_key(|fault| fault.position.line.unwrap_or(u64::MAX)).map_or(Ok(()), Err)
}

struct Blocks<'a> {
    text: Bytes<'a>,
    /// The unfinished line after the last block.
    rest: Vec<u8>,
    line: u64,
    is_done: bool,
}

impl Blocks<'_> {
    fn read(&mut self) -> io::Result<Block> {
        let mut bytes = std::mem::take(&mut self.rest);
        loop {
            let start = bytes.len();
            bytes.reserve(BLOCK as usize);
            if self.text.by_ref().take(BLOCK).read_to_end(&mut bytes)? < BLOCK as usize {
                self.is_done = true;
                break;
            }
            if let Some(end) = memrchr2(b'\n', b'\r', &bytes[start..]) {
                self.rest = bytes.split_off(start + end + 1);
                break;
            }
        }
        let first_line = self.line;
        self.line += memchr_iter(b'\n', &bytes).count() as u64;
        Ok(Block { first_line, bytes })
    }
}

impl Iterator for Blocks<'_> {
    type Item = io::Result<Block>;

    fn next(&mut self) -> Option<Self::Item> {
        (!self.is_done).then(|| self.read().inspect_err(|_| self.is_done = true))
    }
}

fn parse_block(block: &Block, format: RdfFormat, collector: &Collector<'_>) -> Result<(), Fault> {
    let mut sink = Sink::new(format, collector);
    sink.chunk = Chunk::for_lines(block.bytes.len());
    let (text, mut recent) = (str::from_utf8(&block.bytes).unwrap_or_default(), Recent::default());
    let mut start = 0;
    for (end, number) in memchr_iter(b'\n', &block.bytes).chain([block.bytes.len()]).zip(block.first_line..) {
        let plain = text.get(start..end).and_then(|line| plain_quad(line, &mut recent, &mut sink.chunk));
        match plain {
            Some(quad) if quad.1.is_none() || format == RdfFormat::NQuads => sink.chunk.quads.push(quad),
            _ => {
                let lines = block.bytes[start..end].split(|&byte| byte == b'\r').zip(number..);
                for (line, number) in lines.filter(|(line, _)| !line.is_empty()) {
                    let tokens = Tokens::new(Window::over(line.to_vec(), number), format);
                    match any_line(Terms::new(tokens, &mut sink, None), end < block.bytes.len()) {
                        Err(fault) if fault.is_local() => collector.flaws.note(Flaw::Broken, fault),
                        outcome => outcome?,
                    }
                }
            }
        }
        start = end + 1;
    }
    sink.flush()
}

/// The general path. A line that `is_ended` by a line feed was not cut off, so a missing `.` can be repaired.
fn any_line(mut terms: Terms<'_, '_>, is_ended: bool) -> Result<(), Fault> {
    let term = |terms: &mut Terms<'_, '_>, kinds: &[Token], what| -> Result<Node, Fault> {
        match terms.tokens.token {
            token if !kinds.contains(&token) => Err(terms.tokens.unexpected(what)),
            Token::String => terms.literal(),
            _ => terms.resource(),
        }
    };
    terms.tokens.advance()?;
    while terms.tokens.token != Token::End {
        let triple = [
            term(&mut terms, &[Token::Iri, Token::Blank], "a subject")?,
            term(&mut terms, &[Token::Iri], "a predicate")?,
            term(&mut terms, &[Token::Iri, Token::Blank, Token::String], "an object")?,
        ];
        let has_graph =
            terms.sink.format == RdfFormat::NQuads && matches!(terms.tokens.token, Token::Iri | Token::Blank);
        let graph = has_graph.then(|| terms.resource()).transpose()?;
        if is_ended && terms.tokens.token == Token::End {
            let position = terms.tokens.position();
            terms.sink.note(Flaw::Repairable, position, MISSING_DOT);
        } else if !terms.eat(b'.')? {
            return Err(terms.tokens.unexpected("`.`"));
        }
        terms.sink.push(triple, graph);
    }
    Ok(())
}

/// The text of the last subject and of the last few predicates, each with the space after it and with its number.
#[derive(Default)]
struct Recent<'a> {
    subject: [Option<(&'a str, u32)>; 1],
    predicates: [Option<(&'a str, u32)>; 4],
}

/// Takes a term off the front of `text`, and `read`s it only if it is none of the `recent` ones.
#[inline(always)]
fn remembered<'a>(
    text: &'a str,
    recent: &mut [Option<(&'a str, u32)>],
    read: impl FnOnce(&'a str) -> Option<(u32, &'a str)>,
) -> Option<(u32, &'a str)> {
    // Terms mostly differ at their ends.
    let has_end = |own: &str| text.as_bytes().get(own.len() - 3..own.len()) == Some(&own.as_bytes()[own.len() - 3..]);
    let mut alike = recent.iter().flatten().filter(|(own, _)| has_end(own));
    if let Some(found) = alike.find_map(|&(own, number)| Some((number, text.strip_prefix(own)?))) {
        return Some(found);
    }
    let (number, rest) = read(text)?;
    recent.rotate_right(1);
    recent[0] = Some((&text[..text.len() - rest.len()], number));
    Some((number, rest))
}

/// Terms without escapes, one space after each, and a full stop.
fn plain_quad<'a>(line: &'a str, recent: &mut Recent<'a>, chunk: &mut Chunk) -> Option<LocalQuad> {
    let (subject, rest) = remembered(line, &mut recent.subject, |text| resource(text, chunk))?;
    let (predicate, rest) = remembered(rest, &mut recent.predicates, |text| iri(text, chunk))?;
    let (object, rest) = if rest.starts_with('"') { literal(rest, chunk)? } else { resource(rest, chunk)? };
    let is_end = |rest| matches!(rest, "." | ".\r");
    if is_end(rest) {
        return Some(([subject, predicate, object], None));
    }
    let (graph, rest) = resource(rest, chunk)?;
    is_end(rest).then_some(([subject, predicate, object], Some(graph)))
}

fn resource<'a>(text: &'a str, chunk: &mut Chunk) -> Option<(u32, &'a str)> {
    let Some(blank) = text.strip_prefix("_:") else { return iri(text, chunk) };
    let (label, rest) = blank.split_once(' ')?;
    let is_plain = !label.is_empty() && label.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    Some((is_plain.then(|| chunk.blank(label))??, rest))
}

fn iri<'a>(text: &'a str, chunk: &mut Chunk) -> Option<(u32, &'a str)> {
    let (iri, rest) = bracketed(text)?;
    Some((chunk.intern_if(Term::Iri(iri), || is_simple_iri(iri) || NamedNodeRef::new(iri).is_ok())?, rest))
}

fn bracketed(text: &str) -> Option<(&str, &str)> {
    let text = text.strip_prefix('<')?;
    let (iri, rest) = text.split_at(memchr2(b'>', b'\\', text.as_bytes())?);
    Some((iri, rest.strip_prefix("> ")?))
}

fn literal<'a>(text: &'a str, chunk: &mut Chunk) -> Option<(u32, &'a str)> {
    let text = text.strip_prefix('"')?;
    let (value, rest) = text.split_at(memchr3(b'"', b'\\', b'\r', text.as_bytes())?);
    if let Some(rest) = rest.strip_prefix("\" ") {
        return Some((chunk.intern_if(Term::String(value), || true)?, rest));
    }
    if let Some(rest) = rest.strip_prefix("\"@") {
        let (language, rest) = rest.split_once(' ')?;
        let is_plain = || matches!(language.len(), 2..=3) && language.bytes().all(|byte| byte.is_ascii_lowercase());
        return Some((chunk.intern_if(Term::Tagged { value, language }, is_plain)?, rest));
    }
    let (datatype, rest) = bracketed(rest.strip_prefix("\"^^")?).filter(|(datatype, _)| !datatype.contains(' '))?;
    let is_valid = || NamedNodeRef::new(datatype).is_ok_and(|iri| iri != rdf::LANG_STRING && iri != DIRECTIONAL_STRING);
    Some((chunk.intern_if(Term::typed(value, datatype), is_valid)?, rest))
}
