//! Reading RDF documents and tables, streamed and on all cores.
//!
//! A document's bytes are decompressed and decoded (`decode`), recognized (`sniff`), and parsed (`turtle`, `xml`,
//! `json_ld`, `table`) into chunks that number their own terms. Each thread merges its chunks into a run of its own. What has
//! been [`Parsed`] then becomes quads of a small write, or the datasets of a [bulk load](crate::bulk).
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
mod parsed;
mod runs;
mod sink;
mod sniff;
mod stream;
mod surrogates;
mod table;
mod turtle;
mod window;
mod xml;

use std::io::Read;
use std::path::{Path, PathBuf};

use chunk::Collector;
pub use compression::Compression;
use confed_segment::{DiskFault, Space};
pub use decode::{decode_text, read_text};
pub use document::{Document, Format};
use encoding_rs::UTF_8;
use error::Fault;
pub use error::{Cause, Leniency, LoadError, Skipped};
pub use files::{file_url, rdf_files};
pub use loaded::Loaded;
pub use options::{Context, ContextFetcher, LoadOptions};
use oxrdfio::RdfFormat;
pub use parsed::{Numbered, Parsed};
use runs::Runs;
use sink::Sink;
use sniff::Content;
pub use table::{COLUMN_NAMESPACE, Column, ColumnKind, TableSettings, column_name};

use crate::bulk::BuildError;
use crate::{Dictionary, Quads};

/// The stack of the parsers that do not recurse on the text.
const STACK: usize = 1 << 20;

/// Reads any number of documents, also concurrently. The default keeps them in memory.
pub struct Loader(Runs);

impl Default for Loader {
    fn default() -> Self {
        Self::new(&Space::default())
    }
}

impl Loader {
    pub fn new(space: &Space) -> Self {
        Self(Runs::new(space))
    }

    pub fn finish(self) -> Result<Parsed, DiskFault> {
        self.0.finish()
    }

    /// For a few quads: those of these documents, and `dictionary` with their terms.
    pub fn into_quads(self, loaded: &Loaded, dictionary: &Dictionary) -> Result<(Quads, Dictionary), BuildError> {
        let mut writer = dictionary.writer();
        Ok((self.finish()?.quads(loaded, &mut writer)?, writer.finish()))
    }

    /// Reads files and folders. If several fail, the error is that of the first.
    ///
    /// It has threads of its own, since one that waits for a pipe or a JSON-LD context must not block rayon's pool.
    pub fn files(&self, paths: &[PathBuf], options: &LoadOptions) -> Result<Loaded, LoadError> {
        let files = rdf_files(paths)?;
        let mut all = Loaded::default();
        for result in crate::side_by_side(&files, rayon::current_num_threads(), |path| self.file(path, options)) {
            all.append(result?);
        }
        let names = || Vec::from_iter(paths.iter().map(|path| path.display().to_string())).join(", ");
        options.table.check_columns(&all).map_err(|fault| Fault::from(fault).of(&names()))?;
        Ok(all)
    }

    fn file(&self, path: &Path, options: &LoadOptions) -> Result<Loaded, LoadError> {
        let (document, bytes) = files::open(path, options)?;
        let loaded = self.document(&document, bytes, options)?;
        Ok(Loaded { empty_files: Vec::from_iter((loaded.quad_count == 0).then(|| path.to_owned())), ..loaded })
    }

    pub fn document(
        &self,
        document: &Document,
        bytes: impl Read + Send,
        options: &LoadOptions,
    ) -> Result<Loaded, LoadError> {
        let collector = Collector::new(&self.0, document, options);
        let read = || {
            let encoding = options.table.encoding.filter(|_| matches!(document.format, Format::Table(_)));
            let (head, text) = decode::to_utf8(bytes, encoding.unwrap_or(UTF_8), options.max_bytes, &*options.budget)?;
            let text = collector.metered(text);
            let format = match sniff::content(&head, document)? {
                Content::Table(separator) => return table::parse(&head, text, separator, &collector),
                Content::Rdf(format) => format,
            };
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
