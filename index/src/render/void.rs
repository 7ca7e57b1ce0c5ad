//! An index as a [VoID](https://www.w3.org/TR/void/) description, made from its patterns of size 1.

use std::collections::BTreeMap;
use std::io::{self, Write};

use oxrdf::vocab::{rdf, rdfs};
use oxrdf::{Literal, NamedNode, NamedOrBlankNode, Term, Triple};
use oxrdfio::RdfFormat;

use super::names::Names;
use super::rdf::{blank, iri, serializer, store_graph};
use crate::{ANONYMOUS_CLASS, Facts, Iri};

pub(super) const VOID: &str = "http://rdfs.org/ns/void#";
pub(super) const VOID_EXT: &str = "http://ldf.fi/void-ext#";

/// What the instances of one class have under one predicate. A count is `None` where a remote store has not told.
struct Usage<'a> {
    triples: Option<u64>,
    /// By the class of the object; `None` stands for literals.
    objects: BTreeMap<Option<&'a str>, Option<u64>>,
}

/// By class and predicate.
fn usages(facts: &Facts) -> BTreeMap<&str, BTreeMap<&str, Usage<'_>>> {
    fn classes(types: &[Iri]) -> impl Iterator<Item = &str> {
        types.iter().map(|class| &**class).filter(|&class| class != ANONYMOUS_CLASS)
    }
    let mut usages = BTreeMap::<&str, BTreeMap<&str, Usage<'_>>>::new();
    for single in &facts.patterns {
        let (nodes, [edge]) = (&single.pattern.nodes, &single.pattern.edges[..]) else { continue };
        let add = |sum: &mut Option<u64>| *sum = sum.zip(single.count).and_then(|(sum, count)| sum.checked_add(count));
        for class in classes(&nodes[edge.subject]) {
            let usage = usages.entry(class).or_default().entry(&edge.predicate);
            let usage = usage.or_insert(Usage { triples: Some(0), objects: BTreeMap::new() });
            add(&mut usage.triples);
            let objects = edge.object.map_or(vec![None], |object| classes(&nodes[object]).map(Some).collect());
            objects.into_iter().for_each(|object| add(usage.objects.entry(object).or_insert(Some(0))));
        }
    }
    usages
}

/// The statements about each resource, kept apart so that they are written together.
struct Description<'a> {
    store: &'a str,
    resources: Vec<(NamedOrBlankNode, Vec<(NamedNode, Term)>)>,
}

impl Description<'_> {
    fn say(&mut self, resource: usize, property: &str, value: impl Into<Term>) {
        self.resources[resource].1.push((iri(&format!("{VOID}{property}")), value.into()));
    }

    fn count(&mut self, resource: usize, property: &str, count: Option<u64>) {
        count.into_iter().for_each(|count| self.say(resource, property, Literal::from(count)));
    }

    fn part(&mut self, whole: usize, namespace: &str, property: &str) -> usize {
        let part = blank(self.store, &self.resources.len().to_string());
        self.resources[whole].1.push((iri(&format!("{namespace}{property}")), part.clone().into()));
        self.resources.push((part.into(), Vec::new()));
        self.resources.len() - 1
    }

    fn add_usage(&mut self, class: usize, predicate: &str, usage: &Usage<'_>) {
        let partition = self.part(class, VOID, "propertyPartition");
        self.say(partition, "property", iri(predicate));
        self.count(partition, "triples", usage.triples);
        for (object, &triples) in &usage.objects {
            let part = match object {
                Some(class) => {
                    let part = self.part(partition, VOID, "classPartition");
                    self.say(part, "class", iri(class));
                    part
                }
                None => {
                    let part = self.part(partition, VOID_EXT, "datatypePartition");
                    self.resources[part].1.push((iri(&format!("{VOID_EXT}datatype")), rdfs::LITERAL.into()));
                    part
                }
            };
            self.count(part, "triples", triples);
        }
    }
}

pub(super) fn write(name: &str, facts: &Facts, format: RdfFormat, out: &mut dyn Write) -> io::Result<()> {
    const DATASET: usize = 0;
    let typing = (rdf::TYPE.into(), iri(&format!("{VOID}Dataset")).into());
    let mut void = Description { store: name, resources: vec![(iri(&store_graph(name)).into(), vec![typing])] };
    void.count(DATASET, "triples", facts.triples());
    void.count(DATASET, "classes", facts.all_classes.then_some(facts.classes.len() as u64));
    void.count(DATASET, "properties", facts.all_predicates.then_some(facts.predicates.len() as u64));
    let usages = usages(facts);
    for class in &facts.classes {
        let partition = void.part(DATASET, VOID, "classPartition");
        void.say(partition, "class", iri(&class.iri));
        void.count(partition, "entities", class.instances.distinct);
        for (predicate, usage) in usages.get(&*class.iri).into_iter().flatten() {
            void.add_usage(partition, predicate, usage);
        }
    }
    for predicate in &facts.predicates {
        let partition = void.part(DATASET, VOID, "propertyPartition");
        void.say(partition, "property", iri(&predicate.iri));
        void.count(partition, "triples", predicate.triples);
        void.count(partition, "distinctSubjects", predicate.subjects.distinct);
        void.count(partition, "distinctObjects", predicate.objects.distinct);
    }

    let mut out = serializer(&Names::of(facts, &[VOID, VOID_EXT]), format, out)?;
    for (subject, statements) in void.resources {
        for (predicate, object) in statements {
            out.serialize_triple(&Triple::new(subject.clone(), predicate, object))?;
        }
    }
    out.finish().map(drop)
}
