//! An RDF graph as one Boolean matrix, with its transpose, for each predicate.

use std::sync::LazyLock;

use confed_matrix::{Matrix, Relation};
use confed_segment::{Decoder, DiskFault, Encoder, Persistent, Space};
use imbl::OrdMap;
use imbl::ordmap::DiffItem;
use itertools::Either;
use rayon::prelude::*;

use crate::incidence::Incidence;
use crate::{TermId, Triple, Triples};

/// Up to this many predicates, trying each is as quick as looking up those of a node.
const FEW_PREDICATES: usize = 32;

/// Above this many triples, a change is worth handing to other threads.
const PARALLEL_CHANGE: usize = 1 << 14;

/// `(s, p, o)` is in the graph if and only if the relation of `p` has the entry `(s, o)`. No relation is empty.
#[derive(Clone, Debug, Default)]
pub struct Graph {
    relations: OrdMap<TermId, Relation>,
    len: usize,
    /// Built once there are more than [`FEW_PREDICATES`].
    incidence: Option<Incidence>,
}

impl Graph {
    pub(crate) fn from_relations(relations: OrdMap<TermId, Relation>, space: &Space) -> Result<Self, DiskFault> {
        let mut graph = Self { len: relations.values().map(Relation::len).sum(), relations, incidence: None };
        graph.incidence = graph.missing_incidence(space)?;
        Ok(graph)
    }

    fn missing_incidence(&self, space: &Space) -> Result<Option<Incidence>, DiskFault> {
        let is_missing = self.incidence.is_none() && self.relations.len() > FEW_PREDICATES;
        is_missing.then(|| Incidence::of(&self.relations, space)).transpose()
    }

    /// The graph of these triples, in memory.
    pub fn of(triples: &Triples) -> Self {
        Self::default().changed(triples, &Triples::NONE)
    }

    /// The number of triples.
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    #[inline]
    pub fn relation(&self, predicate: TermId) -> Option<&Relation> {
        self.relations.get(&predicate)
    }

    /// By ascending predicate.
    pub fn relations(&self) -> impl ExactSizeIterator<Item = (TermId, &Relation)> {
        self.relations.iter().map(|(&predicate, relation)| (predicate, relation))
    }

    pub fn contains(&self, [subject, predicate, object]: Triple) -> bool {
        self.relation(predicate).is_some_and(|relation| relation.forward().contains((subject.0, object.0)))
    }

