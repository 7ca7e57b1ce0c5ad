//! The recoverable errors in a document, and the warnings or the error that they lead to.
//!
//! A strict load fails at its first flaw, but reads on for a while before it says so. The flaw may turn out to come
//! from a damaged archive, and only the rest can tell whether a lenient load would succeed.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use parking_lot::Mutex;

use super::error::{Fault, Position};
use super::{Cause, Document, Leniency, LoadError, Loaded, Skipped};

const EXAMPLES: usize = 5;

/// How far a strict load reads past its first flaw.
const LOOKAHEAD_BYTES: u64 = 32 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Flaw {
    /// Its meaning is clear, as with a term that the grammar allows and an RFC does not. Every load keeps it.
    Invalid,
    /// The grammar does not allow it, but it has one obvious meaning.
    Repairable,
    /// A statement is lost.
    Broken,
}

pub(super) const MISSING_DOT: &str = "the statement does not end with `.`";

pub(super) fn forbidden_in_iri(iri: &str, found: char) -> String {
    format!("the IRI {iri:?} is invalid: it holds {found:?}")
}

pub(super) fn undeclared_prefix(prefix: &str) -> String {
    format!("the prefix `{prefix}:` is not declared")
}

pub(super) struct Flaws {
    is_lenient: bool,
    /// Indexed by [`Flaw`].
    tallies: Mutex<[Tally; 3]>,
    /// The bytes that may still be read.
    lookahead: AtomicU64,
}

#[derive(Default)]
struct Tally {
    count: usize,
    /// The first few, in the order of the text.
    examples: Vec<Fault>,
}

impl Flaws {
    pub fn new(is_lenient: bool) -> Self {
        Self { is_lenient, tallies: Mutex::default(), lookahead: AtomicU64::new(u64::MAX) }
    }

    pub fn note(&self, flaw: Flaw, fault: Fault) {
        if !self.is_lenient && flaw != Flaw::Invalid {
            self.lookahead.fetch_min(LOOKAHEAD_BYTES, Relaxed);
        }
        let Tally { count, examples } = &mut self.tallies.lock()[flaw as usize];
        *count += 1;
        examples.insert(examples.partition_point(|earlier| earlier.position <= fault.position), fault);
        examples.truncate(EXAMPLES);
    }

    /// Whether to read on, after `bytes` more.
    pub fn allows(&self, bytes: usize) -> bool {
        self.lookahead.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(bytes as u64)).is_ok()
    }

    /// Where the first flaw is that a strict load refuses.
    pub fn first_position(&self) -> Option<Position> {
        self.tallies.lock()[1..].iter().filter_map(|tally| Some(tally.examples.first()?.position)).min()
    }

    /// `ending` is the parser's result, and `read` is what it had read by then.
    pub fn conclude(self, ending: Result<(), Fault>, read: Loaded, document: &Document) -> Result<Loaded, LoadError> {
        let [invalid, mut repaired, mut skipped] = self.tallies.into_inner();
        if !self.is_lenient {
            let leniency = if skipped.count > 0 { Leniency::Skip } else { Leniency::Repair };
            let flaws = repaired.examples.drain(..).chain(skipped.examples.drain(..));
            if let Some(first) = flaws.min_by_key(|fault| fault.position) {
                let would_load = match ending {
                    Err(root @ Fault { cause: Cause::Damaged { .. } | Cause::Rdf12(_), .. }) => {
                        return Err(root.in_document(document));
                    }
                    Ok(()) | Err(Fault { cause: Cause::Stopped(_), .. }) => read.quad_count > 0,
                    Err(_) => false,
                };
                return Err(LoadError { leniency: would_load.then_some(leniency), ..first.in_document(document) });
            }
        }
        ending.map_err(|fault| fault.in_document(document))?;
        let warning = |tally: Tally, outcome: &str| {
            let first = tally.examples.into_iter().next()?.in_document(document);
            let Cause::Syntax { message, .. } = &first.cause else { return None };
            let position = first.line.map_or(String::new(), |line| format!(", line {line}"));
            let others = if tally.count > 1 { ", as are the others like it" } else { "" };
            Some(format!("{}{position}: {message}; it is {outcome}{others}", first.document))
        };
        let warnings = [warning(invalid, "loaded as written"), warning(repaired, "given its plain reading")];
        let examples = skipped.examples.into_iter().map(|fault| fault.in_document(document)).collect();
        Ok(Loaded {
            skipped: Vec::from_iter((skipped.count > 0).then_some(Skipped { count: skipped.count, examples })),
            warnings: warnings.into_iter().flatten().chain(read.warnings).collect(),
            ..read
        })
    }
}
