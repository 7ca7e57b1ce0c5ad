//! Short names for the IRIs of an index.

use std::collections::{BTreeMap, BTreeSet};

use confed_store::grammar::{escape_iri, is_plain_iri};
use confed_store::load::COLUMN_NAMESPACE;
use foldhash::HashMap;

use crate::Facts;
use crate::terms::SEPARATORS;

pub const VOID: &str = "http://rdfs.org/ns/void#";
pub(super) const VOID_EXT: &str = "http://ldf.fi/void-ext#";

const WELL_KNOWN: [(&str, &str); 12] = [
    ("rdf", "http://www.w3.org/1999/02/22-rdf-syntax-ns#"),
    ("rdfs", "http://www.w3.org/2000/01/rdf-schema#"),
    ("owl", "http://www.w3.org/2002/07/owl#"),
    ("skos", "http://www.w3.org/2004/02/skos/core#"),
    ("dc", "http://purl.org/dc/elements/1.1/"),
    ("dcterms", "http://purl.org/dc/terms/"),
    ("foaf", "http://xmlns.com/foaf/0.1/"),
    ("up", "http://purl.uniprot.org/core/"),
    ("xsd", "http://www.w3.org/2001/XMLSchema#"),
    ("col", COLUMN_NAMESPACE),
    ("void", VOID),
    ("void-ext", VOID_EXT),
];

/// The label of each IRI that has one.
pub type Labels = BTreeMap<String, String>;

/// The prefix of each namespace.
pub struct Names<'a>(BTreeMap<&'a str, String>);

impl<'a> Names<'a> {
    pub fn of(facts: &'a Facts, others: &[&'a str]) -> Self {
        let listed = facts.predicates.iter().map(|p| &*p.iri).chain(facts.classes.iter().map(|class| &*class.iri));
        Self::for_iris(listed, others)
    }

    /// With prefixes for the `others` too, which are namespaces.
    pub fn for_iris(iris: impl Iterator<Item = &'a str>, others: &[&'a str]) -> Self {
        let namespaces: BTreeSet<&str> = iris.filter_map(|iri| Some(split(iri)?.0)).collect();
        let mut uses: HashMap<&str, usize> = WELL_KNOWN.iter().map(|&(prefix, _)| (prefix, 1)).collect();
        let mut prefix = |namespace: &'a str| {
            if let Some((prefix, _)) = WELL_KNOWN.iter().find(|known| known.1 == namespace) {
                return prefix.to_string();
            }
            let word = last_word(namespace);
            match *uses.entry(word).and_modify(|count| *count += 1).or_insert(1) {
                1 => word.to_string(),
                count => format!("{word}{count}"),
            }
        };
        Self(namespaces.iter().chain(others).map(|&namespace| (namespace, prefix(namespace))).collect())
    }

    /// As SPARQL and Turtle spell it.
    pub fn short(&self, iri: &str) -> String {
        let prefixed = split(iri).and_then(|(namespace, local)| Some(format!("{}:{local}", self.0.get(namespace)?)));
        prefixed.unwrap_or_else(|| format!("<{}>", escape_iri(iri)))
    }

    /// The same, and then its label in quotes if it has one.
    pub fn labelled(&self, iri: &str, labels: &Labels) -> String {
        labels.get(iri).map_or_else(|| self.short(iri), |label| format!("{} “{label}”", self.short(iri)))
    }

    /// Each prefix with its namespace.
    pub fn declarations(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(namespace, prefix)| (prefix.as_str(), *namespace))
    }
}

/// `None` where the local part would need escapes.
fn split(iri: &str) -> Option<(&str, &str)> {
    let (namespace, local) = iri.split_at(iri.rfind(SEPARATORS)? + 1);
    let is_plain = local.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte));
    (is_plain && is_plain_iri(namespace) && !local.starts_with('-') && !namespace.ends_with("//"))
        .then_some((namespace, local))
}

/// Letters only, so that a number after it makes a name that is free.
fn last_word(namespace: &str) -> &str {
    const COMMON: [&str; 12] =
        ["http", "https", "urn", "org", "com", "net", "ns", "owl", "core", "terms", "vocab", "ontology"];
    let is_telling = |word: &&str| word.len() > 1 && !COMMON.contains(word);
    namespace.rsplit(|c: char| !c.is_ascii_alphabetic()).find(is_telling).unwrap_or("ns")
}
