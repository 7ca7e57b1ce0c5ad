//! A store's graph, read as a graph with labelled nodes.

use confed_matrix::{Matrix, Relation};
use confed_store::{Dictionary, Graph, TermId, TermKind};

use crate::labels::{Label, Labels, type_set};
use crate::shape::EdgeKind;

/// A graph as patterns see it: `rdf:type` triples are labels, and the other triples are edges.
#[derive(Clone, Copy)]
pub(crate) struct LabelledGraph<'a> {
    pub graph: &'a Graph,
    pub dictionary: &'a Dictionary,
    pub labels: &'a Labels,
    pub types: Option<&'a Relation>,
}

impl<'a> LabelledGraph<'a> {
    pub fn new(graph: &'a Graph, dictionary: &'a Dictionary, labels: &'a Labels) -> Self {
        Self { graph, dictionary, labels, types: graph.relation(TermId::TYPE) }
    }

    #[inline]
    pub fn label(&self, term: u32) -> Label {
        match &*self.types.map(|types| types.forward().row(term)).unwrap_or_default() {
            [] if self.is_literal(term) => Label::LITERAL,
            [] => Label::UNTYPED,
            row => self.label_of_row(row),
        }
    }

    pub fn label_of_row(&self, row: &[u32]) -> Label {
        let label = self.labels.find(row).or_else(|| self.labels.find(&type_set(row, self.dictionary)));
        label.unwrap_or(Label::UNTYPED)
    }

    #[inline]
    pub fn is_literal(&self, term: u32) -> bool {
        self.dictionary.kind(TermId(term)) == TermKind::Literal
    }

    pub fn kind(&self, [subject, predicate, object]: [u32; 3]) -> EdgeKind {
        let object = if subject == object { Label::SELF } else { self.label(object) };
        EdgeKind { subject: self.label(subject), predicate, object }
    }

    /// As [`Self::kind`] of each. The edges of a hub come in a row, and its label is found once.
    pub fn kinds(self, edges: &'a [[u32; 3]]) -> impl Iterator<Item = EdgeKind> + use<'a> {
        let mut last = [None; 2];
        let mut label = move |end: usize, term: u32| match last[end] {
            Some((same, label)) if same == term => label,
            _ => last[end].insert((term, self.label(term))).1,
        };
        edges.iter().map(move |&[subject, predicate, object]| {
            let object = if subject == object { Label::SELF } else { label(1, object) };
            EdgeKind { subject: label(0, subject), predicate, object }
        })
    }

    /// The relations that hold edges.
    pub fn relations(&self) -> impl Iterator<Item = (u32, &'a Relation)> + use<'a> {
        self.graph.relations().filter(|&(predicate, _)| predicate != TermId::TYPE).map(|(p, relation)| (p.0, relation))
    }

    /// The matrices in which `node` has a row, each with its predicate and whether its edges come in.
    pub fn rows_at(&self, node: u32) -> impl Iterator<Item = (u32, bool, &'a Matrix)> + use<'a> {
        let outgoing = self.graph.outgoing(TermId(node)).map(|(predicate, matrix)| (predicate.0, false, matrix));
        let incoming = self.graph.incoming(TermId(node)).map(|(predicate, matrix)| (predicate.0, true, matrix));
        outgoing.chain(incoming).filter(|&(predicate, ..)| predicate != TermId::TYPE.0)
    }
}
