//! Reading RDF documents into [`Quads`], streamed and on all cores.
//!
//! A document's bytes are decompressed and decoded (`decode`), recognized (`sniff`), and parsed into chunks that
//! number their own terms (`lines`, `statements`). Only merging a chunk takes the lock on the shared dictionary.
//!
//! Invariant: blank nodes of different documents are different, whatever their labels.

mod chunk;
mod decode;
mod error;
mod files;
mod filter;
mod lines;
mod markup;
mod mending;
mod nesting;
mod sniff;
mod statements;
mod xml;

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

pub use decode::{decode_text, read_text};
pub use error::{Cause, LoadError, Skipped};
pub use files::rdf_files;
use oxrdfio::RdfFormat;
use parking_lot::Mutex;
use rayon::prelude::*;

use crate::{Dictionary, DictionaryWriter, GraphName, Quads};
use chunk::Collector;

/// Gives the JSON-LD context at a URL, or says why it will not.
pub type ContextFetcher = Arc<dyn Fn(&str) -> Result<Vec<u8>, String> + Send + Sync>;

#[derive(Clone)]
pub struct LoadOptions {
    /// Skips statements that are broken or hold an invalid IRI, where the format lets parsing go on.
    pub lenient: bool,
    /// The most bytes that a document may have once it is decompressed.
    pub max_bytes: u64,
    /// The most bytes that XML entities may add, beyond ten times the document's own size.
    pub max_entity_bytes: u64,
    /// Without it, a document that names a remote context is refused.
    pub contexts: Option<ContextFetcher>,
    /// Counts the bytes taken from files, for a display of progress.
    pub progress: Arc<AtomicU64>,
}

impl Default for LoadOptions {
    fn default() -> Self {
        Self {
            lenient: false,
            max_bytes: u64::MAX,
            max_entity_bytes: 64 << 20,
            contexts: None,
            progress: Arc::default(),
        }
    }
}

/// A document, apart from its bytes.
#[derive(Clone, Debug, Default)]
pub struct Document {
    /// What errors call it.
    pub name: String,
    pub format: Format,
    /// What relative IRIs resolve against.
    pub base: Option<String>,
    /// Puts all its triples into this graph, and refuses graphs of its own.
    pub only_graph: Option<GraphName>,
}

#[derive(Clone, Copy, Debug, Default)]
pub enum Format {
    /// The content decides.
    #[default]
    Unknown,
    /// The content decides, and this where it is ambiguous.
    Likely(RdfFormat),
    Declared(RdfFormat),
}

#[derive(Debug, Default)]
pub struct Loaded {
    pub quads: Quads,
    /// One report for each document that had statements to skip.
    pub skipped: Vec<Skipped>,
}

/// Reads any number of documents, also side by side, and numbers their terms in one dictionary.
pub struct Loader {
    dictionary: Mutex<DictionaryWriter>,
}

impl Loader {
    pub fn new(dictionary: &Dictionary) -> Self {
        Self { dictionary: Mutex::new(dictionary.writer()) }
    }

    /// The dictionary that everything read so far is numbered in.
    pub fn finish(self) -> Dictionary {
        self.dictionary.into_inner().finish()
    }

    /// Reads files and folders. If several fail, the error is that of the first.
    pub fn files(&self, paths: &[PathBuf], options: &LoadOptions) -> Result<Loaded, LoadError> {
        let results: Vec<_> = rdf_files(paths)?.par_iter().map(|path| self.file(path, options)).collect();
        let mut all = Loaded::default();
        for result in results {
            let loaded = result?;
            all.quads.append(loaded.quads);
            all.skipped.extend(loaded.skipped);
        }
        Ok(all)
    }

    fn file(&self, path: &Path, options: &LoadOptions) -> Result<Loaded, LoadError> {
        let (document, bytes) = files::open(path, &options.progress)?;
        self.document(&document, bytes, options)
    }

    pub fn document(
        &self,
        document: &Document,
        bytes: impl Read + Send,
        options: &LoadOptions,
    ) -> Result<Loaded, LoadError> {
        let collector = Collector::new(&self.dictionary, document, options);
        let read = || {
            let (head, text) = decode::to_utf8(bytes, options.max_bytes)?;
            match sniff::format(&head, document)? {
                format @ (RdfFormat::NTriples | RdfFormat::NQuads) => lines::parse(text, format, &collector),
                format => {
                    statements::parse(text, format, &collector)?;
                    sniff::check_json(&head, format, collector.is_empty()).map_err(Into::into)
                }
            }
        };
        read().map_err(|fault| fault.in_document(document))?;
        Ok(collector.finish())
    }
}
