//! An RDF graph as one Boolean matrix, with its transpose, for each predicate.

use confed_matrix::{Entry, Matrix, Relation};
use imbl::OrdMap;
use rayon::prelude::*;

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

/// For each node, the predicates of the triples that it is the subject of, and the object of.
#[derive(Clone, Debug)]
struct Incidence {
    outgoing: Matrix,
    incoming: Matrix,
}

impl Graph {
    pub(crate) fn from_relations(relations: OrdMap<TermId, Relation>) -> Self {
        let len = relations.values().map(Relation::len).sum();
        let incidence = (relations.len() > FEW_PREDICATES).then(|| Incidence::of(&relations));
        Self { relations, len, incidence }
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

    /// The predicates that `subject` has, ascending, each with the matrix whose row `subject` holds the objects.
    pub fn outgoing(&self, subject: TermId) -> impl Iterator<Item = (TermId, &Matrix)> {
        self.incident(subject, self.incidence.as_ref().map(|incidence| &incidence.outgoing), Relation::forward)
    }

    /// The predicates that lead to `object`, ascending, each with the matrix whose row `object` holds the subjects.
    pub fn incoming(&self, object: TermId) -> impl Iterator<Item = (TermId, &Matrix)> {
        self.incident(object, self.incidence.as_ref().map(|incidence| &incidence.incoming), Relation::backward)
    }

    fn incident<'a>(
        &'a self,
        node: TermId,
        listed: Option<&'a Matrix>,
        side: fn(&Relation) -> &Matrix,
    ) -> impl Iterator<Item = (TermId, &'a Matrix)> {
        let tried = listed.is_none().then(|| self.relations()).into_iter().flatten();
        let listed = listed.into_iter().flat_map(move |matrix| matrix.columns(node.0));
        let listed = listed.filter_map(|predicate| Some((TermId(predicate), self.relation(TermId(predicate))?)));
        let candidates = tried.chain(listed).map(move |(predicate, relation)| (predicate, side(relation)));
        candidates.filter(move |(_, matrix)| matrix.row_len(node.0) > 0)
    }

    /// Whether `node` is the subject or the object of a triple.
    pub fn has_node(&self, node: TermId) -> bool {
        self.outgoing(node).next().is_some() || self.incoming(node).next().is_some()
    }

    /// Calls `visit` at least once for each subject and object.
    pub fn visit_nodes(&self, mut visit: impl FnMut(TermId)) {
        for matrix in self.relations().flat_map(|(_, relation)| [relation.forward(), relation.backward()]) {
            matrix.row_numbers().iter().for_each(|&node| visit(TermId(node)));
        }
    }

    /// The triples that `other` lacks. A matrix that the two share costs nothing.
    pub fn without(&self, other: &Self) -> Triples {
        let (mut triples, none) = (Triples::default(), Relation::default());
        for (predicate, relation) in self.relations() {
            let (ours, theirs) = (relation.forward(), other.relation(predicate).unwrap_or(&none).forward());
            for (row, columns) in ours.rows().take_while(|_| !ours.is_same(theirs)) {
                let known = theirs.row(row);
                let new = columns.iter().filter(|column| known.binary_search(column).is_err());
                triples.extend(new.map(|&column| [TermId(row), predicate, TermId(column)]));
            }
        }
        triples
    }

    /// This graph without `removed`, and then with `added`.
    pub fn changed(&self, added: &Triples, removed: &Triples) -> Self {
        let mut touched: Vec<TermId> = added.by_predicate().chain(removed.by_predicate()).map(|(p, _)| p).collect();
        touched.sort_unstable();
        touched.dedup();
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
        match &self.incidence {
            Some(incidence) => graph.incidence = Some(incidence.changed(&graph, added, removed)),
            None if graph.relations.len() > FEW_PREDICATES => graph.incidence = Some(Incidence::of(&graph.relations)),
            None => {}
        }
        graph
    }
}

impl Incidence {
    fn of(relations: &OrdMap<TermId, Relation>) -> Self {
        let of_side = |side: fn(&Relation) -> &Matrix| {
            let mut entries = Vec::new();
            for (predicate, relation) in relations {
                entries.extend(side(relation).row_numbers().iter().map(|&node| (node, predicate.0)));
            }
            Matrix::from_entries(entries)
        };
        Self { outgoing: of_side(Relation::forward), incoming: of_side(Relation::backward) }
    }

    fn changed(&self, after: &Graph, added: &Triples, removed: &Triples) -> Self {
        let on_side = |listed: &Matrix, end: usize, side: fn(&Relation) -> &Matrix| {
            let ends = |triples: &Triples| triples.iter().map(|t| (t[end].0, t[1].0)).collect::<Vec<Entry>>();
            let mut gone = ends(removed);
            gone.retain(|&(node, p)| after.relation(TermId(p)).is_none_or(|left| side(left).row_len(node) == 0));
            listed.changed(&ends(added), &gone)
        };
        Self {
            outgoing: on_side(&self.outgoing, 0, Relation::forward),
            incoming: on_side(&self.incoming, 2, Relation::backward),
        }
    }
}