    pub fn triples(&self) -> impl Iterator<Item = Triple> + '_ {
        self.relations().flat_map(|(predicate, relation)| {
            relation.forward().entries().map(move |(subject, object)| [TermId(subject), predicate, TermId(object)])
        })
    }

    /// The triples that have these terms.
    pub fn matching(&self, [subject, predicate, object]: [Option<TermId>; 3]) -> impl Iterator<Item = Triple> + '_ {
        let side = if subject.is_none() && object.is_some() { Relation::backward } else { Relation::forward };
        let matrices = match (predicate, subject.or(object)) {
            (Some(predicate), _) => {
                Either::Left(self.relation(predicate).map(|own| (predicate, side(own))).into_iter())
            }
            (None, Some(end)) => Either::Right(Either::Left(self.incident(end, subject.is_none()))),
            (None, None) => Either::Right(Either::Right(self.relations().map(|(p, own)| (p, own.forward())))),
        };
        matrices.flat_map(move |(predicate, matrix)| {
            let entries = match (subject, object) {
                (Some(TermId(subject)), Some(TermId(object))) => {
                    Either::Left(matrix.contains((subject, object)).then_some((subject, object)).into_iter())
                }
                (None, None) => Either::Right(Either::Left(matrix.entries())),
                (Some(TermId(end)), None) | (None, Some(TermId(end))) => Either::Right(Either::Right(
                    matrix.columns(end).map(move |far| if subject.is_some() { (end, far) } else { (far, end) }),
                )),
            };
            entries.map(move |(subject, object)| [TermId(subject), predicate, TermId(object)])
        })
    }

    /// The predicates that `subject` has, ascending, each with the matrix whose row `subject` holds the objects.
    pub fn outgoing(&self, subject: TermId) -> impl Iterator<Item = (TermId, &Matrix)> {
        self.incident(subject, false)
    }

    /// The predicates that lead to `object`, ascending, each with the matrix whose row `object` holds the subjects.
    pub fn incoming(&self, object: TermId) -> impl Iterator<Item = (TermId, &Matrix)> {
        self.incident(object, true)
    }

    /// [`Self::incoming`] or [`Self::outgoing`].
    pub fn incident(&self, node: TermId, is_incoming: bool) -> impl Iterator<Item = (TermId, &Matrix)> {
        let side = if is_incoming { Relation::backward } else { Relation::forward };
        let tried = self.incidence.is_none().then(|| self.relations()).into_iter().flatten();
        let listed = self.incidence.iter().flat_map(move |incidence| incidence.candidates(node, is_incoming));
        let listed = listed.filter_map(|predicate| Some((predicate, self.relation(predicate)?)));
        let candidates = tried.chain(listed).map(move |(predicate, relation)| (predicate, side(relation)));
        candidates.filter(move |(_, matrix)| matrix.row_len(node.0) > 0)
    }

    /// As [`Self::incident`] for nodes that ascend strictly. `visit` gets a node's position, a predicate and its matrix.
    pub fn visit_incident<'a>(
        &'a self,
        nodes: &[u32],
        is_incoming: bool,
        mut visit: impl FnMut(usize, TermId, &'a Matrix),
    ) {
        if self.incidence.is_some() && nodes.len() < self.relations.len() {
            for (position, &node) in nodes.iter().enumerate() {
                self.incident(TermId(node), is_incoming).for_each(|(predicate, own)| visit(position, predicate, own));
            }
            return;
        }
        for (predicate, relation) in self.relations() {
            let matrix = if is_incoming { relation.backward() } else { relation.forward() };
            matrix.positions_of_rows(nodes).into_iter().for_each(|position| visit(position, predicate, matrix));
        }
    }

    /// Whether `node` is the subject or the object of a triple.
    pub fn has_node(&self, node: TermId) -> bool {
        self.outgoing(node).next().is_some() || self.incoming(node).next().is_some()
    }

    /// Calls `visit` at least once for each subject and object.
    pub fn visit_nodes(&self, mut visit: impl FnMut(TermId)) {
        for matrix in self.relations().flat_map(|(_, relation)| [relation.forward(), relation.backward()]) {
            matrix.filled_rows().for_each(|node| visit(TermId(node)));
        }
    }

    /// The triples that `other` lacks. What the two share costs next to nothing.
    pub fn without<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = Triple> + 'a {
        static NONE: LazyLock<Relation> = LazyLock::new(Relation::default);
        let differing = self.relations.diff(&other.relations).filter_map(|item| match item {
            DiffItem::Remove(&predicate, ours) => Some((predicate, ours.forward(), NONE.forward())),
            DiffItem::Update { old: (&predicate, ours), new } => Some((predicate, ours.forward(), new.1.forward())),
            DiffItem::Add(..) => None,
        });
        differing.flat_map(|(predicate, ours, theirs)| {
            ours.without(theirs).map(move |(subject, object)| [TermId(subject), predicate, TermId(object)])
        })
    }

    /// This graph without `removed`, and then with `added`.
    pub fn changed(&self, added: &Triples, removed: &Triples) -> Self {
        let mut touched: Vec<TermId> = added.by_predicate().chain(removed.by_predicate()).map(|(p, _)| p).collect();
        touched.sort_unstable();
        touched.dedup();
        if touched.is_empty() {
            return self.clone();
        }
        let none = Relation::default();
        let change = |&predicate: &TermId| {
            self.relation(predicate).unwrap_or(&none).changed(added.entries(predicate), removed.entries(predicate))
        };
        let relations: Vec<Relation> = if added.len() + removed.len() > PARALLEL_CHANGE {
            touched.par_iter().map(change).collect()
        } else {
            touched.iter().map(change).collect()
        };

        let mut graph = self.clone();
        for (predicate, relation) in touched.into_iter().zip(relations) {
            graph.len += relation.len();
            let old = match relation.is_empty() {
                true => graph.relations.remove(&predicate),
                false => graph.relations.insert(predicate, relation),
            };
            graph.len -= old.map_or(0, |old| old.len());
        }
        graph.incidence = match &self.incidence {
            Some(incidence) => Some(incidence.changed(&graph.relations, added, removed)),
            // That would have a write read all segments. It is left to the next merge.
            None if graph.relations.values().any(|relation| relation.forward().is_sealed()) => None,
            None => graph.missing_incidence(&Space::default()).expect("only files can fail"),
        };
        graph
    }
}

impl Persistent for Graph {
    fn save(&self, out: &mut Encoder) -> Result<(), DiskFault> {
        out.value(&self.relations.len());
        for (predicate, relation) in &self.relations {
            out.value(predicate);
            relation.save(out)?;
        }
        self.missing_incidence(out.space())?.or_else(|| self.incidence.clone()).save(out)
    }

    fn load(input: &mut Decoder<'_>) -> Option<Self> {
        let relations = (0..input.value::<usize>()?).map(|_| Some((input.value::<TermId>()?, Relation::load(input)?)));
        let relations: OrdMap<_, _> = relations.collect::<Option<_>>()?;
        Some(Self { len: relations.values().map(Relation::len).sum(), relations, incidence: Persistent::load(input)? })
    }
}
