//! Short names for people to read.

use confed_store::Term;
use oxrdf::vocab::xsd;

use crate::syntax::WELL_KNOWN_PREFIXES;

/// A query's own prefixes, then the well-known ones that it does not declare otherwise.
#[derive(Clone, Debug, Default)]
pub struct Prefixes(Vec<(String, String)>);

impl Prefixes {
    /// Of two declarations of one prefix, the later counts.
    pub(crate) fn new(mut declared: Vec<(String, String)>) -> Self {
        declared.reverse();
        declared.sort_by(|a, b| a.0.cmp(&b.0));
        declared.dedup_by(|a, b| a.0 == b.0);
        Self(declared)
    }

    pub fn declared(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(prefix, namespace)| (prefix.as_str(), namespace.as_str()))
    }

    /// The shortest prefixed name, or the IRI in brackets.
    pub fn shorten(&self, iri: &str) -> String {
        let known = WELL_KNOWN_PREFIXES.into_iter().filter(|(prefix, _)| self.0.iter().all(|own| own.0 != *prefix));
        let is_plain =
            |local: &&str| !local.ends_with('.') && local.chars().all(|c| c.is_alphanumeric() || "_-.".contains(c));
        let names = self
            .declared()
            .chain(known)
            .filter_map(|(prefix, namespace)| Some((prefix, iri.strip_prefix(namespace).filter(is_plain)?)));
        names
            .min_by_key(|(_, local)| local.len())
            .map_or_else(|| Term::Iri(iri).to_string(), |(prefix, local)| format!("{prefix}:{local}"))
    }

    /// The term as Turtle would have it.
    pub fn spell(&self, term: Term<'_>) -> String {
        let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
        let Term::Typed { value, datatype } = term else {
            return if let Term::Iri(iri) = term { self.shorten(iri) } else { term.to_string() };
        };
        let unsigned = value.strip_prefix(['+', '-']).unwrap_or(value);
        let is_bare = datatype == xsd::INTEGER.as_str() && is_digits(unsigned)
            || datatype == xsd::DECIMAL.as_str()
                && unsigned.split_once('.').is_some_and(|(a, b)| is_digits(a) && is_digits(b))
            || datatype == xsd::BOOLEAN.as_str() && matches!(value, "true" | "false");
        if is_bare { value.to_owned() } else { format!("{}^^{}", Term::String(value), self.shorten(datatype)) }
    }
}
