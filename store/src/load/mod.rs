//! Reading RDF documents into [`Quads`](crate::Quads), streamed and on all cores.
//!
//! A document's bytes are decompressed and decoded (`decode`), recognized (`sniff`), and parsed (`turtle`, `xml`,
//! `json_ld`) into chunks that number their own terms. Only merging a chunk takes the lock on the shared dictionary.
//!
//! Invariant: blank nodes of different documents are different, whatever their labels.

mod chunk;
mod compression;
mod decode;
mod decompress;
mod document;
mod error;
mod files;
mod flaws;
mod json_ld;
mod loaded;
mod options;
mod sink;
mod sniff;
mod stream;
mod surrogates;
mod turtle;
mod window;
mod xml;

use std::collections::BTreeMap;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::thread;

use chunk::Collector;
pub use compression::Compression;
pub use decode::{decode_text, read_text};
pub use document::{Document, Format};
pub use error::{Cause, Leniency, LoadError, Skipped};
pub use files::rdf_files;
pub use loaded::Loaded;
pub use options::{Context, ContextFetcher, LoadOptions};
use oxrdfio::RdfFormat;
use parking_lot::Mutex;
use sink::Sink;

use crate::{Dictionary, DictionaryFull, DictionaryWriter, Term, TermId};

/// The stack of the parsers that do not recurse on the text.
const STACK: usize = 1 << 20;

/// Reads any number of documents, also concurrently, and numbers their terms in one dictionary.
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
