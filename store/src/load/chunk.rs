//! A chunk of a document with a local dictionary, and the collector that merges chunks into runs.

use std::hint::black_box;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use confed_matrix::Stopped;
use parking_lot::Mutex;

use super::error::Fault;
use super::flaws::Flaws;
use super::runs::Runs;
use super::stream::{Bytes, Metered};
use super::{Cause, Document, LoadError, LoadOptions, Loaded};
use crate::Term;
use crate::bulk::{DEFAULT_GRAPH, Run};
use crate::dictionary::order::LABEL;
use crate::interner::{Interner, KeyHash};

const CHUNK_QUADS: usize = 8192;
const CHUNK_BYTES: usize = 2 << 20;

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
    /// With room for the terms of this much text in a line-based format.
    pub fn for_lines(bytes: usize) -> Self {
        let (lines, keys) = (bytes / 96, Interner::with_capacity(bytes / 80, bytes / 2));
        Self { keys, hashes: Vec::with_capacity(lines), quads: Vec::with_capacity(lines), ..Self::default() }
    }

    /// Whether it is time to hand it on.
    pub fn is_full(&self) -> bool {
        self.quads.len() >= CHUNK_QUADS || self.bytes() >= CHUNK_BYTES
    }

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
    /// What the parser finds beside quads and flaws: prefixes, columns and warnings.
    pub found: Mutex<Loaded>,
    runs: &'a Runs,
    /// Tells its quads and its blank nodes from those of other documents.
    number: u32,
    len: AtomicUsize,
    /// What is reserved for the text that was read since the last chunk came.
    parsing: AtomicUsize,
}

impl<'a> Collector<'a> {
    pub fn new(runs: &'a Runs, document: &'a Document, options: &'a LoadOptions) -> Self {
        Self {
            document,
            options,
            runs,
            number: runs.next_document(),
            len: AtomicUsize::new(0),
            flaws: Flaws::new(options.lenient),
            found: Mutex::default(),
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
        budget.check()?;
        self.len.fetch_add(chunk.quads.len(), Relaxed);
        self.runs.fill(&**budget, |run| self.merge(chunk, run))
    }

    fn merge(&self, chunk: &Chunk, run: &mut Run) -> Result<(), Cause> {
        // Reading each term's slot first lets the cache misses overlap.
        black_box(chunk.hashes.iter().filter_map(|&hash| run.keys.guess(hash)).count());
        let (mut numbers, mut own) = (Vec::with_capacity(chunk.hashes.len()), String::new());
        for (key, &hash) in chunk.keys.keys().zip(&chunk.hashes) {
            numbers.push(match key.strip_prefix(LABEL) {
                // The empty key of an anonymous node is never found, so it gets a new number.
                None => run.keys.intern(key, hash),
                Some(label) => {
                    // Shorter labels sort first, so `b9` comes before `b10`, as it most likely did in the text.
                    let digits = (0..5).rev().map(|place| (self.number >> (7 * place)) as u8 & 0x7f);
                    own.clear();
                    own.push_str(LABEL);
                    own.extend(digits.chain([label.len().min(0x7f) as u8]).map(char::from));
                    own.push_str(label);
                    run.keys.intern(&own, KeyHash::of(&own))
                }
            });
        }
        let given = self.document.only_graph.as_ref().map(|name| {
            name.as_ref().map_or(DEFAULT_GRAPH, |iri| {
                Term::Iri(iri).write_key(&mut own);
                run.keys.intern(&own, KeyHash::of(&own))
            })
        });
        let start = run.quads.len();
        for &(triple, graph) in &chunk.quads {
            let graph = match (graph.map(|number| numbers[number as usize]), given) {
                (Some(own), Some(given)) if own != given => return Err(Cause::NamedGraphs),
                (own, given) => given.or(own).unwrap_or(DEFAULT_GRAPH),
            };
            let [subject, predicate, object] = triple.map(|number| numbers[number as usize]);
            run.quads.push([subject, predicate, object, graph]);
        }
        run.documents.push((self.number, start..run.quads.len()));
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.len.load(Relaxed)
    }

    /// `ending` is the parser's result.
    pub fn finish(self, ending: Result<(), Fault>) -> Result<Loaded, LoadError> {
        self.options.budget.release(self.parsing.into_inner());
        let read =
            Loaded { documents: vec![self.number], quad_count: self.len.into_inner(), ..self.found.into_inner() };
        self.flaws.conclude(ending, read, self.document)
    }
}
