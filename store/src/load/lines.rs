//! N-Triples and N-Quads, a block of lines to each thread.
//!
//! Nearly every line of a dump has the plainest form, and is cut into terms here. Any other line, and so
//! every error, is left to the full parser. Invariant: on a line that both accept, they give the same quad.

use std::io::{self, Read};
use std::sync::atomic::{AtomicBool, Ordering};

use memchr::{memchr, memchr_iter, memchr3, memrchr2};
use oxrdf::NamedNodeRef;
use oxrdf::vocab::rdf;
use oxrdfio::{RdfFormat, RdfParser};
use rayon::prelude::*;

use super::chunk::{Chunk, Collector, LocalQuad};
use super::decode::Bytes;
use super::error::Fault;
use crate::Term;

/// Small enough that a block and its terms stay in a core's cache.
const BLOCK: u64 = 512 << 10;

struct Block {
    first_line: u64,
    bytes: Vec<u8>,
}

pub(super) fn parse(text: Bytes<'_>, format: RdfFormat, collector: &Collector<'_>) -> Result<(), Fault> {
    let failed = AtomicBool::new(false);
    let blocks = Blocks { text, rest: Vec::new(), line: 1, is_done: false };
    // Blocks are handed out in order, so all before a faulty one are finished, and the earliest fault is found.
    let faults = blocks.take_while(|_| !failed.load(Ordering::Relaxed)).par_bridge().filter_map(|block| {
        let outcome = block.map_err(Fault::from).and_then(|block| parse_block(&block, format, collector));
        outcome.err().inspect(|_| failed.store(true, Ordering::Relaxed))
    });
    faults.min_by_key(|fault| fault.line.unwrap_or(u64::MAX)).map_or(Ok(()), Err)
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
    let mut chunk = Chunk::default();
    let text = str::from_utf8(&block.bytes).unwrap_or_default();
    let mut start = 0;
    for (end, number) in memchr_iter(b'\n', &block.bytes).chain([block.bytes.len()]).zip(block.first_line..) {
        let plain = text.get(start..end).and_then(|line| plain_quad(line, &mut chunk));
        match plain {
            Some(quad) if quad.1.is_none() || format == RdfFormat::NQuads => chunk.quads.push(quad),
            _ if start == end => {}
            _ => {
                match RdfParser::from_format(format).for_slice(&block.bytes[start..end]).collect::<Result<Vec<_>, _>>()
                {
                    Ok(quads) => quads.iter().for_each(|quad| chunk.push(quad.as_ref())),
                    Err(error) => {
                        let fault = Fault::from_parser(error.into(), format);
                        collector
                            .skip(Fault { line: Some(number + fault.line.map_or(0, |line| line - 1)), ..fault })?;
                    }
                }
            }
        }
        start = end + 1;
    }
    Ok(collector.add(&chunk)?)
}

/// Terms without escapes, one space after each, and a full stop.
fn plain_quad(line: &str, chunk: &mut Chunk) -> Option<LocalQuad> {
    let (subject, rest) = resource(line, chunk)?;
    let (predicate, rest) = iri(rest, chunk)?;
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
    Some((chunk.checked(Term::Iri(iri), || NamedNodeRef::new(iri).is_ok())?, rest))
}

fn bracketed(text: &str) -> Option<(&str, &str)> {
    let text = text.strip_prefix('<')?;
    let (iri, rest) = text.split_at(memchr(b'>', text.as_bytes())?);
    Some((iri, rest.strip_prefix("> ")?))
}

fn literal<'a>(text: &'a str, chunk: &mut Chunk) -> Option<(u32, &'a str)> {
    let text = text.strip_prefix('"')?;
    let (value, rest) = text.split_at(memchr3(b'"', b'\\', b'\r', text.as_bytes())?);
    if let Some(rest) = rest.strip_prefix("\" ") {
        return Some((chunk.checked(Term::String(value), || true)?, rest));
    }
    if let Some(rest) = rest.strip_prefix("\"@") {
        let (language, rest) = rest.split_once(' ')?;
        let is_plain = || matches!(language.len(), 2..=3) && language.bytes().all(|byte| byte.is_ascii_lowercase());
        return Some((chunk.checked(Term::Tagged { value, language }, is_plain)?, rest));
    }
    let (datatype, rest) = bracketed(rest.strip_prefix("\"^^")?).filter(|(datatype, _)| !datatype.contains(' '))?;
    let is_valid = || NamedNodeRef::new(datatype).is_ok_and(|datatype| datatype != rdf::LANG_STRING);
    Some((chunk.checked(Term::typed(value, datatype), is_valid)?, rest))
}
