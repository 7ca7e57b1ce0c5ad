//! Whether part of a query can match inside one store, judged by the store's patterns.
//!
//! A match of n connected edges covers at most n triples, which are an instance of a pattern with the same predicates.
//! So it is enough to map the query into those patterns. Unlike an instance, a match may put two variables on one node.

use smallvec::{SmallVec, smallvec};

use crate::Summary;
use crate::overlay_map::Grouped;
use crate::pattern::{self, Pattern, sorted};
use crate::shape::{Edge, LITERAL, Node, Shape};
use crate::terms::Place;

/// The most connected subsets of a sketch's edges that are tested.
const MAX_SUBSETS: usize = 128;
/// The most edges that [`Sketch::contains`] tries.
const MAX_STEPS: usize = 1000;

/// Triple patterns with constant predicates and classes. The numbers are variables.
#[derive(Clone, Debug, Default)]
pub struct Sketch<'a> {
    pub edges: Vec<(usize, &'a str, usize)>,
    pub types: Vec<(usize, &'a str)>,
}

impl Sketch<'_> {
    /// The same as a pattern in the order of its minimum DFSR code, with a node for every variable. `None` unless it is
    /// connected and within [`MAX_SIZE`](crate::MAX_SIZE).
    pub fn to_pattern(&self) -> Option<Pattern> {
        let ends = self.edges.iter().flat_map(|&(subject, _, object)| [subject, object]);
        let variables = sorted(ends.chain(self.types.iter().map(|&(node, _)| node)));
        let node = |variable| variables.partition_point(|&other| other < variable);
        let types = |&variable: &usize| {
            self.types.iter().filter(move |typing| typing.0 == variable).map(|typing| typing.1.into()).collect()
        };
        let edge = |(subject, predicate, object): (usize, &str, usize)| pattern::Edge {
            subject: node(subject),
            predicate: predicate.into(),
            object: Some(node(object)),
        };
        let edges = sorted(self.edges.iter().copied()).into_iter().map(edge).collect();
        Pattern { nodes: variables.iter().map(types).collect(), edges }.minimal()
    }

    /// Whether each of its matches holds a match of `part`, a pattern with edges from [`Self::to_pattern`]. It may miss one.
    pub fn contains(&self, part: &Pattern) -> bool {
        self.maps(part, &part.edges, &mut vec![None; part.nodes.len()], &mut { MAX_STEPS })
    }

    fn maps(&self, part: &Pattern, edges: &[pattern::Edge], images: &mut [Option<usize>], steps: &mut usize) -> bool {
        let Some((first, rest)) = edges.split_first() else { return true };
        let ends = [first.subject, first.object.unwrap_or(first.subject)];
        let before = ends.map(|node| images[node]);
        self.edges.iter().filter(|edge| *edge.1 == *first.predicate).any(|&(subject, _, object)| {
            *steps = steps.saturating_sub(1);
            let mut bind = |(node, variable): (usize, usize)| {
                *images[node].get_or_insert(variable) == variable
                    && part.nodes[node].iter().all(|class| self.types.contains(&(variable, class)))
            };
            let maps = *steps > 0
                && ends.into_iter().zip([subject, object]).all(&mut bind)
                && self.maps(part, rest, images, steps);
            ends.into_iter().zip(before).for_each(|(node, image)| images[node] = image);
            maps
        })
    }
}

/// Positions in [`Sketch::edges`], ascending.
type EdgeSubset = SmallVec<[usize; 4]>;

