//! Writes graphs: the answers to `CONSTRUCT` and `DESCRIBE`, and a store's own data.

use std::io::Write;

use confed_catalog::{GraphSelection, Snapshot};
use confed_sparql::Prefixes;
use confed_store::{Dictionary, Term};
use oxrdf::{GraphNameRef, NamedOrBlankNode};
use oxrdfio::{RdfFormat, RdfSerializer, WriterQuadSerializer};

use super::Format;
use super::spelling::{Iris, spelled};
use super::xml::XmlText;
use crate::Error;

/// A handle on the dictionary keeps the terms that it has given, so an export takes a new one after this many quads.
const QUADS_PER_HANDLE: usize = 4096;

/// Writes what a local store holds, without what is inferred.
pub fn export(
    snapshot: &Snapshot,
    store: &str,
    part: &GraphSelection,
    format: RdfFormat,
    out: &mut dyn Write,
) -> Result<(), Error> {
    let dataset = snapshot.store(store)?.asserted();
    let quads: Box<dyn Iterator<Item = _>> = match part {
        GraphSelection::Dataset => Box::new(dataset.quads()),
        _ => Box::new(snapshot.graph(store, part)?.triples().map(|triple| (None, triple))),
    };
    let mut guard = XmlText(out);
    let out = if Format::Graph(format).is_xml() { &mut guard } else { &mut *guard.0 };
    let (mut writer, mut quads) =
        (QuadWriter::new(format, &Prefixes::default(), snapshot.dictionary(), out), quads.peekable());
    while quads.peek().is_some() {
        let dictionary = snapshot.dictionary().clone();
        let term = |id| dictionary.term(id);
        quads
            .by_ref()
            .take(QUADS_PER_HANDLE)
            .try_for_each(|(name, triple)| writer.write(triple.map(term), name.map(term)))?;
    }
    writer.finish()
}

pub(super) struct QuadWriter<'a> {
    serializer: WriterQuadSerializer<&'a mut dyn Write>,
    format: RdfFormat,
    stored: &'a Dictionary,
}

impl<'a> QuadWriter<'a> {
    pub fn new(format: RdfFormat, prefixes: &Prefixes, stored: &'a Dictionary, out: &'a mut dyn Write) -> Self {
        let mut serializer = RdfSerializer::from_format(format);
        // The other formats have rules of their own for prefixes, which a query's need not obey.
        for (prefix, namespace) in prefixes.declared().filter(|_| matches!(format, RdfFormat::Turtle | RdfFormat::TriG))
        {
            serializer = serializer.clone().with_prefix(prefix, namespace).unwrap_or(serializer);
        }
        Self { serializer: serializer.for_writer(out), format, stored }
    }

    pub fn write(&mut self, [subject, predicate, object]: [Term<'_>; 3], graph: Option<Term<'_>>) -> Result<(), Error> {
        let iris = if matches!(self.format, RdfFormat::RdfXml | RdfFormat::JsonLd { .. }) {
            Iris::Quoted
        } else {
            Iris::Bracketed
        };
        let spell = |term| spelled(term, iris, self.stored);
        // Entailment can say something of a literal, which no RDF format can write.
        let Ok(triple) = oxrdf::Triple::from_terms(spell(subject)?, spell(predicate)?, spell(object)?) else {
            return Ok(());
        };
        if self.format == RdfFormat::RdfXml {
            super::xml::check_predicate(triple.predicate.as_str())?;
        }
        let graph = graph.map(spell).transpose()?.and_then(|name| NamedOrBlankNode::try_from(name).ok());
        let graph = graph.as_ref().map_or(GraphNameRef::DefaultGraph, |name| name.as_ref().into());
        Ok(self.serializer.serialize_quad(triple.as_ref().in_graph(graph))?)
    }

    pub fn finish(self) -> Result<(), Error> {
        Ok(self.serializer.finish().map(drop)?)
    }
}
