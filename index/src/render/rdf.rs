//! The patterns of an index as an RDF document.

use std::io::{self, Write};

use confed_store::grammar::escape_iri;
use oxrdf::vocab::rdf;
use oxrdf::{BlankNode, Literal, NamedNode, NamedNodeRef, Term, Triple};
use oxrdfio::{RdfFormat, RdfSerializer, WriterQuadSerializer};

use super::names::Names;
use super::wording::node_name;
use crate::{ANY_LITERAL, Facts};

/// The IRI of a store, and of its graph among the indexes.
pub fn store_graph(name: &str) -> String {
    format!("urn:confed:store:{name}")
}

pub fn serializer<W: Write>(names: &Names<'_>, format: RdfFormat, out: W) -> io::Result<WriterQuadSerializer<W>> {
    let mut serializer = RdfSerializer::from_format(format);
    for (prefix, namespace) in names.declarations().filter(|(_, namespace)| NamedNodeRef::new(namespace).is_ok()) {
        serializer = serializer.with_prefix(prefix, namespace).map_err(io::Error::other)?;
    }
    Ok(serializer.for_writer(out))
}

/// An IRI, escaped for those formats whose serializers do not escape it themselves.
pub fn iri(text: &str, format: RdfFormat) -> NamedNode {
    match format {
        RdfFormat::RdfXml | RdfFormat::JsonLd { .. } => NamedNode::new_unchecked(text),
        _ => NamedNode::new_unchecked(escape_iri(text)),
    }
}

/// With the store's name in the label, the documents of several stores can be joined.
pub(super) fn blank(store: &str, label: &str) -> BlankNode {
    BlankNode::new_unchecked(format!("_{store}-{label}"))
}

pub(super) fn write(name: &str, facts: &Facts, format: RdfFormat, out: &mut dyn Write) -> io::Result<()> {
    let mut out = serializer(&Names::of(facts, &[]), format, out)?;
    for (number, pattern) in (1..).zip(facts.patterns.iter().map(|facts| &facts.pattern)) {
        let blank = |node| blank(name, &format!("{number}{}", node_name(node)));
        for (node, types) in pattern.nodes.iter().enumerate() {
            for class in types {
                out.serialize_triple(&Triple::new(blank(node), rdf::TYPE, iri(class, format)))?;
            }
            for edge in pattern.edges.iter().filter(|edge| edge.subject == node) {
                let object = edge.object.map_or(Term::from(Literal::from(ANY_LITERAL)), |object| blank(object).into());
                out.serialize_triple(&Triple::new(blank(node), iri(&edge.predicate, format), object))?;
            }
        }
    }
    out.finish().map(drop)
}
