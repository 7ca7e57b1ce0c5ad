//! Cardinality estimates: how many rows a pattern has, judged from the matrices' counts.
//!
//! A leaf with a constant predicate is counted exactly, in the active graph. Here a join is taken to keep every value of
//! the side that has fewer. The search for a join's plan has better estimates, in `join/selectivity.rs`.

use confed_catalog::Snapshot;
use confed_matrix::Relation;
use confed_sparql::Terms;
use confed_sparql::algebra::{CompiledPath, Expr, Leaf, Pattern, Slot, Target, Var, Verb};
use confed_store::{Graph, GraphRef, MemberId, SmallGraph, TermId};

use crate::{Routes, SourceStatistics};

/// The share of rows that a condition is taken to let through.
pub(crate) const FILTER_SELECTIVITY: f64 = 0.25;

/// The nodes that a path is taken to reach from a constant, and from an average node.
const REACH_OF_CONSTANT: f64 = 1000.0;
const REACH: f64 = 16.0;

/// The rows that `confed:support` or `confed:paths` is taken to give for a pair of ends.
const ROWS_PER_PAIR: f64 = 16.0;

/// The rows that an endpoint outside the federation is taken to give.
const UNKNOWN_ROWS: f64 = 10_000.0;
/// The predicates that a remote store is taken to have.
const REMOTE_PREDICATES: f64 = 20.0;

/// More graphs than this are not counted one by one, and the index is not asked in more stores.
const MAX_COUNTED: usize = 32;

#[derive(Clone, Debug)]
pub(crate) struct Cardinality {
    pub rows: f64,
    /// How many values each variable is drawn from, by ascending variable.
    distinct: Vec<(Var, f64)>,
}

/// The cardinality of the one empty row.
impl Default for Cardinality {
    fn default() -> Self {
        Self { rows: 1.0, distinct: Vec::new() }
    }
}

impl Cardinality {
    fn new(rows: f64, distinct: impl IntoIterator<Item = (Var, f64)>) -> Self {
        let mut distinct: Vec<_> = distinct.into_iter().map(|(var, count)| (var, count.max(1.0))).collect();
        distinct.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        distinct.dedup_by_key(|entry| entry.0);
        Self { rows: rows.min(1e30), distinct }
    }

    pub fn distinct(&self, var: Var) -> Option<f64> {
        self.distinct.binary_search_by_key(&var, |entry| entry.0).ok().map(|position| self.distinct[position].1)
    }

    /// For a variable that it does not have yet.
    pub fn add_distinct(&mut self, var: Var, count: f64) {
        self.distinct.insert(self.distinct.partition_point(|entry| entry.0 < var), (var, count.max(1.0)));
    }

    pub fn has(&self, var: Var) -> bool {
        self.distinct(var).is_some()
    }

    pub fn joined_rows(&self, other: &Self) -> f64 {
        let divisors = other.distinct.iter().filter_map(|&(var, count)| Some(count.max(self.distinct(var)?)));
        divisors.fold(self.rows * other.rows, |rows, divisor| rows / divisor)
    }

    pub fn joined(&self, other: &Self) -> Self {
        Self::new(self.joined_rows(other), self.distinct.iter().chain(&other.distinct).copied())
    }

    pub fn scaled(&self, share: f64) -> Self {
        Self { rows: self.rows * share, distinct: self.distinct.clone() }
    }

    /// Limits the rows, and with them the distinct values of each variable.
    fn capped(&self, rows: f64) -> Self {
        let rows = self.rows.min(rows);
        Self::new(rows, self.distinct.iter().map(|&(var, count)| (var, count.min(rows))))
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Estimator<'a> {
    pub snapshot: &'a Snapshot,
    pub routes: &'a Routes,
    pub statistics: &'a SourceStatistics,
    pub terms: &'a Terms,
    pub graphs: GraphScope<'a>,
    pub passing_values: PassingValues<'a>,
}

/// Gives the positions of the values for which a condition on one variable holds.
pub type PassingValues<'a> = &'a dyn Fn(&Expr, Var, &[TermId]) -> Option<Vec<u32>>;

/// The active graph.
#[derive(Clone, Copy)]
pub(crate) enum GraphScope<'a> {
    Default,
    Merge(&'a [TermId]),
    Named(TermId),
    /// Each named graph in turn.
    Any,
}

impl GraphScope<'_> {
    pub fn named(name: Slot) -> Self {
        name.term().map_or(Self::Any, Self::Named)
    }
}

