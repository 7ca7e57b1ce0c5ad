//! Incremental maintenance of an index, at a cost in proportion to the change.
//!
//! Invariant: an updated index, once it is no longer building, has the patterns of one built anew.
//! A write does a bounded amount of searching; what is left over falls to [`Index::grown`].

use std::sync::Arc;

use confed_store::{Dictionary, Graph, Term, TermId, Triples};
use foldhash::{HashMap, HashSet};

use crate::Index;
use crate::growth::PatternGrowth;
use crate::labelled_graph::LabelledGraph;
use crate::labels::type_set;
use crate::level::Level;
use crate::search::{SearchBudget, find};
use crate::shape::{EdgeKind, Instance, Shape};
use crate::terms::{Place, TermStatistics};

/// What a write may spend on deletions, and again on insertions: some milliseconds.
const STEPS_PER_WRITE: usize = 300_000;
const STEPS_PER_EDGE: usize = 3_000;

/// Growing around one edge costs about as much as a census of this many triples.
const CENSUS_TRIPLES_PER_EDGE: usize = 256;
/// A write of more than the store's size divided by this rebuilds the index.
const REBUILD_DIVISOR: usize = 8;

impl Index {
    /// A write of up to this many edges is handled incrementally, however small the store is.
    pub const FEW_EDGES: usize = 256;

    /// Whether a write of this many triples, which leaves the graph with `len`, is slower to follow than a rebuild.
    pub fn is_rebuilt_by(written: usize, len: usize) -> bool {
        written > Self::FEW_EDGES.max(len / REBUILD_DIVISOR)
    }

    /// The index of `after`, given that this is the index of `before` and that `added` and `removed` are just what
    /// differs. The dictionary has the text of both graphs' terms.
    pub fn updated(
        &self,
        before: &Graph,
        after: &Graph,
        added: &Triples,
        removed: &Triples,
        dictionary: &Dictionary,
    ) -> Self {
        if Self::is_rebuilt_by(added.len() + removed.len(), after.len()) {
            return Self::new(after, dictionary, self.settings);
        }
        let mut index = self.clone();
        index.recount_places(before, after, added, removed, dictionary);
        let old = LabelledGraph::new(before, dictionary, &self.labels);
        let retyped = index.relabel(old, after, added, removed);
        let labels = index.labels.clone();
        let new = LabelledGraph::new(after, dictionary, &labels);

        // Labels are exact, so a retyped node loses its edges and gets them anew.
        let (deleted, inserted) = (edges_of(removed, &retyped, old), edges_of(added, &retyped, new));
        index.recount_kinds(old.kinds(&deleted), new.kinds(&inserted));
        index.recheck(new, &deleted);
        index.grow_around(new, &inserted);
        index.keep_to_budget();

        if index.delta_since(self).changes_patterns(self) {
            index.concise = Arc::default();
        }
        index.compact();
        index
    }

    fn recount_places(
        &mut self,
        before: &Graph,
        after: &Graph,
        added: &Triples,
        removed: &Triples,
        names: &Dictionary,
    ) {
        let mut touched = HashMap::<Place<u32>, HashSet<u32>>::default();
        for [subject, predicate, object] in added.iter().chain(removed.iter()) {
            touched.entry(Place::SubjectOf(predicate.0)).or_default().insert(subject.0);
            touched.entry(Place::ObjectOf(predicate.0)).or_default().insert(object.0);
            if predicate == TermId::TYPE && matches!(names.term(object), Term::Iri(_)) {
                touched.entry(Place::InstanceOf(object.0)).or_default().insert(subject.0);
            }
        }
        for (place, ids) in touched {
            let mut terms =
                self.places.get(&place).map_or_else(TermStatistics::default, |terms| TermStatistics::clone(terms));
            for id in ids {
                let change = i64::from(is_at(after, place, id)) - i64::from(is_at(before, place, id));
                if change != 0 {
                    terms.count(names.term(TermId(id)), change);
                }
            }
            terms.triples = match place {
                Place::InstanceOf(_) => terms.distinct,
                _ => after.relation(TermId(place.name())).map_or(0, |relation| relation.len() as u64),
            };
            self.places.set(place, (terms.triples > 0).then(|| Arc::new(terms)));
        }
    }

    /// Returns the nodes whose label has changed.
    fn relabel(&mut self, old: LabelledGraph<'_>, after: &Graph, added: &Triples, removed: &Triples) -> Vec<u32> {
        let entries = added.entries(TermId::TYPE).iter().chain(removed.entries(TermId::TYPE));
        let nodes: HashSet<u32> = entries.map(|&(node, _)| node).collect();
        let mut retyped = Vec::new();
        for node in nodes {
            let row = after.relation(TermId::TYPE).map(|types| types.forward().row(node)).unwrap_or_default();
            let types = type_set(&row, old.dictionary);
            if types[..] != *old.labels.types(old.label(node)) {
                self.labels.add(&types, 1);
                retyped.push(node);
            }
        }
        // A type set that one node leaves and another takes must keep its number, so no count passes through 0.
        retyped.iter().for_each(|&node| self.labels.remove_member(old.label(node)));
        retyped
    }

