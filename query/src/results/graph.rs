//! Answers that are graphs: those of `CONSTRUCT` and `DESCRIBE`, and a store's own data.

use std::io::Write;

use confed_store::{Dictionary, Term, TermId, Triple};
use oxrdf::{GraphNameRef, NamedOrBlankNode};
use oxrdfio::{RdfFormat, RdfSerializer, WriterQuadSerializer};

use super::spelling::{Iris, spelled};
use super::xml::XmlText;
use crate::exec::{Flow, RowSet};
use crate::terms::UNBOUND;
use crate::{Error, Form, Format, Part, Prefixes, Prepared, Snapshot};

impl Prepared {
    /// Calls `visit` once with each triple of the answer to a `CONSTRUCT` or a `DESCRIBE`.
    pub fn for_each_triple(&self, mut visit: impl FnMut([Term<'_>; 3]) -> Result<(), Error>) -> Result<(), Error> {
        let (mut seen, mut described, mut held) = (RowSet::new(3), RowSet::new(1), self.budget.hold(0)?);
        let mut emit = |triple: Triple| -> Flow {
            if let (true, [Some(s), Some(p), Some(o)]) = (seen.insert(&triple).1, triple.map(|id| self.terms.get(id))) {
                held.resize(seen.bytes())?;
                visit([s, p, o])?;
            }
            Ok(())
        };
        let session = self.session();
        self.run_in(&session, false, &mut |batch| {
            if session.remotes.description.is_some() {
                let resources = self.projection.iter().filter_map(|&var| batch.column(var)).flatten().copied();
                session.describe(resources.collect())?.into_iter().try_for_each(&mut emit)?;
            }
            (0..batch.len()).try_for_each(|row| match self.form {
                Form::Describe => self
                    .projection
                    .iter()
                    .try_for_each(|&var| self.describe(batch.get(var, row), &mut described, &mut emit)),
                _ => self.budget.check().map_err(Into::into).and_then(|()| {
                    self.template.fill(&batch, row, &self.terms).try_for_each(|(_, triple, _)| emit(triple))
                }),
            })
        })
    }

    /// What the default graph says of a resource, and of the blank nodes that this leads to.
    fn describe(&self, resource: TermId, described: &mut RowSet, emit: &mut dyn FnMut(Triple) -> Flow) -> Flow {
        let graphs = self.view().graphs(&self.snapshot, &self.members);
        let mut pending = vec![resource];
        while let Some(subject) = pending.pop() {
            if subject == UNBOUND || !described.insert(&[subject]).1 {
                continue;
            }
            for (predicate, matrix) in graphs.iter().flat_map(|graph| graph.outgoing(subject)) {
                for object in matrix.columns(subject.0).map(TermId) {
                    emit([subject, predicate, object])?;
                    pending.extend(self.terms.get(object).filter(|term| term.is_blank()).map(|_| object));
                }
            }
        }
        Ok(())
    }
}

impl Snapshot {
    /// Writes what a local store holds, without what is inferred.
    pub fn export(&self, store: &str, part: &Part, format: RdfFormat, out: &mut dyn Write) -> Result<(), Error> {
        let dataset = self.local(store)?.asserted();
        let graphs: Vec<_> = match part {
            Part::Dataset => dataset.graphs().collect(),
            _ => vec![(None, self.graph(store, part)?)],
        };
        let mut guard = XmlText(out);
        let out = if Format::Graph(format).is_xml() { &mut guard } else { &mut *guard.0 };
        let (mut writer, term) =
            (QuadWriter::new(format, &Prefixes::default(), self.dictionary(), out), |id| self.dictionary().term(id));
        for (name, graph) in graphs {
            graph.triples().try_for_each(|triple| writer.write(triple.map(term), name.map(term)))?;
        }
        writer.finish()
    }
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
