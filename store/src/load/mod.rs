//! Reading RDF documents into [`Quads`], streamed and on all cores.
//!
//! A document's bytes are decompressed and decoded (`decode`), recognized (`sniff`), and parsed (`turtle`, `xml`,
//! `json_ld`) into chunks that number their own terms. Only merging a chunk takes the lock on the shared dictionary.
//!
//! Invariant: blank nodes of different documents are different, whatever their labels.

mod chunk;
mod decode;
mod decompress;
mod error;
mod files;
mod flaws;
mod json_ld;
mod sink;
mod sniff;
mod turtle;
mod window;
mod xml;

use std::collections::BTreeMap;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::thread;

use confed_matrix::{Budget, Unlimited};
pub use decode::{decode_text, read_text};
pub use decompress::Compression;
pub use error::{Cause, Leniency, LoadError, Skipped};
pub use files::rdf_files;
use oxrdfio::RdfFormat;
use parking_lot::Mutex;

use crate::{Dictionary, DictionaryFull, DictionaryWriter, GraphName, Quads, Term, TermId};
use chunk::Collector;
use sink::Sink;

/// For the parsers that do not recurse on the text.
const STACK: usize = 1 << 20;

/// Gives the JSON-LD context at a URL, or says why it will not.
pub type ContextFetcher = Arc<dyn Fn(&str) -> Result<Context, String> + Send + Sync>;

#[derive(Clone, Debug)]
pub struct Context {
    /// Where it was found in the end, and so the base of the contexts that it names.
    pub url: String,
    pub json: Vec<u8>,
}

#[derive(Clone)]
pub struct LoadOptions {
    /// Repairs what has one plain reading, and skips broken statements where the format lets parsing go on.
    pub lenient: bool,
    /// The most bytes that a document may have once it is decompressed.
    pub max_bytes: u64,
    /// The most bytes that XML entities may add, beyond ten times the document's own size.
    pub max_entity_bytes: u64,
    /// Without it, a document that names a remote context is refused.
    pub contexts: Option<ContextFetcher>,
    /// Counts the bytes taken from files, for a display of progress.
    pub progress: Arc<AtomicU64>,
    /// What the quads and their new terms take stays reserved in it.
    pub budget: Arc<dyn Budget + Send>,
}

impl Default for LoadOptions {
    fn default() -> Self {
        Self {
            lenient: false,
            max_bytes: u64::MAX,
            max_entity_bytes: 64 << 20,
            contexts: None,
            progress: Arc::default(),
            budget: Arc::new(Unlimited),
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
    /// Whether the operator named it as a file. Only then may it name other files as its JSON-LD contexts.
    pub is_on_disk: bool,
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
    /// For each document, one for its invalid terms and one for its repairs.
    pub warnings: Vec<String>,
    /// The files that gave no quad.
    pub empty_files: Vec<PathBuf>,
}

impl Loaded {
    pub fn append(&mut self, other: Self) {
        self.quads.append(other.quads);
        self.skipped.extend(other.skipped);
        self.warnings.extend(other.warnings);
        self.empty_files.extend(other.empty_files);
    }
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

    pub fn intern(&self, term: Term<'_>) -> Result<TermId, DictionaryFull> {
        self.dictionary.lock().intern(term)
    }

    /// Reads files and folders. If several fail, the error is that of the first.
    ///
    /// It has threads of its own, since one that waits for a pipe or a JSON-LD context must not block rayon's pool.
    pub fn files(&self, paths: &[PathBuf], options: &LoadOptions) -> Result<Loaded, LoadError> {
        let files = rdf_files(paths)?;
        let (unread, results) = (Mutex::new(files.iter().enumerate()), Mutex::new(BTreeMap::new()));
        let next = || unread.lock().next();
        let work = || {
            while let Some((number, path)) = next() {
                let result = self.file(path, options);
                results.lock().insert(number, result);
            }
        };
        thread::scope(|scope| {
            for _ in 1..files.len().min(rayon::current_num_threads()) {
                // With fewer threads it only takes longer.
                thread::Builder::new().spawn_scoped(scope, work).ok();
            }
            work();
        });
        let mut all = Loaded::default();
        for result in results.into_inner().into_values() {
            all.append(result?);
        }
        Ok(all)
    }

    fn file(&self, path: &Path, options: &LoadOptions) -> Result<Loaded, LoadError> {
        let (document, bytes) = files::open(path, &options.progress)?;
        let loaded = self.document(&document, bytes, options)?;
        Ok(Loaded { empty_files: Vec::from_iter(loaded.quads.is_empty().then(|| path.to_owned())), ..loaded })
    }

    pub fn document(
        &self,
        document: &Document,
        bytes: impl Read + Send,
        options: &LoadOptions,
    ) -> Result<Loaded, LoadError> {
        let collector = Collector::new(&self.dictionary, document, options);
        let read = || {
            let (head, text) = decode::to_utf8(bytes, options.max_bytes, &*options.budget)?;
            let (format, text) = (sniff::format(&head, document)?, collector.metered(text));
            match format {
                RdfFormat::NTriples | RdfFormat::NQuads => turtle::lines::parse(text, format, &collector),
                RdfFormat::RdfXml => Sink::on_thread(format, &collector, STACK, |sink| xml::parse(text, sink)),
                RdfFormat::JsonLd { .. } => {
                    Sink::on_thread(format, &collector, json_ld::STACK, |sink| json_ld::parse(text, sink))?;
                    Ok(sniff::check_json(&head, collector.len() == 0)?)
                }
                _ => Sink::on_thread(format, &collector, STACK, |sink| turtle::parse(text, sink)),
            }
        };
        let ending = read();
        collector.finish(ending)
    }
}
