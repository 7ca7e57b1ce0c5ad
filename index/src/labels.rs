//! A node's label: the exact set of its types, as a number.

use std::sync::Arc;

use confed_matrix::{Matrix, Relation};
use confed_store::{Dictionary, Graph, Term, TermId};
use foldhash::HashMap;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use crate::shape::EdgeKind;
use crate::table::Table;
use crate::terms::{Place, Places};

/// Stands for all types that are not IRIs.
pub(crate) const ANONYMOUS: u32 = u32::MAX;

/// The number of a set of types within one index.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Label(pub u32);

impl Label {
    pub const UNTYPED: Self = Self(0);
    pub const LITERAL: Self = Self(1);
    /// The far end of a loop.
    pub const SELF: Self = Self(2);
    const FIRST_TYPED: u32 = 3;

    /// Whether an edge with this at its far end leads to another resource.
    pub fn is_node(self) -> bool {
        self != Self::LITERAL && self != Self::SELF
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct TypeSet {
    /// Ascending, and never none.
    pub types: Arc<[u32]>,
    /// How many resources have just these types.
    pub members: u64,
}

/// The type sets that some resource has, which are the patterns of size 0.
#[derive(Clone, Debug, Default)]
pub(crate) struct Labels {
    pub sets: Table<Label, TypeSet>,
    numbers: Table<Arc<[u32]>, Label>,
    issued: u32,
}

impl Labels {
    pub fn from_sets(sets: Table<Label, TypeSet>) -> Self {
        let numbers = sets.iter().map(|(&label, set)| (set.types.clone(), label)).collect();
        let issued = sets.keys().map(|label| label.0.saturating_sub(Label::FIRST_TYPED - 1)).max().unwrap_or(0);
        Self { sets, numbers, issued }
    }

    pub fn of(graph: &Graph, dictionary: &Dictionary) -> Self {
        let mut rows = HashMap::<Box<[u32]>, u64>::default();
        for (_, row) in graph.relation(TermId::TYPE).into_iter().flat_map(|types| types.forward().rows()) {
            match rows.get_mut(&*row) {
                Some(members) => *members += 1,
                None => drop(rows.insert(row.into(), 1)),
            }
        }
        let mut labels = Self::default();
        for (row, members) in rows {
            labels.add(&type_set(&row, dictionary), members);
        }
        labels.settle();
        labels
    }

    pub fn types(&self, label: Label) -> &[u32] {
        self.sets.get(&label).map_or(&[], |set| &set.types)
    }

    pub fn add(&mut self, types: &[u32], members: u64) -> Label {
        if types.is_empty() {
            return Label::UNTYPED;
        }
        let known = self.numbers.get(types).and_then(|&label| Some((label, self.sets.get(&label)?.clone())));
        let (label, set) = known.unwrap_or_else(|| {
            let (label, types) = (Label(Label::FIRST_TYPED + self.issued), Arc::<[u32]>::from(types));
            self.issued += 1;
            self.numbers.set(types.clone(), Some(label));
            (label, TypeSet { types, members: 0 })
        });
        self.sets.set(label, Some(TypeSet { members: set.members.saturating_add(members), ..set }));
        label
    }

    pub fn remove_member(&mut self, label: Label) {
        let Some(TypeSet { types, members }) = self.sets.get(&label).cloned() else { return };
        if members == 1 {
            self.numbers.set(types.clone(), None);
        }
        self.sets.set(label, (members > 1).then(|| TypeSet { types, members: members - 1 }));
    }

    pub fn settle(&mut self) {
        self.sets.settle();
        self.numbers.settle();
    }
}

/// A row of the `rdf:type` matrix, with [`ANONYMOUS`] in place of all that is no IRI.
pub(crate) fn type_set(row: &[u32], dictionary: &Dictionary) -> SmallVec<[u32; 8]> {
    let mut types = SmallVec::from_slice(row);
    types.retain(|class| matches!(dictionary.term(TermId(*class)), Term::Iri(_)));
    if types.len() < row.len() {
        types.push(ANONYMOUS);
    }
    types
}

/// A graph as patterns see it: `rdf:type` triples are labels, and the other triples are edges.
#[derive(Clone, Copy)]
pub(crate) struct Labelled<'a> {
    pub graph: &'a Graph,
    pub dictionary: &'a Dictionary,
    pub labels: &'a Labels,
    pub types: Option<&'a Relation>,
}

impl<'a> Labelled<'a> {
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
        let numbers = &self.labels.numbers;
        let label = numbers.get(row).or_else(|| numbers.get(&type_set(row, self.dictionary)[..]));
        label.copied().unwrap_or(Label::UNTYPED)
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