    fn recount_kinds(&mut self, deleted: impl Iterator<Item = EdgeKind>, inserted: impl Iterator<Item = EdgeKind>) {
        let mut changes = HashMap::<EdgeKind, i64>::default();
        deleted.for_each(|kind| *changes.entry(kind).or_default() -= 1);
        inserted.for_each(|kind| *changes.entry(kind).or_default() += 1);
        for (kind, change) in changes {
            let count = self.kinds.get(&kind).unwrap_or(&0).saturating_add_signed(change);
            self.kinds.set(kind, (count > 0).then_some(count));
        }
    }

    /// Searches again for the patterns whose instance may have used one of the edges that are `deleted`, which ascend.
    fn recheck(&mut self, graph: LabelledGraph<'_>, deleted: &[[u32; 3]]) {
        if deleted.is_empty() {
            return;
        }
        let is_subject = |resource: &u32| deleted.binary_search_by_key(resource, |edge| edge[0]).is_ok();
        let is_touched = |instance: &Instance| instance.is_empty() || instance.iter().any(is_subject);
        // Each with whether it was unverified already.
        let broken = |level: &Level| -> Vec<(Shape, bool)> {
            let holds = |shape, instance: &Instance| {
                !instance.is_empty()
                    && matches!(find(graph, shape, instance, &mut SearchBudget::Steps(STEPS_PER_WRITE)), Ok(Some(_)))
            };
            let broken = level.patterns.with_value(is_touched).filter(|(shape, instance)| !holds(shape, instance));
            broken.map(|(shape, instance)| (shape.clone(), instance.is_empty())).collect()
        };
        let mut budget = SearchBudget::Steps(STEPS_PER_WRITE);
        for position in 0..self.levels.len() {
            for (shape, was_unverified) in broken(&self.levels[position]) {
                // Searching again for what an earlier write gave up on would make every write slow.
                let budget = if was_unverified { &mut SearchBudget::Steps(0) } else { &mut budget };
                let instance = self.find_other_instance(graph, &shape, budget).unwrap_or(Some(Instance::new()));
                self.levels[position].set(shape, instance);
            }
        }
        broken(&self.surplus).into_iter().for_each(|(shape, _)| self.surplus.set(shape, None));
    }

    fn grow_around(&mut self, graph: LabelledGraph<'_>, inserted: &[[u32; 3]]) {
        if self.mined_to == 1 {
            return;
        }
        if inserted.len() > Self::FEW_EDGES.max(graph.graph.len() / CENSUS_TRIPLES_PER_EDGE) {
            return self.forget_above(1);
        }
        let kinds = self.kinds.clone();
        let mut growth = PatternGrowth::new(graph, &kinds, inserted);
        let mut budget = SearchBudget::Steps(STEPS_PER_WRITE + STEPS_PER_EDGE * inserted.len());
        for size in 2..=self.mined_to {
            if growth.is_over() {
                break;
            }
            self.levels.resize_with(self.levels.len().max(size - 1), Level::default);
            let (lower, rest) = self.levels.split_at_mut(size - 2);
            if growth.grow(&mut rest[0], lower, size == self.mined_to, &mut budget).is_err() {
                return self.forget_above(size - 1);
            }
        }
    }

    fn forget_above(&mut self, size: usize) {
        self.levels.truncate(size - 1);
        self.mined_to = size;
        self.surplus = Level::default();
    }
}

fn is_at(graph: &Graph, place: Place<u32>, term: u32) -> bool {
    let relation = |predicate| graph.relation(TermId(predicate));
    match place {
        Place::SubjectOf(predicate) => relation(predicate).is_some_and(|r| r.forward().row_len(term) > 0),
        Place::ObjectOf(predicate) => relation(predicate).is_some_and(|r| r.backward().row_len(term) > 0),
        Place::InstanceOf(class) => graph.contains([TermId(term), TermId::TYPE, TermId(class)]),
    }
}

/// The edges among `triples`, and all edges that `nodes` have in `graph`, ascending and each once.
fn edges_of(triples: &Triples, nodes: &[u32], graph: LabelledGraph<'_>) -> Vec<[u32; 3]> {
    let edges = triples.iter().filter(|triple| triple[1] != TermId::TYPE);
    let mut edges: Vec<[u32; 3]> = edges.map(|triple| triple.map(|term| term.0)).collect();
    for &node in nodes {
        for (predicate, incoming, matrix) in graph.rows_at(node) {
            let edge = |far| if incoming { [far, predicate, node] } else { [node, predicate, far] };
            edges.extend(matrix.columns(node).map(edge));
        }
    }
    edges.sort_unstable();
    edges.dedup();
    edges
}
