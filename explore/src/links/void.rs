//! A map as [VoID linksets](https://www.w3.org/TR/void/#linkset). VoID has no terms for estimates and near misses.

use std::io::{self, Write};

use confed_index::render::{Names, VOID, iri, serializer, store_graph};
use oxrdf::vocab::rdf;
use oxrdf::{BlankNode, Literal, NamedOrBlankNode, Term, Triple};
use oxrdfio::RdfFormat;

use super::types::Map;

const CONFED: &str = "urn:confed:";

pub(super) fn write(map: &Map, format: RdfFormat, out: &mut dyn Write) -> io::Result<()> {
    let mut out = serializer(&Names::for_iris(map.predicates(), &[VOID, CONFED]), format, out)?;
    let name = |namespace: &str, name: &str| iri(&[namespace, name].concat(), format);
    let (named, store) = (|text: &str| Term::from(iri(text, format)), |own: &str| iri(&store_graph(own), format));
    let mut describe = |subject: NamedOrBlankNode, class, properties: Vec<(&str, &str, Term)>| {
        out.serialize_triple(&Triple::new(subject.clone(), rdf::TYPE, class))?;
        let mut triples = properties
            .into_iter()
            .map(|(namespace, own, value)| Triple::new(subject.clone(), name(namespace, own), value));
        triples.try_for_each(|triple| out.serialize_triple(&triple))
    };
    for own in &map.stores {
        let linksets = (1..).zip(&map.links).filter(|(_, link)| link.from == *own);
        let subsets = linksets.map(|(number, _)| (VOID, "subset", numbered("linkset", number).into()));
        describe(store(own).into(), name(VOID, "Dataset"), subsets.collect())?;
    }
    for (number, link) in (1..).zip(&map.links) {
        let mut properties = vec![
            (VOID, "subjectsTarget", store(&link.from).into()),
            (VOID, "objectsTarget", store(&link.to).into()),
            (VOID, "linkPredicate", named(&link.predicate)),
            (VOID, "triples", Literal::from(link.triples).into()),
        ];
        properties.extend(link.estimate.then(|| (CONFED, "estimate", Literal::from(true).into())));
        describe(numbered("linkset", number).into(), name(VOID, "Linkset"), properties)?;
    }
    for (number, miss) in (1..).zip(&map.near_misses) {
        let mut properties = vec![
            (CONFED, "from", store(&miss.from).into()),
            (CONFED, "to", store(&miss.to).into()),
            (CONFED, "parted", Literal::from(miss.parted).into()),
        ];
        properties.extend(miss.rewrite.as_deref().map(|line| (CONFED, "rewrite", Literal::from(line).into())));
        describe(numbered("miss", number).into(), name(CONFED, "NearMiss"), properties)?;
    }
    out.finish().map(drop)
}

fn numbered(kind: &str, number: usize) -> BlankNode {
    BlankNode::new_unchecked(format!("{kind}{number}"))
}
