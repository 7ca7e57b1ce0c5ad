//! A node's label: the exact set of its types, as a number.

use std::sync::Arc;

use confed_store::{Dictionary, Graph, TermId, TermKind};
use foldhash::HashMap;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use crate::overlay_map::OverlayMap;

/// Stands for every type that is not an IRI.
pub const ANONYMOUS_CLASS: &str = "urn:confed:AnonymousClass";

/// The number of [`ANONYMOUS_CLASS`].
pub(crate) const ANONYMOUS: u32 = u32::MAX;

/// The IRI of a predicate or a type of the index.
pub(crate) fn iri(dictionary: &Dictionary, term: u32) -> &str {
    if term == ANONYMOUS { ANONYMOUS_CLASS } else { dictionary.term(TermId(term)).text().unwrap_or_default() }
}

/// The number of a set of types within one index.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Label(pub u32);

impl Label {
    pub const UNTYPED: Self = Self(0);
    pub const LITERAL: Self = Self(1);
    /// Stands for the other end of a self-loop.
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
    pub sets: OverlayMap<Label, TypeSet>,
    numbers: OverlayMap<Arc<[u32]>, Label>,
    issued: u32,
}

impl Labels {
    pub fn from_sets(sets: OverlayMap<Label, TypeSet>) -> Self {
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
        labels.compact();
        labels
    }

    pub fn types(&self, label: Label) -> &[u32] {
        self.sets.get(&label).map_or(&[], |set| &set.types)
    }

    #[inline]
    pub fn find(&self, types: &[u32]) -> Option<Label> {
        self.numbers.get(types).copied()
    }

    pub fn add(&mut self, types: &[u32], members: u64) -> Label {
        if types.is_empty() {
            return Label::UNTYPED;
        }
        let known = self.find(types).and_then(|label| Some((label, self.sets.get(&label)?.clone())));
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

    pub fn compact(&mut self) {
        self.sets.compact();
        self.numbers.compact();
    }
}

/// A row of the `rdf:type` matrix, with [`ANONYMOUS`] in place of all that is no IRI.
pub(crate) fn type_set(row: &[u32], dictionary: &Dictionary) -> SmallVec<[u32; 8]> {
    let mut types = SmallVec::from_slice(row);
    types.retain(|class| dictionary.kind(TermId(*class)) == TermKind::Iri);
    if types.len() < row.len() {
        types.push(ANONYMOUS);
    }
    types
}
