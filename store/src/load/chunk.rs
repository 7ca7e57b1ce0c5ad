//! A chunk of a document with a local dictionary, and the collector that merges chunks into the shared one.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use confed_matrix::Stopped;
use parking_lot::Mutex;

use super::error::Fault;
use super::flaws::Flaws;
use super::stream::{Bytes, Metered};
use super::{Cause, Document, LoadError, LoadOptions, Loaded};
use crate::interner::{Interner, KeyHash};
use crate::{DictionaryWriter, Quads, Term, TermId, Triples};

/// Opens the key of a blank node's label. No term's key starts with it.
const LABEL: &str = "_";

/// The memory of a quad: here, in the change that is made of it, and in two matrices.
const QUAD_BYTES: usize = 40;

/// The memory of a term in a chunk, beside its text.
const TERM_BYTES: usize = 32;

/// The memory of a byte of text while it is parsed: in the parser's buffer, and in a chunk.
const PARSING_BYTES: usize = 3;

/// Subject, predicate, object and graph, in the numbers of a chunk.
pub(super) type LocalQuad = ([u32; 3], Option<u32>);

#[derive(Default)]
pub(super) struct Chunk {
    keys: Interner,
    hashes: Vec<KeyHash>,
    key: String,
    key_bytes: usize,
    pub quads: Vec<LocalQuad>,
}

impl Chunk {
    /// Prefixes and entities can make it far larger than its text.
    pub fn bytes(&self) -> usize {
        self.key_bytes + TERM_BYTES * self.hashes.len() + size_of_val(self.quads.as_slice())
    }

    /// The term's number, unless it is new and not `valid`. So a term is checked once, however often it occurs.
    #[inline]
    pub fn intern_if(&mut self, term: Term<'_>, valid: impl FnOnce() -> bool) -> Option<u32> {
        term.write_key(&mut self.key);
        self.number_key(valid)
    }

    pub fn blank(&mut self, label: &str) -> Option<u32> {
        self.key.clear();
        self.key.extend([LABEL, label]);
        self.number_key(|| true)
    }

    /// A blank node without a label, which only this chunk can refer to.
    pub fn anonymous(&mut self) -> Option<u32> {
        self.key.clear();
        self.number_key(|| true)
    }

    #[inline]
    fn number_key(&mut self, valid: impl FnOnce() -> bool) -> Option<u32> {
        let hash = KeyHash::of(&self.key);
        self.keys.find(&self.key, hash).or_else(|| {
            valid().then(|| {
                self.hashes.push(hash);
                self.key_bytes += self.key.len();
                self.keys.push(&self.key, hash)
            })
        })
    }
}

/// Gathers the chunks of one document, from any thread.
pub(super) struct Collector<'a> {
    pub document: &'a Document,
    pub options: &'a LoadOptions,
    pub flaws: Flaws,
    dictionary: &'a Mutex<DictionaryWriter>,
    blanks: Mutex<(Interner, Vec<TermId>)>,
    quads: Mutex<Quads>,
    /// What is reserved for the text that was read since the last chunk came.
    parsing: AtomicUsize,
}

impl<'a> Collector<'a> {
    pub fn new(dictionary: &'a Mutex<DictionaryWriter>, document: &'a Document, options: &'a LoadOptions) -> Self {
        Self {
            document,
            options,
            dictionary,
            blanks: Mutex::default(),
            quads: Mutex::default(),
            flaws: Flaws::new(options.lenient),
            parsing: AtomicUsize::new(0),
        }
    }

    /// The same text, read only for as long as the budget and the flaws allow.
    pub fn metered<'b>(&'b self, text: Bytes<'b>) -> Bytes<'b> {
        Box::new(Metered { source: text, on_read: |count| Ok(self.take(count)?) })
    }

    fn take(&self, bytes: usize) -> Result<(), Stopped> {
        if !self.flaws.allows(bytes) {
            return Err(Stopped);
        }
        self.options.budget.reserve(PARSING_BYTES * bytes)?;
        self.parsing.fetch_add(PARSING_BYTES * bytes, Relaxed);
        self.options.budget.check()
    }

    pub fn add(&self, chunk: &Chunk) -> Result<(), Cause> {
        let budget = &self.options.budget;
        budget.release(self.parsing.swap(0, Relaxed));
        budget.check().and_then(|()| budget.reserve(QUAD_BYTES * chunk.quads.len()))?;
        let ids = self.ids_of(chunk)?;
        let mut quads = Quads::default();
        for run in chunk.quads.chunk_by(|a, b| a.1 == b.1) {
            let graph = match (run[0].1, self.document.only_graph) {
                (Some(own), Some(given)) if given != Some(ids[own as usize]) => return Err(Cause::NamedGraphs),
                (own, given) => given.unwrap_or(own.map(|number| ids[number as usize])),
            };
            quads.add(graph, run.iter().map(|quad| quad.0.map(|number| ids[number as usize])).collect::<Triples>());
        }
        self.quads.lock().append(quads);
        Ok(())
    }

    fn ids_of(&self, chunk: &Chunk) -> Result<Vec<TermId>, Cause> {
        let mut dictionary = self.dictionary.lock();
        let (labels, blanks) = &mut *self.blanks.lock();
        let (mut ids, before) = (Vec::with_capacity(chunk.hashes.len()), dictionary.added_bytes());
        for (key, &hash) in chunk.keys.keys().zip(&chunk.hashes) {
            // The empty key of an anonymous node is never found, so it gets a new number.
            if !key.starts_with(LABEL) {
                ids.push(dictionary.intern_key(key, hash)?);
                continue;
            }
            let number = labels.find(key, hash).unwrap_or_else(|| labels.push(key, hash)) as usize;
            if number == blanks.len() {
                blanks.push(dictionary.fresh_blank()?);
            }
            ids.push(blanks[number]);
        }
        self.options.budget.reserve(dictionary.added_bytes() - before)?;
        Ok(ids)
    }

    pub fn len(&self) -> usize {
        self.quads.lock().len()
    }

    /// `ending` is the parser's result.
    pub fn finish(self, ending: Result<(), Fault>) -> Result<Loaded, LoadError> {
        self.options.budget.release(self.parsing.into_inner());
        self.flaws.conclude(ending, self.quads.into_inner(), self.document)
    }
}
