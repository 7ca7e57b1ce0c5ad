//! The index as an RDF graph, on which a small pattern has a match if it has one in the store.

use confed_store::{DictionaryFull, DictionaryWriter, Term, TermId, Triples};
use foldhash::HashMap;

use crate::Summary;
use crate::labels::iri;

/// The one literal that stands for all, so that a join on a literal is never wrongly refused.
pub const ANY_LITERAL: &str = "*";

impl Summary {
    /// The number of triples in [`Self::rdf_form`].
    pub fn rdf_form_len(&self) -> usize {
        let concise = self.index.shapes().filter(|(_, is_concise)| *is_concise);
        concise.map(|(shape, _)| shape.size() + self.index.type_count(&shape)).sum()
    }

    /// The concise patterns, each with blank nodes of its own, numbered in the dictionary of `writer`.
    /// Whatever matches another pattern also matches a concise one that contains it.
    pub fn rdf_form(&self, writer: &mut DictionaryWriter) -> Result<Triples, DictionaryFull> {
        let Self { index, dictionary, .. } = self;
        let literal = writer.intern(Term::String(ANY_LITERAL))?;
        let mut numbers = HashMap::default();
        let mut number = |writer: &mut DictionaryWriter, term: u32| match numbers.get(&term) {
            Some(&id) => Ok(id),
            None => writer.intern(Term::Iri(iri(dictionary, term))).map(|id| *numbers.entry(term).or_insert(id)),
        };
        let (mut triples, mut nodes) = (Triples::default(), Vec::new());
        for (shape, _) in index.shapes().filter(|(_, is_concise)| *is_concise) {
            nodes.clear();
            for &label in &shape.labels {
                let node = writer.fresh_blank()?;
                nodes.push(node);
                for &class in index.labels.types(label) {
                    triples.push([node, TermId::TYPE, number(writer, class)?]);
                }
            }
            for edge in &shape.edges {
                let object = nodes.get(usize::from(edge.to)).copied().unwrap_or(literal);
                triples.push([nodes[usize::from(edge.from)], number(writer, edge.predicate)?, object]);
            }
        }
        Ok(triples)
    }
}
