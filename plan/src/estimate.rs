//! Cardinality estimates: how many rows a pattern has, judged from the matrices' counts.
//!
//! A leaf with a constant predicate is counted exactly. A join is taken to keep every value of the side
//! that has fewer, which is the usual containment assumption.

use confed_catalog::Snapshot;
use confed_sparql::Terms;
use confed_sparql::algebra::{CompiledPath, Leaf, Pattern, Slot, Target, Var, Verb};
use confed_store::{Graph, MemberId, TermId};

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
}

/// The counts of the triples that fit a leaf's constants.
#[derive(Clone, Copy, Default)]
struct Counts {
    rows: f64,
    subjects: f64,
    predicates: f64,
    objects: f64,
}

impl Estimator<'_> {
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
            Pattern::LeftJoin { left: inner, .. }
            | Pattern::Minus { left: inner, .. }
            | Pattern::Extend { inner, .. }
            | Pattern::Graph { inner, .. }
            | Pattern::Service { inner, target: Target::Member(_), .. } => self.cardinality(inner),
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
        let Counts { rows, subjects, predicates, objects } = counts;
        let ends = [(leaf.subject.var(), subjects), (predicate, predicates), (leaf.object.var(), objects)];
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
        for &member in self.routes.of(leaf) {
            let counts = match self.snapshot[member].store() {
                Some(store) => counts_in(store.visible().union(), subject, predicate, object),
                None => self.remote_counts(member, [subject, predicate, object]),
            };
            sum.rows += counts.rows;
            sum.subjects += counts.subjects;
            sum.predicates = sum.predicates.max(counts.predicates);
            sum.objects += counts.objects;
        }
        sum
    }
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
