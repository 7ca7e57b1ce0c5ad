//! Terms as SPARQL text.
//!
//! Invariant: whatever a term holds, it stays one term in the query that it is written into.

use confed_store::Term;
use confed_store::grammar::quoted;
use oxrdf::vocab::xsd;

use crate::results::STABLE_LABEL;
use crate::{Key, Quirks};

/// `None` for a term that a server need not be able to parse: a blank node, or an invalid IRI or language tag.
pub fn term(term: Term<'_>) -> Option<String> {
    match term {
        Term::Blank(_) => None,
        Term::Iri(text) => iri(text),
        Term::String(value) => Some(quoted(value)),
        Term::Tagged { value, language } => {
            term.invalidity().is_none().then(|| format!("{}@{language}", quoted(value)))
        }
        Term::Typed { value, datatype } => Some(format!("{}^^{}", quoted(value), iri(datatype)?)),
    }
}

/// A condition that holds just where `variable` is this term, for one that [`term`] cannot write.
pub fn test_for(variable: &str, term: Term<'_>) -> Option<String> {
    let kind = match term {
        Term::Tagged { language, .. } => format!("LCASE(LANG({variable})) = {}", quoted(language)),
        Term::Iri(_) => format!("isIRI({variable})"),
        _ => format!("STR(DATATYPE({variable})) = {}", quoted(term.datatype()?)),
    };
    Some(format!("{kind} && STR({variable}) = {}", quoted(term.text()?)))
}

pub fn iri(text: &str) -> Option<String> {
    oxrdf::NamedNodeRef::new(text).is_ok().then(|| format!("<{text}>"))
}

/// The spellings that together find `key` in a store. `None` if the store may hold it and yet find none of them, or
/// may give it back for another term.
pub fn key_spellings(key: Term<'_>, quirks: Quirks) -> Option<Vec<Key>> {
    let spelled = |text, has_typed_literal| Key { text, has_typed_literal, has_stable_blank: false };
    match key {
        Term::Typed { .. } if quirks.odd_literals || is_floating(key) => None,
        // Not every server reads the escape that `string` writes for these.
        _ if key.text().is_some_and(|text| text.contains("\\u") || text.contains("\\U")) => None,
        Term::String(value) if quirks.odd_literals => {
            Some(vec![spelled(quoted(value), false), spelled(format!("{}^^{}", quoted(value), xsd::STRING), true)])
        }
        // Virtuoso reads such an IRI as its blank node, whoever wrote it.
        Term::Iri(name) if name.starts_with(STABLE_LABEL) => Some(vec![stable_blank(name)?]),
        _ => Some(vec![spelled(term(key)?, matches!(key, Term::Typed { .. }))]),
    }
}

/// The key for the label of a [`Cell::StableBlank`](crate::Cell::StableBlank). `None` if that is no valid IRI.
pub fn stable_blank(name: &str) -> Option<Key> {
    Some(Key { text: iri(name)?, has_typed_literal: false, has_stable_blank: true })
}

pub(crate) fn is_floating(term: Term<'_>) -> bool {
    matches!(term, Term::Typed { datatype, .. } if datatype == xsd::DOUBLE.as_str() || datatype == xsd::FLOAT.as_str())
}
