//! The prefixes that need no declaration, and short names for people to read.

use std::collections::BTreeMap;
use std::sync::Arc;

use confed_store::Term;
use confed_store::load::COLUMN_NAMESPACE;
use confed_store::wording::nearest;
use oxrdf::vocab::xsd;

use crate::algebra::{FN, MATH};

/// A file that has another use for these does not take them from tables, search and paths.
const OWN_PREFIXES: [&str; 2] = ["col", "confed"];

/// Prefixes that people expect to be known, with their namespaces.
const WELL_KNOWN: [(&str, &str); 23] = [
    ("col", COLUMN_NAMESPACE),
    ("confed", "urn:confed:"),
    ("dbo", "http://dbpedia.org/ontology/"),
    ("dc", "http://purl.org/dc/elements/1.1/"),
    ("dcat", "http://www.w3.org/ns/dcat#"),
    ("dcterms", "http://purl.org/dc/terms/"),
    ("fn", FN),
    ("foaf", "http://xmlns.com/foaf/0.1/"),
    ("geo", "http://www.opengis.net/ont/geosparql#"),
    ("math", MATH),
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

/// The prefixes that need no declaration. The default has the well-known ones.
#[derive(Clone, Debug)]
pub struct DefaultPrefixes(Arc<Merged>);

#[derive(Debug)]
struct Merged {
    namespaces: BTreeMap<String, String>,
    /// For a prefix that the files disagree on: two of its namespaces, each after its store.
    conflicts: BTreeMap<String, [(String, String); 2]>,
}

impl Default for DefaultPrefixes {
    fn default() -> Self {
        Self::new(&BTreeMap::new(), [])
    }
}

impl DefaultPrefixes {
    /// The `configured` ones win over those of the stores' files, which win over the well-known ones unless they disagree.
    /// Each of the `declared` is a store, a prefix and a namespace.
    pub fn new<'a>(
        configured: &BTreeMap<String, String>,
        declared: impl IntoIterator<Item = (&'a str, &'a str, String)>,
    ) -> Self {
        let (mut firsts, mut conflicts) = (BTreeMap::new(), BTreeMap::new());
        for (store, prefix, namespace) in declared.into_iter().filter(|own| !OWN_PREFIXES.contains(&own.1)) {
            let first = firsts.entry(prefix).or_insert_with(|| (store.to_owned(), namespace.clone()));
            if first.1 != namespace {
                conflicts.insert(prefix.to_owned(), [first.clone(), (store.to_owned(), namespace)]);
            }
        }
        let agreed = firsts.into_iter().filter(|(prefix, _)| !conflicts.contains_key(*prefix));
        let mut namespaces = BTreeMap::from(WELL_KNOWN.map(|(prefix, iri)| (prefix.to_owned(), iri.to_owned())));
        namespaces.extend(agreed.map(|(prefix, (_, namespace))| (prefix.to_owned(), namespace)));
        namespaces.extend(configured.clone());
        conflicts.retain(|prefix, _| !configured.contains_key(prefix));
        Self(Arc::new(Merged { namespaces, conflicts }))
    }

    /// By prefix, without the colon.
    pub fn namespaces(&self) -> &BTreeMap<String, String> {
        &self.0.namespaces
    }

    pub(crate) fn dispute(&self, prefix: &str) -> Option<String> {
        let [(store, one), (other_store, other)] = self.0.conflicts.get(prefix)?;
        Some(format!("the stores' files disagree on it: <{one}> in {store}, <{other}> in {other_store}"))
    }

    /// Why a prefix cannot be used as it stands, and the declaration that would most likely mend that.
    pub(crate) fn why_undeclared(&self, prefix: &str) -> (String, Option<String>) {
        let declaration = |namespace: &str| format!("PREFIX {prefix}: <{namespace}>");
        let known = self.namespaces().get(prefix).map(|namespace| declaration(namespace));
        let near = || nearest(prefix, self.namespaces().keys().map(String::as_str)).filter(|_| prefix.len() > 2);
        let remark = match self.dispute(prefix) {
            Some(dispute) => format!(", and {dispute}"),
            None if prefix == "bif" => ", and is Virtuoso's; it works only inside a SERVICE to such a store".to_owned(),
            None => {
                near().filter(|_| known.is_none()).map_or(String::new(), |near| format!(" (did you mean `{near}:`?)"))
            }
        };
        let remedy = known.clone().unwrap_or_else(|| declaration("…"));
        (format!("the prefix `{prefix}:` is not declared{remark}; add {remedy}"), known)
    }
}

/// Those that a query declares or uses. The well-known ones stand in for others, unless they have another meaning here.
#[derive(Clone, Debug, Default)]
pub struct Prefixes {
    own: Arc<BTreeMap<String, String>>,
    defaults: Option<DefaultPrefixes>,
}

impl Prefixes {
    pub(crate) fn new(own: impl IntoIterator<Item = (String, String)>, defaults: DefaultPrefixes) -> Self {
        Self { own: Arc::new(own.into_iter().collect()), defaults: Some(defaults) }
    }

    /// The same with all prefixes that need no declaration, except those for a namespace that it has a name for.
    pub fn with_defaults(&self) -> Self {
        let others = self.defaults.iter().flat_map(DefaultPrefixes::namespaces);
        let new = others.filter(|(_, namespace)| self.own.values().all(|own| own != *namespace));
        let own = new.chain(self.own.iter()).map(|(prefix, namespace)| (prefix.clone(), namespace.clone()));
        Self { own: Arc::new(own.collect()), ..self.clone() }
    }

    pub fn declared(&self) -> impl Iterator<Item = (&str, &str)> {
        self.own.iter().map(|(prefix, namespace)| (prefix.as_str(), namespace.as_str()))
    }

    /// The shortest prefixed name, or the IRI in brackets.
    pub fn shorten(&self, iri: &str) -> String {
        let is_in_force = |&(prefix, namespace): &(&str, &str)| {
            let meaning = self.own.get(prefix).or_else(|| self.defaults.as_ref()?.namespaces().get(prefix));
            iri.starts_with(namespace) && meaning.is_none_or(|meaning| meaning == namespace)
        };
        let known = WELL_KNOWN.into_iter().filter(is_in_force);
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
