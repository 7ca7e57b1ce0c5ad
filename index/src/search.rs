//! Subgraph isomorphism by backtracking: finds one instance of a shape, which maps distinct nodes to distinct resources
//! that have exactly their labels.

use std::sync::atomic::{AtomicBool, Ordering};

use confed_matrix::{Matrix, Relation};
use confed_store::TermId;
use smallvec::SmallVec;

use crate::labelled_graph::LabelledGraph;
use crate::labels::ANONYMOUS;
use crate::shape::{Edge, Instance, LITERAL, Node, Shape};

const UNBOUND: u32 = u32::MAX;

/// How much more work may be done, in steps of about one look-up.
pub(crate) enum SearchBudget<'a> {
    Steps(usize),
    Until(&'a AtomicBool),
}

/// The budget ran out before the search had an answer.
#[derive(Debug)]
pub(crate) struct OutOfBudget;

impl SearchBudget<'_> {
    #[inline]
    pub fn spend(&mut self, steps: usize) -> Result<(), OutOfBudget> {
        let goes_on = match self {
            Self::Steps(left) => {
                *left = left.saturating_sub(steps);
                *left > 0
            }
            Self::Until(stop) => !stop.load(Ordering::Relaxed),
        };
        goes_on.then_some(()).ok_or(OutOfBudget)
    }
}

/// An instance of `shape` whose first nodes are `fixed`.
pub(crate) fn find(
    graph: LabelledGraph<'_>,
    shape: &Shape,
    fixed: &[u32],
    budget: &mut SearchBudget<'_>,
) -> Result<Option<Instance>, OutOfBudget> {
    let with_relation = |&edge: &Edge| Some((edge, graph.graph.relation(TermId(edge.predicate))?));
    let Some(edges) = shape.edges.iter().map(with_relation).collect() else { return Ok(None) };
    let mut search = Search { graph, shape, edges, images: Instance::from_elem(UNBOUND, shape.labels.len()), budget };
    for (node, &image) in (0..).zip(fixed) {
        if !search.fits(node, image)? {
            return Ok(None);
        }
        search.images[usize::from(node)] = image;
    }
    Ok(search.extend()?.then_some(search.images))
}

struct Search<'a, 'e> {
    graph: LabelledGraph<'a>,
    shape: &'a Shape,
    edges: SmallVec<[(Edge, &'a Relation); 4]>,
    images: Instance,
    budget: &'a mut SearchBudget<'e>,
}

/// Resources among which a node's image must be.
#[derive(Clone, Copy)]
enum Source<'a> {
    Row(&'a Matrix, u32),
    RowNumbers(&'a Matrix),
}

impl Source<'_> {
    fn len(self) -> usize {
        match self {
            Self::Row(matrix, row) => matrix.row_len(row),
            Self::RowNumbers(matrix) => matrix.row_count(),
        }
    }

    fn any(self, mut passes: impl FnMut(u32) -> Result<bool, OutOfBudget>) -> Result<bool, OutOfBudget> {
        let settles = |resource| Some(passes(resource)).filter(|result| !matches!(result, Ok(false)));
        let result = match self {
            Self::Row(matrix, row) => matrix.columns(row).find_map(settles),
            Self::RowNumbers(matrix) => matrix.rows().map(|(row, _)| row).find_map(settles),
        };
        result.unwrap_or(Ok(false))
    }
}

impl<'a> Search<'a, '_> {
    fn image(&self, node: Node) -> Option<u32> {
        self.images.get(usize::from(node)).copied().filter(|&image| image != UNBOUND)
    }

    fn neighbours(&self, node: Node) -> impl Iterator<Item = Node> {
        self.shape.edges.iter().filter_map(move |edge| edge.across(node))
    }

    /// Binds the remaining nodes. Those whose neighbours are all bound only compete for resources, so they are left
    /// to a bipartite matching: backtracking would cost n! on n equal leaves.
    fn extend(&mut self) -> Result<bool, OutOfBudget> {
        let unbound = self.shape.nodes().filter(|&node| self.image(node).is_none());
        let (leaves, inner): (SmallVec<[Node; 8]>, SmallVec<[Node; 8]>) =
            unbound.partition(|&node| self.neighbours(node).all(|other| self.image(other).is_some()));
        let Some(matching) = self.match_leaves(&leaves)? else { return Ok(false) };

        let is_first = inner.len() == self.images.len();
        let is_next = |&node: &Node| is_first || self.neighbours(node).any(|other| self.image(other).is_some());
        let sources = inner.into_iter().filter(is_next).map(|node| (node, self.source(node)));
        let Some((node, source)) = sources.min_by_key(|(_, source)| source.len()) else {
            matching.into_iter().for_each(|(image, leaf)| self.images[usize::from(leaves[leaf])] = image);
            return Ok(true);
        };
        source.any(|image| {
            if !self.fits(node, image)? {
                return Ok(false);
            }
            self.images[usize::from(node)] = image;
            let found = self.extend()?;
            if !found {
                self.images[usize::from(node)] = UNBOUND;
            }
            Ok(found)
        })
    }

    /// A resource of its own for each leaf, with the leaf's position in `leaves`.
    fn match_leaves(&mut self, leaves: &[Node]) -> Result<Option<Matching>, OutOfBudget> {
        let (mut choices, mut matching) = (SmallVec::<[Instance; 2]>::new(), Matching::new());
        for (position, &leaf) in leaves.iter().enumerate() {
            // With as many choices as there are leaves, one is always free.
            let mut fitting = Instance::new();
            self.source(leaf).any(|image| {
                fitting.extend(self.fits(leaf, image)?.then_some(image));
                Ok(fitting.len() == leaves.len())
            })?;
            choices.push(fitting);
            if !augment(position, &choices, &mut matching, &mut Instance::new()) {
                return Ok(None);
            }
        }
        Ok(Some(matching))
    }

    /// The shortest list that holds every resource that `node` can be mapped to.
    fn source(&self, node: Node) -> Source<'a> {
        let by_edge = self.edges.iter().filter(|(edge, _)| edge.touches(node)).map(|&(edge, relation)| {
            let (own, far) = sides(edge, relation, node);
            let neighbour = edge.across(node).and_then(|other| self.image(other));
            neighbour.map_or(Source::RowNumbers(own), |neighbour| Source::Row(far, neighbour))
        });
        let classes = self.graph.labels.types(self.shape.label(node)).iter().filter(|&&class| class != ANONYMOUS);
        let by_class = classes.filter_map(|&class| Some(Source::Row(self.graph.types?.backward(), class)));
        by_edge.chain(by_class).min_by_key(|source| source.len()).expect("every node has an edge")
    }