/// The counts of the triples that fit a leaf's constants.
#[derive(Clone, Copy, Default)]
struct Counts {
    rows: f64,
    subjects: f64,
    predicates: f64,
    objects: f64,
}

impl<'a> Estimator<'a> {
    pub(crate) fn cardinality(&self, pattern: &Pattern) -> Cardinality {
        let all_different = |rows| Cardinality::new(rows, pattern.possible().iter().map(|var| (var, rows)));
        match pattern {
            Pattern::Leaf(leaf) => self.leaf(leaf),
            Pattern::Join(parts) => parts
                .iter()
                .fold(Cardinality::default(), |cardinality, part| cardinality.joined(&self.cardinality(part))),
            Pattern::Union(parts) => {
                let cardinalities: Vec<Cardinality> = parts.iter().map(|part| self.cardinality(part)).collect();
                let values =
                    |var| (var, cardinalities.iter().filter_map(|cardinality| cardinality.distinct(var)).sum());
                Cardinality::new(
                    cardinalities.iter().map(|cardinality| cardinality.rows).sum(),
                    pattern.certain().iter().map(values),
                )
            }
            Pattern::Filter { inner, .. } => self.cardinality(inner).scaled(FILTER_SELECTIVITY),
            Pattern::LeftJoin { left, right, .. } if matches!(&**left, Pattern::Join(parts) if parts.is_empty()) => {
                Some(self.cardinality(right)).filter(|own| own.rows >= 1.0).unwrap_or_default()
            }
            Pattern::LeftJoin { left: inner, .. }
            | Pattern::Minus { left: inner, .. }
            | Pattern::Extend { inner, .. } => self.cardinality(inner),
            Pattern::Lateral { left, right } => {
                let left = self.cardinality(left);
                let joined = left.joined(&self.cardinality(right));
                // A limit on the right holds for each row of the left.
                if joined.rows < left.rows { left } else { joined }
            }
            Pattern::Graph { name, inner } => Self { graphs: GraphScope::named(*name), ..*self }.cardinality(inner),
            Pattern::Service { inner, target: Target::Member(_), .. } => {
                Self { graphs: GraphScope::Default, ..*self }.cardinality(inner)
            }
            Pattern::PathData(_) => all_different(ROWS_PER_PAIR),
            Pattern::Service { .. } => all_different(UNKNOWN_ROWS),
            Pattern::Values(values) => all_different(values.len as f64),
            Pattern::Group { inner, keys, .. } => {
                let cardinality = self.cardinality(inner);
                cardinality.capped(
                    keys.iter().map(|&key| cardinality.distinct(key).unwrap_or(cardinality.rows).max(1.0)).product(),
                )
            }
            Pattern::Select { inner, modifiers } => {
                self.cardinality(inner).capped(modifiers.limit.map_or(f64::MAX, |limit| limit as f64))
            }
        }
    }

    fn leaf(&self, leaf: &Leaf) -> Cardinality {
        let (subject, object) = (leaf.subject.term(), leaf.object.term());
        let (counts, predicate) = match &leaf.verb {
            Verb::Predicate(predicate) => (self.counts(leaf, subject, predicate.term(), object), predicate.var()),
            Verb::Path(path) => (self.path(leaf, path), None),
        };
        let Counts { mut rows, subjects, predicates, objects } = counts;
        if leaf.subject == leaf.object && subject.is_none() {
            rows /= subjects.max(objects).max(1.0);
        }
        let stores =
            self.routes.of(leaf).iter().filter(|_| leaf.graph.is_some()).filter_map(|&own| self.snapshot[own].store());
        let graphs = stores.map(|store| store.visible().named_graphs().count() as f64).sum();
        let ends = [
            (leaf.subject.var(), subjects),
            (predicate, predicates),
            (leaf.object.var(), objects),
            (leaf.graph, graphs),
        ];
        Cardinality::new(rows, ends.into_iter().filter_map(|(var, count)| Some((var?, count.min(rows)))))
    }

