//! Where a parser puts its terms and statements. It validates the terms, so every format has the same rules for them.

use std::fmt::Display;
use std::sync::mpsc;
use std::thread;

use confed_matrix::{Reservation, Stopped};
use oxrdfio::RdfFormat;

use super::Cause;
use super::chunk::{Chunk, Collector};
use super::error::{Fault, Position};
use super::flaws::{Flaw, forbidden_in_iri};
use crate::Term;
use crate::grammar::{DIRECTIONAL_STRING, has_direction, has_scheme, is_iri_char, is_language_tag};

/// A parser's memory is reserved in steps of this size, so that the budget is seldom asked.
const RESERVATION_STEP: usize = 64 << 10;

/// A term's number in the current chunk. `None` for a broken term, whose flaw is noted and whose triples are left out.
pub(super) type Node = Option<u32>;

/// Tells where the parser is. It is asked only when something is wrong.
pub(super) trait Locate {
    fn position(&mut self) -> Position;
}

impl Locate for Position {
    fn position(&mut self) -> Position {
        *self
    }
}

pub(super) struct Sink<'a> {
    pub format: RdfFormat,
    pub collector: &'a Collector<'a>,
    pub chunk: Chunk,
    /// To the thread that merges the chunks, if there is one.
    merger: Option<mpsc::SyncSender<Chunk>>,
    /// The most that the chunk and the parser have taken so far.
    reserved: Reservation,
}

impl Drop for Sink<'_> {
    fn drop(&mut self) {
        self.collector.options.budget.release(self.reserved.bytes());
    }
}

impl<'a> Sink<'a> {
    pub fn new(format: RdfFormat, collector: &'a Collector<'a>) -> Self {
        Self { format, collector, chunk: Chunk::default(), merger: None, reserved: Reservation::default() }
    }

    /// Runs `parse` on a thread with a stack of this size, while this one merges its chunks.
    pub fn on_thread(
        format: RdfFormat,
        collector: &'a Collector<'a>,
        stack: usize,
        parse: impl FnOnce(&mut Self) -> Result<(), Fault> + Send,
    ) -> Result<(), Fault> {
        let (sender, receiver) = mpsc::sync_channel(2);
        thread::scope(|scope| {
            let parser = thread::Builder::new().stack_size(stack).spawn_scoped(scope, move || {
                let mut sink = Self::new(format, collector);
                sink.merger = Some(sender);
                parse(&mut sink).and(sink.flush())
            });
            let parser = parser.map_err(Cause::NoThread)?;
            let merged = receiver.into_iter().try_for_each(|chunk| collector.add(&chunk));
            let parsed = parser.join().map_err(|_| Cause::syntax(format, "the parser gave up on it"))?;
            merged.map_err(Fault::from).and(parsed)
        })
    }

    /// Whether it is time for [`Self::flush`].
    pub fn is_full(&self) -> bool {
        self.chunk.is_full()
    }

    /// Reserves the memory of the chunk and the parser. One statement can be of any size, and has no flush inside.
    #[inline]
    pub fn reserve_memory(&mut self, parser_bytes: usize) -> Result<(), Stopped> {
        let bytes = self.chunk.bytes().saturating_add(parser_bytes);
        if bytes < self.reserved.bytes() + RESERVATION_STEP {
            return Ok(());
        }
        self.reserved.resize(bytes, &*self.collector.options.budget)
    }

    /// Starts a new chunk, in which earlier [`Node`]s mean nothing.
    pub fn flush(&mut self) -> Result<(), Fault> {
        let chunk = std::mem::take(&mut self.chunk);
        match &self.merger {
            // The merging thread disconnects only when it has a fault of its own to report.
            Some(merger) => merger.send(chunk).map_err(|_| Stopped.into()),
            None => Ok(self.collector.add(&chunk)?),
        }
    }

