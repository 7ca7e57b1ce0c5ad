//! A store's graph, read as a graph with labelled nodes.

use confed_matrix::{Matrix, Relation};
use confed_store::{Dictionary, Graph, TermId};

use crate::labels::{Label, Labels, type_set};
use crate::shape::EdgeKind;
use crate::terms::{Place, Places};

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

    fn label_of_row(&self, row: &[u32]) -> Label {
        let label = self.labels.find(row).or_else(|| self.labels.find(&type_set(row, self.dictionary)));
        label.unwrap_or(Label::UNTYPED)
    }

    #[inline]
    pub fn is_literal(&self, term: u32) -> bool {
        self.dictionary.term(TermId(term)).is_literal()
    }

    pub fn kind(&self, [subject, predicate, object]: [u32; 3]) -> EdgeKind {
        let object = if subject == object { Label::SELF } else { self.label(object) };
        EdgeKind { subject: self.label(subject), predicate, object }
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

    /// The labels of all terms at once, for passes over the whole graph.
    pub fn all_labels(&self, places: &Places) -> TermMap {
        let mut labels = TermMap::new(self.dictionary);
        let mut last = (Vec::new(), Label::UNTYPED);
        for (node, row) in self.types.into_iter().flat_map(|types| types.forward().rows()) {
            if last.0 != *row {
                last = (row.to_vec(), self.label_of_row(&row));
            }
            labels.set(node, last.1.0);
        }
        for (predicate, relation) in self.relations() {
            // Few predicates have both literals and resources, and only those need the dictionary.
            let Some(objects) = places.get(&Place::ObjectOf(predicate)).filter(|terms| terms.has_literals()) else {
                continue;
            };
            for &object in relation.backward().row_numbers().iter() {
                if objects.literals == objects.distinct || self.is_literal(object) {
                    labels.set(object, Label::LITERAL.0);
                }
            }
        }
        labels
    }
}

/// A number for each term, 0 at first. It is paged because a store may use little of the shared dictionary.
pub(crate) struct TermMap(Vec<Option<Box<[u32; Self::PAGE]>>>);

impl TermMap {
    const PAGE: usize = 512;

    pub fn new(dictionary: &Dictionary) -> Self {
        Self(vec![None; (dictionary.next_id().0 as usize).div_ceil(Self::PAGE)])
    }

    #[inline]
    pub fn get(&self, term: u32) -> u32 {
        self.0[term as usize / Self::PAGE].as_ref().map_or(0, |page| page[term as usize % Self::PAGE])
    }

    #[inline]
    pub fn set(&mut self, term: u32, number: u32) {
        let page = self.0[term as usize / Self::PAGE].get_or_insert_with(|| Box::new([0; Self::PAGE]));
        page[term as usize % Self::PAGE] = number;
    }
}