impl Summary {
    /// The positions of a few edges that, with the types of their ends, have no match together.
    /// `None` means that the sketch may match.
    pub fn refute(&self, sketch: &Sketch<'_>) -> Option<Vec<usize>> {
        let mut matcher = Matcher::new(self, sketch)?;
        let mut subsets: Vec<EdgeSubset> = (0..matcher.edges.len()).map(|edge| smallvec![edge]).collect();
        let mut next = 0;
        while let Some(subset) = subsets.get(next).filter(|subset| subset.len() <= self.complete_to()).cloned() {
            if !matcher.occurs(&subset) {
                return Some(subset.into_vec());
            }
            for edge in
                (0..matcher.edges.len()).filter(|edge| subset.len() < self.complete_to() && !subset.contains(edge))
            {
                if subsets.len() < MAX_SUBSETS && subset.iter().any(|&other| matcher.are_joined(edge, other)) {
                    let mut larger = subset.clone();
                    larger.insert(subset.partition_point(|&other| other < edge), edge);
                    subsets.extend((!subsets.contains(&larger)).then_some(larger));
                }
            }
            next += 1;
        }
        None
    }
}

/// Searches for a homomorphism from some edges of a sketch into a pattern of the index.
struct Matcher<'a> {
    summary: &'a Summary,
    edges: Vec<(usize, u32, usize)>,
    types: Vec<(usize, u32)>,
    /// Patterns do not say which literals are equal, so a variable that may be one joins nothing.
    is_resource: Vec<bool>,
    images: Vec<Option<Node>>,
}

impl<'a> Matcher<'a> {
    /// `None` where a predicate or class is unknown, which is for [`Summary::terms`] to judge.
    fn new(summary: &'a Summary, sketch: &Sketch<'_>) -> Option<Self> {
        let edges =
            sketch.edges.iter().map(|&(subject, predicate, object)| Some((subject, summary.id(predicate)?.0, object)));
        let types = sketch.types.iter().map(|&(node, class)| Some((node, summary.id(class)?.0)));
        let (edges, types): (Vec<_>, Vec<_>) = (edges.collect::<Option<_>>()?, types.collect::<Option<_>>()?);
        let variables = edges.iter().map(|&(subject, _, object)| subject.max(object) + 1).max()?;
        let has_literals = |p| summary.index.places.get(&Place::ObjectOf(p)).is_none_or(|terms| terms.has_literals());
        let is_resource = |variable| {
            types.iter().any(|&(node, _)| node == variable)
                || edges
                    .iter()
                    .any(|&(subject, p, object)| subject == variable || object == variable && !has_literals(p))
        };
        let is_resource = (0..variables).map(is_resource).collect();
        Some(Self { summary, edges, types, is_resource, images: vec![None; variables] })
    }

    fn are_joined(&self, one: usize, other: usize) -> bool {
        let ends = |edge: usize| [self.edges[edge].0, self.edges[edge].2];
        ends(one).iter().any(|end| self.is_resource[*end] && ends(other).contains(end))
    }

    fn occurs(&mut self, subset: &[usize]) -> bool {
        let index = &self.summary.index;
        let edges = subset.iter().map(|&edge| Edge { from: 0, predicate: self.edges[edge].1, to: LITERAL });
        let group = Shape { edges: edges.collect(), ..Shape::default() }.group();
        index.kinds.in_group(group).any(|kind| self.maps(subset, &kind.shape()))
            || (index.levels.iter().take(subset.len() - 1))
                .any(|level| level.patterns.in_group(group).any(|shape| self.maps(subset, shape)))
    }

    fn maps(&mut self, subset: &[usize], shape: &Shape) -> bool {
        let Some((&first, rest)) = subset.split_first() else { return true };
        let (subject, predicate, object) = self.edges[first];
        let before = (self.images[subject], self.images[object]);
        shape.edges.iter().filter(|edge| edge.predicate == predicate).any(|edge| {
            let maps =
                self.bind(subject, edge.from, shape) && self.bind(object, edge.to, shape) && self.maps(rest, shape);
            (self.images[subject], self.images[object]) = before;
            maps
        })
    }

    fn bind(&mut self, variable: usize, node: Node, shape: &Shape) -> bool {
        let mut classes = self.types.iter().filter(|&&(typed, _)| typed == variable);
        *self.images[variable].get_or_insert(node) == node
            && classes.all(|(_, class)| self.summary.index.labels.types(shape.label(node)).contains(class))
    }
}
