//! Terms for the serializers, which write whatever they are given.
//!
//! Invariant: a document that is written to its end can be parsed. A term that would break it is an error.

use std::io;

use confed_store::{Dictionary, Term};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Iris {
    /// Between `<` and `>`, with escapes.
    Bracketed,
    /// In a JSON string or an XML attribute.
    Quoted,
}

/// A stored term is written as it was loaded. Any other that is not plain has come from a careless remote store.
#[inline]
pub(super) fn spelled(term: Term<'_>, iris: Iris, stored: &Dictionary) -> io::Result<oxrdf::Term> {
    match (term, iris) {
        _ if term.is_plain() => Ok(term.to_rdf()),
        (_, Iris::Bracketed) if term.is_spellable() && stored.id(term).is_some() => Ok(term.to_escaped_rdf()),
        _ => {
            let others = if iris == Iris::Quoted { "Turtle, or " } else { "" };
            Err(unwritable(format!(
                "this format cannot spell the invalid term {term}; ask for {others}JSON or CSV results"
            )))
        }
    }
}

pub(super) fn unwritable(message: String) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, message)
}
