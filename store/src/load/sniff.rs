//! Detects a document's format from its first bytes, since names mislead, and names what is not RDF at all.

use confed_segment::Space;
use oxrdfio::{JsonLdProfileSet, RdfFormat};

use super::chunk::Collector;
use super::error::Position;
use super::runs::Runs;
use super::sink::Sink;
use super::{Cause, Document, Format, LoadOptions, turtle};

pub(super) fn format(head: &[u8], document: &Document) -> Result<RdfFormat, Cause> {
    let likely = match document.format {
        Format::Declared(format) => return Ok(format),
        Format::Likely(format) => Some(format),
        Format::Unknown => None,
    };
    let not_rdf = |what, advice| Err(Cause::NotRdf { what, advice });
    let text = String::from_utf8_lossy(head);
    let text = text.trim_start();
    if head.starts_with(b"PK\x03\x04") || head.get(257..262) == Some(b"ustar") {
        return not_rdf("an archive", "unpack it and name the files in it");
    }
    if is_binary(head) {
        return not_rdf("binary data", "if it is meant to be compressed, its first bytes are damaged");
    }
    if text.starts_with("format-version:") || text.starts_with("[Term]") {
        return not_rdf("an OBO file", "use the ontology's .owl release, or convert it with `robot convert`");
    }
    if text.starts_with("Prefix(") || text.starts_with("Ontology(") || text.starts_with("Prefix:") {
        return not_rdf("OWL in functional or Manchester syntax", "save it as RDF/XML or Turtle");
    }
    match root_element(text) {
        Some(root) if root.eq_ignore_ascii_case("html") => not_rdf("a web page", "download the raw file instead"),
        Some("Ontology") if !text.contains("rdf:about") => not_rdf("OWL/XML", "save it as RDF/XML or Turtle"),
        Some(_) => Ok(RdfFormat::RdfXml),
        None if is_json(text, likely) => Ok(RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() }),
        None => Ok(text_format(head, likely, document.base.as_deref())),
    }
}

/// JSON-LD takes any JSON for an empty graph, and that would empty a store that is sent the wrong file.
pub(super) fn check_json(head: &[u8], gave_nothing: bool) -> Result<(), Cause> {
    let has_keyword = || memchr::memmem::find(head, b"\"@").is_some();
    if gave_nothing && head.contains(&b'"') && !has_keyword() {
        return Err(Cause::NotRdf { what: "plain JSON", advice: "JSON-LD needs an @context or IRIs for keys" });
    }
    Ok(())
}

/// Text in an old encoding is not UTF-8 either, and a sparse file has zeros, but neither has many control codes.
fn is_binary(head: &[u8]) -> bool {
    let controls = head.iter().filter(|byte| matches!(byte, 1..=8 | 14..=31)).count();
    50 * controls > head.len() && str::from_utf8(head).is_err_and(|error| error.error_len().is_some())
}

/// The name of the first element, if the text is XML. `<urn:a> <urn:b> …` is not.
fn root_element(text: &str) -> Option<&str> {
    let (mut rest, mut is_declared) = (text, false);
    while rest.starts_with("<?") || rest.starts_with("<!") {
        let end = if rest.starts_with("<!--") { "-->" } else { ">" };
        let next = rest.split_once(end).and_then(|(_, after)| after.find('<').map(|start| &after[start..]));
        let Some(next) = next else { return Some("") };
        (rest, is_declared) = (next, true);
    }
    let tag = rest.strip_prefix('<')?.split('>').next()?;
    let name = tag.split(char::is_whitespace).next()?;
    (is_declared || tag.contains("xmlns") && name != tag || name.eq_ignore_ascii_case("html")).then_some(name)
}

/// TriG may open with `{` too, and Turtle with `[`.
fn is_json(text: &str, likely: Option<RdfFormat>) -> bool {
    let mut marks = text.chars().filter(|c| !c.is_whitespace());
    match (marks.next(), marks.next(), marks.next()) {
        (Some('{'), Some('"'), _) | (Some('['), Some('{'), _) | (Some('['), Some(']'), None) => true,
        (Some('{' | '['), ..) => matches!(likely, Some(RdfFormat::JsonLd { .. })),
        _ => false,
    }
}

/// N-Quads covers N-Triples, and TriG covers Turtle. Both are tried on the start of the text. The winner has no error
/// before its last line, or else is the one that gives more quads, or else the one whose first error is later.
fn text_format(head: &[u8], likely: Option<RdfFormat>, base: Option<&str>) -> RdfFormat {
    let (document, options) =
        (Document { base: base.map(str::to_owned), ..Document::default() }, LoadOptions::default());
    let last_line = Position::line(1 + memchr::memchr_iter(b'\n', head.trim_ascii_end()).count() as u64);
    let reach = |format| {
        let runs = Runs::new(&Space::default());
        let collector = Collector::new(&runs, &document, &options);
        let mut sink = Sink::new(format, &collector);
        let ending = match format {
            RdfFormat::NQuads => turtle::lines::parse(Box::new(head), format, &collector),
            _ => turtle::parse(Box::new(head), &mut sink).and(sink.flush()),
        };
        let first_flaw = collector.flaws.first_position().or(ending.err().map(|fault| fault.position));
        let first_flaw = first_flaw.filter(|position| position.line.is_some()).unwrap_or(Position::line(u64::MAX));
        (first_flaw >= last_line, collector.len(), first_flaw)
    };
    let (as_lines, as_turtle) = (reach(RdfFormat::NQuads), reach(RdfFormat::TriG));
    let is_named_as_lines = matches!(likely, Some(RdfFormat::NTriples | RdfFormat::NQuads));
    if as_lines > as_turtle || as_lines == as_turtle && is_named_as_lines { RdfFormat::NQuads } else { RdfFormat::TriG }
}
