//! Terms as SPARQL text.
//!
//! Invariant: whatever a term holds, it stays one term in the query that it is written into.

use confed_store::grammar::quoted;
use confed_store::{IriRewrite, Term};
use oxrdf::vocab::xsd;

use crate::results::STABLE_LABEL;
use crate::{Capability, Dialect, Key};

/// An IRI that no store has.
pub const NOTHING: &str = "<urn:confed:nothing>";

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
    oxrdf::NamedNodeRef::new(text).is_ok().then(|| ["<", text, ">"].concat())
}

/// All the ways in which a store may spell a term. `None` as for [`term`].
pub fn spellings(seen: Term<'_>, dialect: Dialect, rewrite: &IriRewrite) -> Option<Vec<String>> {
    let mut spellings = match seen {
        Term::Iri(seen) if !rewrite.is_empty() => {
            return rewrite.stored(seen).iter().map(|stored| iri(stored)).collect();
        }
        _ => vec![term(seen)?],
    };
    match seen {
        Term::String(value) if !dialect.has(Capability::PlainStrings) => {
            spellings.push(format!("{}^^{}", quoted(value), xsd::STRING));
        }
        Term::Tagged { value, language } if !dialect.has(Capability::CaselessTags) => {
            spellings.push(format!("{}@{}", quoted(value), conventional_case(language)));
        }
        _ => {}
    }
    spellings.dedup();
    Some(spellings)
}

/// The spellings that together find `key` in a store. `None` if the store may hold it and yet find none of them, or
/// may give it back for another term.
pub fn key_spellings(key: Term<'_>, dialect: Dialect, rewrite: &IriRewrite) -> Option<Vec<Key>> {
    match key {
        Term::Typed { .. } if !dialect.has(Capability::TermMatching) || is_floating(key) => None,
        // Not every server reads the escape that `string` writes for these.
        _ if key.text().is_some_and(|text| text.contains("\\u") || text.contains("\\U")) => None,
        // Virtuoso reads such an IRI as its blank node, whoever wrote it.
        Term::Iri(name) if name.starts_with(STABLE_LABEL) => Some(vec![stable_blank(name)?]),
        Term::Iri(name) if rewrite.is_empty() => Some(vec![Key { text: iri(name)?, ..Key::default() }]),
        _ => {
            let texts = spellings(key, dialect, rewrite)?;
            let may_repeat = matches!(key, Term::Typed { .. }) || key.is_literal() && texts.len() > 1;
            Some(
                texts
                    .into_iter()
                    .map(|text| Key { text, may_repeat, has_literal: key.is_literal(), ..Key::default() })
                    .collect(),
            )
        }
    }
}

/// A language tag as BCP 47 recommends to write it, as in `zh-Hant-TW`.
fn conventional_case(tag: &str) -> String {
    let mut is_extension = false;
    let subtag = |(place, subtag): (usize, &str)| {
        is_extension |= subtag.len() == 1;
        let upper = match subtag.len() {
            _ if place == 0 || is_extension => 0,
            2 => 2,
            4 => 1,
            _ => 0,
        };
        subtag[..upper].to_ascii_uppercase() + &subtag[upper..]
    };
    tag.split('-').enumerate().map(subtag).collect::<Vec<_>>().join("-")
}

/// The key for the label of a [`Cell::StableBlank`](crate::Cell::StableBlank). `None` if that is no valid IRI.
pub fn stable_blank(name: &str) -> Option<Key> {
    Some(Key { text: iri(name)?, has_stable_blank: true, ..Key::default() })
}

pub(crate) fn is_floating(term: Term<'_>) -> bool {
    matches!(term, Term::Typed { datatype, .. } if datatype == xsd::DOUBLE.as_str() || datatype == xsd::FLOAT.as_str())
}