    /// Whether `image` has all that `node` needs, as far as the bound nodes tell.
    fn fits(&mut self, node: Node, image: u32) -> Result<bool, OutOfBudget> {
        self.budget.spend(self.edges.len())?;
        let is_satisfied = |&(edge, relation): &(Edge, &Relation)| {
            let (own, _) = sides(edge, relation, node);
            let far = if edge.from == edge.to { Some(image) } else { edge.across(node).and_then(|n| self.image(n)) };
            let is_alike = |other: &&Edge| {
                other.predicate == edge.predicate
                    && if edge.from == node { other.from == node } else { other.to == node }
            };
            match far {
                Some(far) => own.contains((image, far)),
                None => own.row_len(image) >= self.shape.edges.iter().filter(is_alike).count(),
            }
        };
        let fits = !self.images.contains(&image)
            && self.edges.iter().filter(|(edge, _)| edge.touches(node)).all(is_satisfied)
            && self.graph.label(image) == self.shape.label(node);
        Ok(fits && self.has_literals(node, image)?)
    }

    fn has_literals(&mut self, node: Node, image: u32) -> Result<bool, OutOfBudget> {
        for &(edge, relation) in self.edges.iter().filter(|(edge, _)| edge.from == node && edge.to == LITERAL) {
            let mut missing = self.shape.edges.iter().filter(|&&other| other == edge).count();
            let has_all = Source::Row(relation.forward(), image).any(|object| {
                self.budget.spend(1)?;
                missing -= usize::from(self.graph.is_literal(object));
                Ok(missing == 0)
            })?;
            if !has_all {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

/// The matrix whose rows are `node`'s end of `edge`, and the one whose rows are the other end.
fn sides(edge: Edge, relation: &Relation, node: Node) -> (&Matrix, &Matrix) {
    if edge.from == node {
        (relation.forward(), relation.backward())
    } else {
        (relation.backward(), relation.forward())
    }
}

type Matching = SmallVec<[(u32, usize); 4]>;

/// An augmenting path (Kuhn's algorithm): gives `leaf` one of its choices, moving other leaves to theirs if need be.
fn augment(leaf: usize, choices: &[Instance], matching: &mut Matching, tried: &mut Instance) -> bool {
    if let Some(&free) = choices[leaf].iter().find(|&&image| matching.iter().all(|pair| pair.0 != image)) {
        matching.push((free, leaf));
        return true;
    }
    for position in 0..matching.len() {
        let (image, holder) = matching[position];
        if choices[leaf].contains(&image) && !tried.contains(&image) {
            tried.push(image);
            if augment(holder, choices, matching, tried) {
                matching[position].1 = leaf;
                return true;
            }
        }
    }
    false
}
