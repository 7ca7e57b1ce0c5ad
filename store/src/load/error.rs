//! Why a document cannot be loaded, and where.

use std::{fmt, io};

use confed_matrix::Stopped;
use confed_segment::DiskFault;
use oxrdfio::RdfFormat;

use super::table::TableFault;
use super::{Compression, Document, Format};

#[derive(Debug, thiserror::Error)]
pub struct LoadError {
    pub document: String,
    /// From 1.
    pub line: Option<u64>,
    /// From 1.
    pub column: Option<u64>,
    pub cause: Cause,
    /// What a lenient load would do about it, if that would load the document.
    pub leniency: Option<Leniency>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Leniency {
    /// It has one obvious meaning, which is used.
    Repair,
    /// The statement is left out.
    Skip,
}

impl LoadError {
    /// Whether the document may be valid, and only exceeds a limit.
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
    #[error("the {} data is damaged or cut off ({detail}); fetch or make the file again", compression.name())]
    Damaged { compression: Compression, detail: String },
    #[error("it has {0}, which is RDF 1.2; confed reads RDF 1.1 only")]
    Rdf12(&'static str),
    #[error("its JSON-LD context {url} cannot be used: {cause}")]
    Context { url: String, cause: String },
    #[error("this is {what}, not RDF; {advice}")]
    NotRdf { what: &'static str, advice: &'static str },
    #[error(transparent)]
    Table(#[from] TableFault),
    #[error("the text is not UTF-8; save it as UTF-8")]
    NotUtf8,
    #[error("the text is not valid {0}; it may be damaged, or in another encoding")]
    Undecodable(&'static str),
    #[error("the XML declaration names the unknown encoding {0:?}; save the file as UTF-8")]
    UnknownEncoding(String),
    #[error(
        "this folder holds no RDF file (.ttl, .nt, .nq, .trig, .rdf, .owl or .jsonld, plain or compressed); a table has to \
         be named by itself"
    )]
    NoFiles,
    #[error("it has named graphs, but was sent to a single graph; leave out `graph` and `default`")]
    NamedGraphs,
    #[error("it has more than {0} bytes once decompressed; send it in parts, or raise limits.upload_size")]
    TooLarge(u64),
    #[error("its XML entities expand by more than {0} bytes; if that is meant, raise limits.xml_entities")]
    Entities(u64),
    #[error("it is nested more than {0} levels deep")]
    TooDeep(usize),
    #[error("the data folder {0}")]
    Disk(DiskFault),
    #[error("no thread can be started to read it: {0}")]
    NoThread(io::Error),
    #[error(transparent)]
    Stopped(#[from] Stopped),
}

impl Cause {
    pub(super) fn syntax(format: RdfFormat, message: impl fmt::Display) -> Self {
        Self::Syntax { format, message: message.to_string().chars().take(300).collect() }
    }
}

/// An error of one of our own readers travels through the parsers inside an [`io::Error`].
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

/// As much as is known of where something is in a document.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Position {
    pub line: Option<u64>,
    pub column: Option<u64>,
}

impl Position {
    pub fn line(line: u64) -> Self {
        Self { line: Some(line), column: None }
    }

    pub fn fault(self, cause: impl Into<Cause>) -> Fault {
        Fault { position: self, cause: cause.into() }
    }
}

/// A [`LoadError`] that does not know its document yet.
#[derive(Debug)]
pub(super) struct Fault {
    pub position: Position,
    pub cause: Cause,
}

impl Fault {
    pub fn of(self, document: &str) -> LoadError {
        let Self { position: Position { line, column }, cause } = self;
        LoadError { document: document.to_owned(), line, column, cause, leniency: None }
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

    /// Whether only one statement is lost by going on.
    pub fn is_local(&self) -> bool {
        matches!(self.cause, Cause::Syntax { .. } | Cause::NotUtf8)
    }
}

impl<C: Into<Cause>> From<C> for Fault {
    fn from(cause: C) -> Self {
        Position::default().fault(cause)
    }
}
