//! A part of a document with terms numbered by itself, and the place where such parts come together.

use oxrdf::{GraphNameRef, QuadRef, TermRef};
use parking_lot::Mutex;

use super::error::Fault;
use super::{Cause, Document, LoadOptions, Loaded, Skipped};
use crate::interner::{Interner, KeyHash};
use crate::{DictionaryWriter, Quads, Term, TermId, Triples};

/// Opens the key of a blank node's label. No term's key starts with it.
const LABEL: &str = "_";

const SKIPPED_EXAMPLES: usize = 5;

/// Subject, predicate, object and graph, in the numbers of a chunk.
pub(super) type LocalQuad = ([u32; 3], Option<u32>);

#[derive(Default)]
pub(super) struct Chunk {
    keys: Interner,
    hashes: Vec<KeyHash>,
    key: String,
    pub quads: Vec<LocalQuad>,
}

impl Chunk {
    /// The term's number, unless it is new and not `valid`. So a term is checked once, however often it occurs.
    #[inline]
    pub fn checked(&mut self, term: Term<'_>, valid: impl FnOnce() -> bool) -> Option<u32> {
        term.write_key(&mut self.key);
        self.number_key(valid)
    }

    pub fn blank(&mut self, label: &str) -> Option<u32> {
        self.key.clear();
        self.key.extend([LABEL, label]);
        self.number_key(|| true)
    }

    #[inline]
    fn number_key(&mut self, valid: impl FnOnce() -> bool) -> Option<u32> {
        let hash = KeyHash::of(&self.key);
        self.keys.find(&self.key, hash).or_else(|| {
            valid().then(|| {
                self.hashes.push(hash);
                self.keys.push(&self.key, hash)
            })
        })
    }

    pub fn push(&mut self, quad: QuadRef<'_>) {
        let mut number = |term: TermRef<'_>| {
            let number = match term {
                TermRef::BlankNode(node) => self.blank(node.as_str()),
                other => Term::from_rdf(other).and_then(|term| self.checked(term, || true)),
            };
            number.expect("a parser's terms are valid")
        };
        let triple = [number(quad.subject.into()), number(quad.predicate.into()), number(quad.object)];
        let graph = match quad.graph_name {
            GraphNameRef::NamedNode(name) => Some(number(name.into())),
            GraphNameRef::BlankNode(name) => Some(number(name.into())),
            GraphNameRef::DefaultGraph => None,
        };
        self.quads.push((triple, graph));
    }
}

/// Gathers the chunks of one document, from any thread.
pub(super) struct Collector<'a> {
    pub document: &'a Document,
    pub options: &'a LoadOptions,
    dictionary: &'a Mutex<DictionaryWriter>,
    blanks: Mutex<(Interner, Vec<TermId>)>,
    quads: Mutex<Quads>,
    skipped: Mutex<(usize, Vec<Fault>)>,
}

impl<'a> Collector<'a> {
    pub fn new(dictionary: &'a Mutex<DictionaryWriter>, document: &'a Document, options: &'a LoadOptions) -> Self {
        Self {
            document,
            options,
            dictionary,
            blanks: Mutex::default(),
            quads: Mutex::default(),
            skipped: Mutex::default(),
        }
    }

    pub fn add(&self, chunk: &Chunk) -> Result<(), Cause> {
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
        let mut ids = Vec::with_capacity(chunk.hashes.len());
        for (key, &hash) in chunk.keys.keys().zip(&chunk.hashes) {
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
        Ok(ids)
    }

    /// Notes the fault and goes on, if the load is lenient and the fault spoils one statement only.
    pub fn skip(&self, fault: Fault) -> Result<(), Fault> {
        if !self.options.lenient || !fault.is_local() {
            return Err(fault);
        }
        let (count, examples) = &mut *self.skipped.lock();
        *count += 1;
        examples.insert(examples.partition_point(|earlier| earlier.line <= fault.line), fault);
        examples.truncate(SKIPPED_EXAMPLES);
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.quads.lock().is_empty()
    }

    pub fn finish(self) -> Loaded {
        let (count, examples) = self.skipped.into_inner();
        let examples = examples.into_iter().map(|fault| fault.in_document(self.document)).collect();
        Loaded {
            quads: self.quads.into_inner(),
            skipped: Vec::from_iter((count > 0).then_some(Skipped { count, examples })),
        }
    }
}
