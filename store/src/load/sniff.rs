//! Detects a document's format from its first bytes, since names mislead, and names what is not RDF at all.

use confed_segment::Space;
use oxrdfio::{JsonLdProfileSet, RdfFormat};

use super::chunk::Collector;
use super::error::Position;
use super::runs::Runs;
use super::sink::Sink;
use super::{Cause, Document, Format, LoadOptions, turtle};

pub(super) enum Content {
    Rdf(RdfFormat),
    /// With the separator that its name or its media type suggests.
    Table(char),
}

pub(super) fn content(head: &[u8], document: &Document) -> Result<Content, Cause> {
    let likely = match document.format {
        Format::Declared(format) => return Ok(Content::Rdf(format)),
        Format::Likely(format) => Some(format),
        Format::Unknown | Format::Table(_) => None,
    };
    let not_rdf = |what, advice| Err(Cause::NotRdf { what, advice });
    let text = String::from_utf8_lossy(head);
    let text = text.trim_start();
    if is_workbook(head) {
        return not_rdf("a spreadsheet's workbook", "save the sheet as CSV");
    }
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
        Some(_) => Ok(Content::Rdf(RdfFormat::RdfXml)),
        None if is_json(text, likely) => Ok(Content::Rdf(RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() })),
        None => match (text_format(head, likely, document.base.as_deref()), document.format) {
            ((_, Trial { is_sound: false, .. } | Trial { quads: 0, .. }), Format::Table(separator)) => {
                Ok(Content::Table(separator))
            }
            ((_, Trial { quads: 0, .. }), _) if starts_with_header(text) => {
                not_rdf("a table", "end its name in .csv or .tsv, or send it as text/csv")
            }
            ((format, _), _) => Ok(Content::Rdf(format)),
        },
    }
}

/// Excel's old format, or a ZIP archive with the files of Excel or LibreOffice.
fn is_workbook(head: &[u8]) -> bool {
    let has = |mark: &[u8]| memchr::memmem::find(head, mark).is_some();
    head.starts_with(b"\xd0\xcf\x11\xe0")
        || head.starts_with(b"PK\x03\x04") && (has(b"xl/") && has(b".xml") || has(b"opendocument.spreadsheet"))
}

/// Whether the first line has a separator, and nothing that RDF needs.
fn starts_with_header(text: &str) -> bool {
    text.lines().next().is_some_and(|line| line.contains([',', ';', '\t']) && !line.contains(['<', ':', '@', '#', '{']))
}

/// How far a parser gets in the start of a text. The greater is the better.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Trial {
    /// Whether it has no error before the last line.
    is_sound: bool,
    quads: usize,
    first_flaw: Position,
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

/// N-Quads covers N-Triples, and TriG covers Turtle. Both are tried on the start of the text.
fn text_format(head: &[u8], likely: Option<RdfFormat>, base: Option<&str>) -> (RdfFormat, Trial) {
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
        Trial { is_sound: first_flaw >= last_line, quads: collector.len(), first_flaw }
    };
    let (as_lines, as_turtle) = (reach(RdfFormat::NQuads), reach(RdfFormat::TriG));
    let is_named_as_lines = matches!(likely, Some(RdfFormat::NTriples | RdfFormat::NQuads));
    if as_lines > as_turtle || as_lines == as_turtle && is_named_as_lines {
        (RdfFormat::NQuads, as_lines)
    } else {
        (RdfFormat::TriG, as_turtle)
    }
}
