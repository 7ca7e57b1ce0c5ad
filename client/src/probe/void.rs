//! The counts that a store publishes about itself, as [VoID](https://www.w3.org/TR/void/#well-known).
//!
//! They may be stale or cover only a part, so they are estimates and rule nothing out.

use std::collections::BTreeMap;
use std::time::Duration;

use confed_index::{ClassFacts, Facts, PredicateFacts, TermFacts};
use confed_store::load::{Document, LoadOptions, Loader};
use confed_store::{Dictionary, Graph, Term, TermId};

use super::prober::Prober;
use crate::exchange::RequestContext;
use crate::network::wait;
use crate::syntax;

const VOID: &str = "http://rdfs.org/ns/void#";
const SYNTAXES: &str = "text/turtle, application/n-triples, application/rdf+xml;q=0.9";
const TIMEOUT: Duration = Duration::from_secs(30);
const MAX_BYTES: u64 = 256 << 20;

pub(super) struct Published {
    pub facts: Facts,
    /// Of the largest dataset that it describes.
    pub triples: u64,
}

impl Prober<'_> {
    /// `None` if there is no such document, or if it is about another endpoint or more than the store's `graphs`.
    pub(super) fn published_counts(&self) -> Option<Published> {
        if !self.endpoint.settings().graphs.is_empty() {
            return None;
        }
        let url = self.endpoint.url.join("/.well-known/void").ok()?;
        let context = RequestContext {
            timeout: Some(TIMEOUT.min(self.endpoint.settings().timeout)),
            ..RequestContext::default()
        };
        let reply = wait(self.endpoint.document(&url, SYNTAXES, &context), self.keep_going).ok()?.ok()?;
        let (loader, options) = (Loader::default(), LoadOptions { max_bytes: MAX_BYTES, ..LoadOptions::default() });
        let document = Document { base: Some(reply.url.to_string()), ..Document::default() };
        let loaded = loader.document(&document, reply.body.as_slice(), &options).ok()?;
        let (quads, dictionary) = loader.into_quads(&loaded, &Dictionary::default()).ok()?;
        let graph = Graph::of(&quads.merged());
        Description { graph, dictionary }.counts(self.endpoint.address())
    }
}

struct Description {
    graph: Graph,
    dictionary: Dictionary,
}

impl Description {
    /// The subjects and objects of a property of VoID.
    fn pairs(&self, property: &str) -> impl Iterator<Item = (u32, u32)> {
        self.relation(property).into_iter().flat_map(|matrix| matrix.forward().entries())
    }

    fn relation(&self, property: &str) -> Option<&confed_matrix::Relation> {
        self.graph.relation(self.dictionary.id(Term::Iri(&format!("{VOID}{property}")))?)
    }

    fn text(&self, term: u32) -> Option<&str> {
        self.dictionary.term(TermId(term)).text()
    }

    fn number(&self, subject: u32, property: &str) -> Option<u64> {
        self.relation(property)?.forward().columns(subject).find_map(|object| self.text(object)?.parse().ok())
    }

    /// A predicate or class can have several partitions, by graph or by class. The largest counts.
    fn largest_partitions(&self, kind: &str, size: impl Fn(u32) -> Option<u64>) -> BTreeMap<&str, (u64, u32)> {
        let mut largest = BTreeMap::new();
        for (partition, name) in self.pairs(kind) {
            if let (Some(iri), Some(size)) = (self.text(name).filter(|iri| syntax::iri(iri).is_some()), size(partition))
            {
                let known = largest.entry(iri).or_insert((size, partition));
                *known = (size, partition).max(*known);
            }
        }
        largest
    }

    fn counts(&self, address: &str) -> Option<Published> {
        let place = |url: &str| url.split_once("://").map(|(_, rest)| rest.trim_end_matches('/').to_owned());
        let endpoints = Vec::from_iter(self.pairs("sparqlEndpoint").filter_map(|(_, url)| self.text(url)));
        if endpoints.iter().any(|url| place(url) != place(address)) {
            return None;
        }
        let terms = |distinct| TermFacts { distinct, ..TermFacts::default() };
        let predicate = |(iri, (triples, partition)): (&str, (u64, u32))| PredicateFacts {
            iri: iri.into(),
            triples: Some(triples),
            subjects: terms(self.number(partition, "distinctSubjects")),
            objects: terms(self.number(partition, "distinctObjects")),
        };
        let predicates = self.largest_partitions("property", |partition| self.number(partition, "triples"));
        let classes = self.largest_partitions("class", |partition| self.number(partition, "entities"));
        let class = |(iri, (instances, _)): (&str, (u64, u32))| ClassFacts {
            iri: iri.into(),
            instances: terms(Some(instances)),
        };
        let facts = Facts {
            predicates: predicates.into_iter().map(predicate).collect(),
            classes: classes.into_iter().map(class).collect(),
            ..Facts::default()
        };
        let triples = self.pairs("triples").filter_map(|(_, count)| self.text(count)?.parse().ok()).max()?;
        Some(Published { facts, triples })
    }
}
