//! [JSON-LD](https://www.w3.org/TR/json-ld11/), by way of oxjsonld.
//!
//! Invariant: only what the context gives no meaning is left out silently, as the specification demands.
//!
//! The parser's checked mode also drops each statement with an invalid term. Its unchecked mode keeps those, but reads
//! the keys without a meaning too, and all that is nested in them. So a first, unchecked pass decides which one to use.

mod contexts;
mod prescan;

use std::hash::BuildHasher;
use std::io::{self, BufRead, Read};
use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use contexts::Contexts;
use foldhash::HashSet;
use json_event_parser::{JsonEvent, SliceJsonParser, WriterJsonSerializer};
use oxrdf::{BlankNodeRef, GraphNameRef, Quad, TermRef};
use oxrdfio::{LoadedDocument, RdfParseError, RdfParser};
use parking_lot::Mutex;
use prescan::Prescan;

use super::Cause;
use super::error::{Fault, Position};
use super::sink::{Node, Sink};
use super::stream::Bytes;
use crate::Term;
use crate::grammar::{DIRECTIONAL_STRING, has_scheme};

/// The parser recurses on nested objects.
pub(super) const STACK: usize = 64 << 20;

pub(super) fn parse(mut text: Bytes<'_>, sink: &mut Sink<'_>) -> Result<(), Fault> {
    let mut json = Vec::new();
    text.read_to_end(&mut json)?;
    let Prescan { memory, directions, .. } = Prescan::of(&json)?;
    sink.reserve_memory(memory)?;
    let contexts = Arc::new(Mutex::new(Contexts::new(sink.collector, directions)));
    Passes { sink, contexts: contexts.clone() }.read(&json)?;
    if contexts.lock().directions.are_used() { Err(Cause::Rdf12("a text direction").into()) } else { Ok(()) }
}

struct Passes<'a, 's> {
    sink: &'a mut Sink<'s>,
    contexts: Arc<Mutex<Contexts>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    Checked,
    Unchecked,
}

impl Passes<'_, '_> {
    fn read(&mut self, json: &[u8]) -> Result<(), Fault> {
        let (mut is_valid, mut unmapped) = (true, HashSet::default());
        self.pass(json, Mode::Unchecked, |_, quad, _| {
            if has_scheme(quad.predicate.as_str()) {
                is_valid = is_valid && terms(&quad).all(is_valid_term);
            } else if !quad.object.is_literal() {
                unmapped.insert(quad.predicate.into_string());
            }
            Ok(())
        })?;
        if is_valid {
            return self.pass(json, Mode::Checked, keep);
        }
        let Some(example) = unmapped.iter().min() else { return self.pass(json, Mode::Unchecked, keep) };
        let pruned = without_keys(json, &unmapped)?;
        if self.digest(json)? != self.digest(&pruned)? {
            let message = format!("it has invalid terms, and the key {example:?} has a meaning in some objects only");
            return Err(Cause::syntax(self.sink.format, message).into());
        }
        self.pass(&pruned, Mode::Unchecked, |sink, quad, _| keep(sink, quad, Position::default()))
    }

    /// Equal for texts whose valid statements are equal, but for the labels of blank nodes.
    fn digest(&mut self, json: &[u8]) -> Result<u64, Fault> {
        let (hasher, mut sum) = (foldhash::fast::FixedState::default(), 0u64);
        self.pass(json, Mode::Checked, |_, quad, _| {
            sum = sum.wrapping_add(hasher.hash_one(terms(&quad).map(Term::from_rdf).collect::<Vec<_>>()));
            Ok(())
        })?;
        Ok(sum)
    }

