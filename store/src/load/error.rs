//! Why a document cannot be loaded, and where.

use std::{fmt, io};

use oxrdfio::{RdfFormat, RdfParseError};

use super::{Document, Format};
use crate::DictionaryFull;

#[derive(Debug, thiserror::Error)]
pub struct LoadError {
    pub document: String,
    /// From 1.
    pub line: Option<u64>,
    /// From 1.
    pub column: Option<u64>,
    pub cause: Cause,
}

impl LoadError {
    /// Whether the document may be sound, and is just too much.
    pub fn is_past_limit(&self) -> bool {
        matches!(self.cause, Cause::TooLarge(_) | Cause::Entities(_) | Cause::TooDeep(_))
    }
}

impl fmt::Display for LoadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.document)?;
        for (name, number) in [("line", self.line), ("column", self.column)] {
            if let Some(number) = number {
                write!(f, ", {name} {number}")?;
            }
        }
        write!(f, ": {}", self.cause)
    }
}

#[derive(Debug, thiserror::Error)]
pub enum Cause {
    #[error("cannot be read: {0}")]
    Io(io::Error),
    #[error("not valid {}: {message}", format.name())]
    Syntax { format: RdfFormat, message: String },
    #[error("the {} stops inside an element or a string; the file may be cut off", .0.name())]
    CutOff(RdfFormat),
    #[error("this is {what}, not RDF; {advice}")]
    NotRdf { what: &'static str, advice: &'static str },
    #[error("the text is not UTF-8; save it as UTF-8")]
    NotUtf8,
    #[error("the XML declaration names the unknown encoding {0:?}; save the file as UTF-8")]
    UnknownEncoding(String),
    #[error("this folder holds no RDF file (.ttl, .nt, .nq, .trig, .rdf, .owl or .jsonld, plain or compressed)")]
    NoFiles,
    #[error("it has named graphs, but was sent to a single graph; leave out `graph` and `default`")]
    NamedGraphs,
    #[error("it has more than {0} bytes once decompressed; send it in parts, or raise limits.upload_size")]
    TooLarge(u64),
    #[error("its XML entities expand by more than {0} bytes; if that is meant, raise limits.xml_entities")]
    Entities(u64),
    #[error("it is nested more than {0} levels deep")]
    TooDeep(usize),
    #[error(transparent)]
    DictionaryFull(#[from] DictionaryFull),
}

/// A reader's own refusal travels through the parsers inside an [`io::Error`].
impl From<io::Error> for Cause {
    fn from(error: io::Error) -> Self {
        error.downcast().unwrap_or_else(Self::Io)
    }
}

/// What a lenient load left out of one document.
#[derive(Debug)]
pub struct Skipped {
    pub count: usize,
    /// The first few.
    pub examples: Vec<LoadError>,
}

/// A [`LoadError`] that does not know its document yet.
#[derive(Debug)]
pub(super) struct Fault {
    pub line: Option<u64>,
    pub column: Option<u64>,
    pub cause: Cause,
}

impl Fault {
    pub fn of(self, document: &str) -> LoadError {
        LoadError { document: document.to_owned(), line: self.line, column: self.column, cause: self.cause }
    }

    /// Turtle is read as TriG and N-Triples as N-Quads, but the error names the format that the file's name does.
    pub fn in_document(mut self, document: &Document) -> LoadError {
        if let (Cause::Syntax { format, .. }, Format::Likely(named)) = (&mut self.cause, document.format)
            && matches!(
                (*format, named),
                (RdfFormat::TriG, RdfFormat::Turtle) | (RdfFormat::NQuads, RdfFormat::NTriples)
            )
        {
            *format = named;
        }
        self.of(&document.name)
    }

    pub fn from_parser(error: RdfParseError, format: RdfFormat) -> Self {
        let error = match error {
            RdfParseError::Io(error) => return error.into(),
            RdfParseError::Syntax(error) => error,
        };
        let (start, text) = (error.location().map(|range| range.start), error.to_string());
        // The parsers open with the place, which is counted from where they began and not from the document's start.
        let unplaced = text.strip_prefix("Parser error ").and_then(|rest| rest.split_once(": "));
        let message = unplaced.map_or(text.as_str(), |(_, message)| message);
        let cause = match message.contains("Invalid UTF-8") || message.contains("invalid utf-8") {
            true => Cause::NotUtf8,
            false => Cause::Syntax { format, message: message.chars().take(300).collect() },
        };
        Self { line: start.map(|start| start.line + 1), column: start.map(|start| start.column + 1), cause }
    }

    /// Whether only one statement is lost by going on.
    pub fn is_local(&self) -> bool {
        matches!(self.cause, Cause::Syntax { .. } | Cause::NotUtf8)
    }
}

impl<C: Into<Cause>> From<C> for Fault {
    fn from(cause: C) -> Self {
        Self { line: None, column: None, cause: cause.into() }
    }
}