    /// A constant is taken to be as common as the average term at its place.
    fn remote_counts(&self, member: MemberId, constants: [Option<TermId>; 3]) -> Counts {
        let triple = constants.map(|constant| constant.map_or(Slot::Var(Var(0)), Slot::Term));
        let known = self.statistics.counts(member, triple, self.terms).map(|counts| counts.map(|count| count as f64));
        let [rows, subjects, objects] = known.unwrap_or([UNKNOWN_ROWS, UNKNOWN_ROWS / 2.0, UNKNOWN_ROWS / 10.0]);
        let share = |end: usize, distinct: f64| if constants[end].is_some() { 1.0 / distinct.max(1.0) } else { 1.0 };
        let predicates = if constants[1].is_some() { 1.0 } else { REMOTE_PREDICATES };
        Counts { rows: rows * share(0, subjects) * share(2, objects), subjects, predicates, objects }
    }

    fn path(&self, leaf: &Leaf, path: &CompiledPath) -> Counts {
        let nodes = 1.0
            + path.labels.iter().map(|label| self.counts(leaf, None, label.predicate(), None).subjects).sum::<f64>();
        let rows = match (leaf.subject, leaf.object) {
            (Slot::Var(_), Slot::Var(_)) => nodes * REACH,
            (Slot::Term(_), Slot::Term(_)) => 1.0,
            _ => nodes.min(REACH_OF_CONSTANT),
        };
        Counts { rows, subjects: nodes, predicates: 1.0, objects: nodes }
    }

    fn counts(
        &self,
        leaf: &Leaf,
        subject: Option<TermId>,
        predicate: Option<TermId>,
        object: Option<TermId>,
    ) -> Counts {
        let mut sum = Counts::default();
        let mut add = |counts: Counts, share: f64| {
            sum.rows += share * counts.rows;
            sum.subjects += share.min(1.0) * counts.subjects;
            sum.predicates = sum.predicates.max(counts.predicates);
            sum.objects += share.min(1.0) * counts.objects;
        };
        for &member in self.routes.of(leaf) {
            if self.snapshot[member].store().is_none() {
                add(self.remote_counts(member, [subject, predicate, object]), 1.0);
            }
            self.visit_graphs(leaf, member, |graph, share| match graph {
                GraphRef::Matrices(graph) => add(counts_in(graph, subject, predicate, object), share),
                GraphRef::Small(graph) => add(counts_in_small(graph, [subject, predicate, object]), share),
            });
        }
        sum
    }

    /// Visits what a leaf reads in a local member, each with a factor for its counts. The union of all graphs stands in
    /// for many.
    fn visit_graphs(&self, leaf: &Leaf, member: MemberId, mut visit: impl FnMut(GraphRef<'a>, f64)) {
        let Some(store) = self.snapshot[member].store() else { return };
        let (named, union) = (store.visible().named_graphs(), store.visible().union());
        let all = named.quad_count() as f64 / union.len().max(1) as f64;
        match if leaf.graph.is_some() { GraphScope::Any } else { self.graphs } {
            GraphScope::Default => visit(GraphRef::Matrices(store.default_graph()), 1.0),
            GraphScope::Named(name) => named.filled(name).into_iter().for_each(|graph| visit(graph, 1.0)),
            GraphScope::Merge(names) if names.len() <= MAX_COUNTED => {
                names.iter().filter_map(|&name| named.filled(name)).for_each(|graph| visit(graph, 1.0))
            }
            GraphScope::Merge(names) => {
                visit(GraphRef::Matrices(union), all * (names.len() as f64 / named.count().max(1) as f64).min(1.0))
            }
            GraphScope::Any => {
                // What the default graph lacks of a predicate is certainly in the named ones.
                let len = |graph: &Graph| Some(graph.relation(leaf.triple()?[1].term()?)?.len() as f64);
                let only_named = len(union).map_or(0.0, |own| 1.0 - len(store.default_graph()).unwrap_or(0.0) / own);
                visit(GraphRef::Matrices(union), all.max(only_named))
            }
        }
    }

    /// The matrices of a leaf, if it has one predicate and they are all that it reads.
    pub(crate) fn relations(&self, leaf: &Leaf) -> Option<Vec<&'a Relation>> {
        let (predicate, mut relations, mut are_all) = (leaf.triple()?[1].term()?, Vec::new(), true);
        for &member in self.routes.of(leaf) {
            are_all &= self.snapshot[member].store().is_some();
            self.visit_graphs(leaf, member, |graph, share| match graph {
                GraphRef::Matrices(graph) if share == 1.0 => relations.extend(graph.relation(predicate)),
                _ => are_all = false,
            });
        }
        are_all.then_some(relations)
    }