    /// `graph` is `None` for the default graph.
    #[inline]
    pub fn push(&mut self, triple: [Node; 3], graph: Option<Node>) {
        if let ([Some(subject), Some(predicate), Some(object)], None | Some(Some(_))) = (triple, graph) {
            self.chunk.quads.push(([subject, predicate, object], graph.flatten()));
        }
    }

    pub fn note(&self, flaw: Flaw, position: Position, message: impl Display) {
        self.collector.flaws.note(flaw, position.fault(Cause::syntax(self.format, message)));
    }

    pub fn declare(&self, prefix: &str, namespace: &str) {
        self.collector.found.lock().prefixes.declare(prefix, namespace);
    }

    /// An IRI that the grammar itself supplies, such as `rdf:first`, and that needs no check.
    pub fn constant_iri(&mut self, iri: &str) -> Node {
        self.chunk.intern_if(Term::Iri(iri), || true)
    }

    #[inline]
    pub fn term(&mut self, term: Term<'_>, at: &mut impl Locate) -> Node {
        let (flaws, format) = (&self.collector.flaws, self.format);
        self.chunk.intern_if(term, || {
            let Some(message) = term.invalidity() else { return true };
            let flaw = if term.is_spellable() { Flaw::Invalid } else { Flaw::Broken };
            flaws.note(flaw, at.position().fault(Cause::syntax(format, message)));
            flaw == Flaw::Invalid
        })
    }

    /// Validates an IRI in which nothing was escaped. Returns whether it can be kept.
    pub fn admits_raw(&self, iri: &str, at: &mut impl Locate) -> bool {
        let Some(flaw) = raw_flaw(iri) else { return true };
        let found = iri.chars().find(|&c| !is_iri_char(c)).unwrap_or_default();
        self.note(flaw, at.position(), forbidden_in_iri(iri, found));
        flaw != Flaw::Broken
    }

    pub fn raw_iri(&mut self, iri: &str, at: &mut impl Locate) -> Node {
        self.admits_raw(iri, at).then(|| self.term(Term::Iri(iri), at))?
    }

    pub fn tagged(&mut self, value: &str, tag: &str, at: &mut impl Locate) -> Result<Node, Fault> {
        if tag.bytes().all(|byte| byte.is_ascii_lowercase()) {
            return Ok(self.term(Term::Tagged { value, language: tag }, at));
        }
        if has_direction(tag) {
            return Err(at.position().fault(Cause::Rdf12("a text direction")));
        }
        // Programs write a locale's name where a tag belongs.
        let language = &tag.trim().to_ascii_lowercase().replace('_', "-");
        let flaw = if is_language_tag(language) { Flaw::Repairable } else { Flaw::Broken };
        if !is_language_tag(tag) {
            self.note(flaw, at.position(), format_args!("the language tag {tag:?} is invalid"));
        }
        Ok((flaw != Flaw::Broken).then(|| self.term(Term::Tagged { value, language }, at)).flatten())
    }

    pub fn typed(&mut self, value: &str, datatype: &str, at: &mut impl Locate) -> Result<Node, Fault> {
        if datatype == DIRECTIONAL_STRING {
            return Err(at.position().fault(Cause::Rdf12("an rdf:dirLangString")));
        }
        if datatype.contains(' ') || !has_scheme(datatype) {
            self.note(Flaw::Broken, at.position(), format_args!("the datatype {datatype:?} is no IRI"));
            return Ok(None);
        }
        Ok(self.term(Term::typed(value, datatype), at))
    }
}

/// White space and angle brackets leave open where an IRI was meant to end. The other forbidden characters do not.
fn raw_flaw(iri: &str) -> Option<Flaw> {
    let is_unclear = |byte| matches!(byte, 0..=b' ' | b'<' | b'>');
    let is_forbidden = iri.bytes().any(|byte| !is_iri_char(byte.into()));
    is_forbidden.then(|| if iri.bytes().any(is_unclear) { Flaw::Broken } else { Flaw::Repairable })
}