    fn pass(
        &mut self,
        json: &[u8],
        mode: Mode,
        mut take: impl FnMut(&mut Sink<'_>, Quad, Position) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let (format, collector, line) = (self.sink.format, self.sink.collector, AtomicU64::new(1));
        let mut parser = RdfParser::from_format(format);
        if let Some(base) = &collector.document.base {
            // The parser takes a valid base only. Without one, each relative IRI is a flaw.
            parser = parser.clone().with_base_iri(base).unwrap_or(parser);
        }
        if mode == Mode::Unchecked {
            parser = parser.lenient();
        }
        let contexts = AssertUnwindSafe(self.contexts.clone());
        let reader = ByLine { json, line: &line, is_at_end_of_line: false };
        let mut quads = parser.for_reader(reader).with_document_loader(move |url| {
            let context = contexts.lock().get(url);
            Ok(LoadedDocument { url: context.url, content: context.json, format })
        });
        for number in 0u64.. {
            if number % 1024 == 0 {
                collector.options.budget.check()?;
            }
            let (quad, position) = (quads.next(), Position::line(line.load(Relaxed)));
            if let Some(failure) = self.contexts.lock().failure.take() {
                return Err(failure.into());
            }
            let Some(quad) = quad else { break };
            take(self.sink, quad.map_err(|error| fault_of(error, position, self.sink))?, position)?;
            // A context is out of force again by the end.
            if number == 0 {
                quads.prefixes().for_each(|(prefix, namespace)| self.sink.declare(prefix, namespace));
            }
        }
        Ok(())
    }
}

fn fault_of(error: RdfParseError, reached: Position, sink: &Sink<'_>) -> Fault {
    let error = match error {
        RdfParseError::Io(error) => return error.into(),
        RdfParseError::Syntax(error) => error,
    };
    let start = error.location().map(|range| range.start);
    let position =
        start.map_or(reached, |start| Position { line: Some(start.line + 1), column: Some(start.column + 1) });
    // The parser opens with the place, in a form of its own.
    let text = error.to_string();
    let unplaced = text.strip_prefix("Parser error ").and_then(|rest| rest.split_once(": "));
    position.fault(Cause::syntax(sink.format, unplaced.map_or(text.as_str(), |(_, message)| message)))
}

fn graph_of(quad: &Quad) -> Option<TermRef<'_>> {
    match quad.graph_name.as_ref() {
        GraphNameRef::NamedNode(name) => Some(name.into()),
        GraphNameRef::BlankNode(name) => Some(name.into()),
        GraphNameRef::DefaultGraph => None,
    }
}

fn terms(quad: &Quad) -> impl Iterator<Item = TermRef<'_>> {
    [quad.subject.as_ref().into(), quad.predicate.as_ref().into(), quad.object.as_ref()]
        .into_iter()
        .chain(graph_of(quad))
}

fn is_valid_term(term: TermRef<'_>) -> bool {
    match term {
        TermRef::BlankNode(node) => BlankNodeRef::new(node.as_str()).is_ok(),
        TermRef::Literal(literal) if literal.datatype() == DIRECTIONAL_STRING => false,
        _ => Term::from_rdf(term).and_then(Term::invalidity).is_none(),
    }
}

fn keep(sink: &mut Sink<'_>, quad: Quad, mut at: Position) -> Result<(), Fault> {
    if !has_scheme(quad.predicate.as_str()) {
        return Ok(());
    }
    let mut node = |term: TermRef<'_>| -> Result<Node, Fault> {
        match term {
            TermRef::BlankNode(node) => Ok(sink.chunk.blank(node.as_str())),
            TermRef::NamedNode(iri) => Ok(sink.raw_iri(iri.as_str(), &mut at)),
            TermRef::Literal(literal) => match literal.language() {
                Some("") => Ok(sink.term(Term::String(literal.value()), &mut at)),
                Some(tag) => sink.tagged(literal.value(), tag, &mut at),
                None => sink.typed(literal.value(), literal.datatype().as_str(), &mut at),
            },
        }
    };
    let triple =
        [node(quad.subject.as_ref().into())?, node(quad.predicate.as_ref().into())?, node(quad.object.as_ref())?];
    let graph = graph_of(&quad).map(node).transpose()?;
    sink.push(triple, graph);
    if sink.is_full() { sink.flush() } else { Ok(()) }
}

/// The same JSON, with those keys replaced by one that looks like a keyword, which the parser passes over.
fn without_keys(json: &[u8], keys: &HashSet<String>) -> io::Result<Vec<u8>> {
    let (mut parser, mut writer) = (SliceJsonParser::new(json), WriterJsonSerializer::new(Vec::new()));
    loop {
        writer.serialize_event(match parser.parse_next()? {
            JsonEvent::Eof => return writer.finish(),
            JsonEvent::ObjectKey(key) if keys.contains(&*key) => JsonEvent::ObjectKey("@unmapped".into()),
            other => other,
        })?;
    }
}

/// Hands out at most a line at a time, which tells how far the parser is.
struct ByLine<'a> {
    json: &'a [u8],
    line: &'a AtomicU64,
    is_at_end_of_line: bool,
}

impl Read for ByLine<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let available = &self.json[..self.json.len().min(buffer.len())];
        let count = memchr::memchr(b'\n', available).map_or(available.len(), |end| end + 1);
        buffer[..count].copy_from_slice(&available[..count]);
        self.json.consume(count);
        if count > 0 && std::mem::replace(&mut self.is_at_end_of_line, buffer[count - 1] == b'\n') {
            self.line.fetch_add(1, Relaxed);
        }
        Ok(count)
    }
}