    /// The matches of `?x a :Class` joined with a triple pattern on `?x`, as the indexes count them. `None` if they have
    /// none, since the two may then be in different stores.
    pub(crate) fn typed_count(&self, typing: &Leaf, leaf: &Leaf) -> Option<f64> {
        let (class, predicate) = (typing.object.term()?, leaf.triple()?[1].term().filter(|&own| own != TermId::TYPE)?);
        let is_subject = leaf.subject == typing.subject;
        let (near, far) = if is_subject { (leaf.subject, leaf.object) } else { (leaf.object, leaf.subject) };
        if near != typing.subject || far.var().is_none() || self.routes.of(typing).len() > MAX_COUNTED {
            return None;
        }
        let mut count = 0;
        for &id in self.routes.of(typing).iter().filter(|own| self.routes.of(leaf).binary_search(own).is_ok()) {
            let (member, mut is_indexed) = (&self.snapshot[id], false);
            // An index is of the union of a store's graphs.
            self.visit_graphs(leaf, id, |graph, share| {
                is_indexed = share == 1.0
                    && member.store().is_some_and(
                        |store| matches!(graph, GraphRef::Matrices(own) if own.len() == store.visible().union().len()),
                    )
            });
            count += is_indexed.then(|| self.snapshot.summary_of(member).typed_count(class, predicate, is_subject))?;
        }
        (count > 0).then_some(count as f64)
    }
}

fn counts_in_small(graph: SmallGraph<'_>, pattern: [Option<TermId>; 3]) -> Counts {
    let rows = graph.matching(pattern).count() as f64;
    Counts { rows, subjects: rows, predicates: rows.sqrt(), objects: rows / 2.0 }
}

fn counts_in(graph: &Graph, subject: Option<TermId>, predicate: Option<TermId>, object: Option<TermId>) -> Counts {
    let Some(predicate) = predicate else {
        let rows = match (subject, object) {
            (Some(subject), _) => graph.outgoing(subject).map(|(_, matrix)| matrix.row_len(subject.0)).sum(),
            (_, Some(object)) => graph.incoming(object).map(|(_, matrix)| matrix.row_len(object.0)).sum(),
            _ => graph.len(),
        } as f64;
        return Counts { rows, subjects: rows / 4.0, predicates: graph.relations().len() as f64, objects: rows / 2.0 };
    };
    let Some(relation) = graph.relation(predicate) else { return Counts::default() };
    let (forward, backward) = (relation.forward(), relation.backward());
    let rows = match (subject, object) {
        (Some(subject), Some(object)) => forward.contains((subject.0, object.0)).into(),
        (Some(subject), None) => forward.row_len(subject.0),
        (None, Some(object)) => backward.row_len(object.0),
        (None, None) => relation.len(),
    };
    Counts {
        rows: rows as f64,
        subjects: forward.row_count() as f64,
        predicates: 1.0,
        objects: backward.row_count() as f64,
    }
}
