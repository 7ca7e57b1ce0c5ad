//! Short names for people to read.

use std::sync::Arc;

use confed_store::Term;
use oxrdf::vocab::xsd;
/// Prefixes that people expect to be known, with their namespaces.
pub const WELL_KNOWN_PREFIXES: [(&str, &str); 20] = [
    ("confed", "urn:confed:"),
    ("dbo", "http://dbpedia.org/ontology/"),
    ("dc", "http://purl.org/dc/elements/1.1/"),
    ("dcat", "http://www.w3.org/ns/dcat#"),
    ("dcterms", "http://purl.org/dc/terms/"),
    ("foaf", "http://xmlns.com/foaf/0.1/"),
    ("geo", "http://www.opengis.net/ont/geosparql#"),
    ("obo", "http://purl.obolibrary.org/obo/"),
    ("owl", "http://www.w3.org/2002/07/owl#"),
    ("prov", "http://www.w3.org/ns/prov#"),
    ("rdf", "http://www.w3.org/1999/02/22-rdf-syntax-ns#"),
    ("rdfs", "http://www.w3.org/2000/01/rdf-schema#"),
    ("schema", "http://schema.org/"),
    ("sh", "http://www.w3.org/ns/shacl#"),
    ("skos", "http://www.w3.org/2004/02/skos/core#"),
    ("up", "http://purl.uniprot.org/core/"),
    ("void", "http://rdfs.org/ns/void#"),
    ("wd", "http://www.wikidata.org/entity/"),
    ("wdt", "http://www.wikidata.org/prop/direct/"),
    ("xsd", "http://www.w3.org/2001/XMLSchema#"),
];

/// A query's own prefixes, then the well-known ones that it does not declare otherwise.
#[derive(Clone, Debug, Default)]
pub struct Prefixes(Arc<[(String, String)]>);

impl Prefixes {
    pub(crate) fn new(declared: impl IntoIterator<Item = (String, String)>) -> Self {
        let mut declared = Vec::from_iter(declared);
        declared.sort_unstable();
        Self(declared.into())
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
