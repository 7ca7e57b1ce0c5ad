//! Turtle, TriG, RDF/XML and JSON-LD, in which a statement depends on all before it.
//!
//! One thread parses while another numbers the terms of what is parsed.

use std::io::{self, BufRead, BufReader, Read};
use std::panic::AssertUnwindSafe;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc;
use std::thread;

use oxrdf::{GraphName, Literal, NamedNodeRef, NamedOrBlankNode, Quad, Term};
use oxrdfio::{LoadedDocument, RdfFormat, RdfParser};

use super::Cause;
use super::chunk::{Chunk, Collector};
use super::decode::Bytes;
use super::error::Fault;
use super::filter::Filtered;
use super::markup::Markup;
use super::mending::Mending;
use super::nesting::JsonDepth;
use super::xml::XmlGuard;

const CHUNK_QUADS: usize = 8192;

/// The JSON-LD parser recurses on nested objects.
const PARSER_STACK: usize = 64 << 20;

pub(super) fn parse(text: Bytes<'_>, format: RdfFormat, collector: &Collector<'_>) -> Result<(), Fault> {
    let (sender, receiver) = mpsc::sync_channel(2);
    thread::scope(|scope| {
        let parser = thread::Builder::new().stack_size(PARSER_STACK);
        let parser = parser.spawn_scoped(scope, move || chunks(text, format, collector, &sender))?;
        let merged = receiver.into_iter().try_for_each(|chunk| collector.add(&chunk));
        let crashed = |_| Cause::Syntax { format, message: "the parser gave up on it".into() };
        parser.join().map_err(crashed)??;
        Ok(merged?)
    })
}

fn chunks(
    text: Bytes<'_>,
    format: RdfFormat,
    collector: &Collector<'_>,
    sender: &mpsc::SyncSender<Chunk>,
) -> Result<(), Fault> {
    let line = AtomicU64::new(1);
    let by_line = |text| ByLine { text: BufReader::new(text), line: &line, is_at_end_of_line: false };
    let is_turtle = matches!(format, RdfFormat::Turtle | RdfFormat::TriG);
    let text: Bytes = match format {
        RdfFormat::RdfXml => {
            let text = Filtered::boxed(text, Markup::default());
            Box::new(by_line(Box::new(XmlGuard::new(text, collector.options.max_entity_bytes)?) as Bytes))
        }
        RdfFormat::JsonLd { .. } => Box::new(by_line(checked_json(text, format, collector)?)),
        _ if collector.options.lenient => Box::new(by_line(Filtered::boxed(text, Mending::default()))),
        _ => text,
    };
    let placed = |fault: Fault| match fault.line {
        None if !is_turtle || collector.options.lenient => Fault { line: Some(line.load(Ordering::Relaxed)), ..fault },
        _ => fault,
    };

    let is_unchecked = collector.options.lenient && !matches!(format, RdfFormat::JsonLd { .. });
    let mut chunk = Chunk::default();
    for quad in quads(text, format, is_unchecked, collector)? {
        match quad.map_err(|error| placed(Fault::from_parser(error, format))) {
            Ok(quad) => match is_unchecked.then(|| invalid_part(&quad)).flatten() {
                Some(message) => collector.skip(placed(Cause::Syntax { format, message }.into()))?,
                None => chunk.push(quad.as_ref()),
            },
            Err(fault) if is_turtle => collector.skip(fault)?,
            Err(fault) => return Err(fault),
        }
        // The receiver hangs up only when it has a fault of its own to report.
        if chunk.quads.len() == CHUNK_QUADS && sender.send(std::mem::take(&mut chunk)).is_err() {
            return Ok(());
        }
    }
    sender.send(chunk).ok();
    Ok(())
}

fn quads<'a>(
    text: Bytes<'a>,
    format: RdfFormat,
    is_unchecked: bool,
    collector: &Collector<'_>,
) -> Result<oxrdfio::ReaderQuadParser<Bytes<'a>>, Cause> {
    let mut parser = RdfParser::from_format(format);
    if let Some(base) = &collector.document.base {
        let invalid = |error| Cause::Syntax { format, message: format!("its base IRI {base:?} is invalid: {error}") };
        parser = parser.with_base_iri(base).map_err(invalid)?;
    }
    if is_unchecked {
        parser = parser.lenient();
    }
    let contexts = AssertUnwindSafe(collector.options.contexts.clone());
    Ok(parser.for_reader(text).with_document_loader(move |url| {
        let fetch = contexts.as_ref().ok_or("remote contexts are not fetched; put the context into the document")?;
        Ok(LoadedDocument { url: url.to_owned(), content: fetch(url)?, format })
    }))
}

/// The JSON-LD parser drops a statement with an invalid IRI without a word, so a first pass looks for those.
/// Its quads are of no use otherwise: unchecked, it also reads the keys that the context gives no meaning.
fn checked_json<'a>(text: Bytes<'a>, format: RdfFormat, collector: &Collector<'_>) -> Result<Bytes<'a>, Fault> {
    let (mut whole, line) = (Vec::new(), AtomicU64::new(1));
    JsonDepth::new(text).read_to_end(&mut whole)?;
    let lines = ByLine { text: BufReader::new(Box::new(whole.as_slice())), line: &line, is_at_end_of_line: false };
    let meant = quads(Box::new(lines), format, true, collector)?.map_while(Result::ok);
    for message in meant.filter(|quad| quad.predicate.as_str().contains(':')).filter_map(|quad| invalid_part(&quad)) {
        collector
            .skip(Fault { line: Some(line.load(Ordering::Relaxed)), ..Cause::Syntax { format, message }.into() })?;
    }
    Ok(Box::new(io::Cursor::new(whole)))
}

/// What a lenient parser let through that a strict one would have refused.
fn invalid_part(quad: &Quad) -> Option<String> {
    let subject = if let NamedOrBlankNode::NamedNode(iri) = &quad.subject { Some(iri.as_str()) } else { None };
    let graph = if let GraphName::NamedNode(iri) = &quad.graph_name { Some(iri.as_str()) } else { None };
    let (object, language) = match &quad.object {
        Term::NamedNode(iri) => (Some(iri.as_str()), None),
        Term::Literal(literal) => (Some(literal.datatype().as_str()), literal.language()),
        Term::BlankNode(_) => (None, None),
    };
    let mut iris = [subject, Some(quad.predicate.as_str()), object, graph].into_iter().flatten();
    let bad_iri = iris.find_map(|iri| Some(format!("the IRI {iri:?} is invalid: {}", NamedNodeRef::new(iri).err()?)));
    let bad_tag = language.filter(|&tag| Literal::new_language_tagged_literal("", tag).is_err());
    bad_iri.or(bad_tag.map(|tag| format!("the language tag {tag:?} is invalid")))
}

/// Hands out at most a line at a time, which tells where a parser is that does not say so itself.
struct ByLine<'a> {
    text: BufReader<Bytes<'a>>,
    line: &'a AtomicU64,
    is_at_end_of_line: bool,
}

impl Read for ByLine<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let available = self.text.fill_buf()?;
        let count = memchr::memchr(b'\n', available).map_or(available.len(), |end| end + 1).min(buffer.len());
        buffer[..count].copy_from_slice(&available[..count]);
        self.text.consume(count);
        if count > 0 && std::mem::replace(&mut self.is_at_end_of_line, buffer[count - 1] == b'\n') {
            self.line.fetch_add(1, Ordering::Relaxed);
        }
        Ok(count)
    }
}
