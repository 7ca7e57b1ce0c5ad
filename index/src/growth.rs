//! Pattern growth: finds the patterns that inserted edges create, by extending each such edge one edge at a time.
//!
//! Where a node has few candidate resources, its possible extensions are read from the graph. At a hub they are read
//! from the index instead, and only a pattern that the index lacks is searched for. So a hub's neighbours are hardly
//! ever visited.

use std::cell::OnceCell;
use std::rc::Rc;

use foldhash::{HashMap, HashSet};
use smallvec::SmallVec;

use crate::labelled_graph::LabelledGraph;
use crate::labels::Label;
use crate::level::Level;
use crate::overlay_map::OverlayMap;
use crate::search::{OutOfBudget, SearchBudget, find};
use crate::shape::{EdgeKind, HalfEdge, Instance, Node, Shape};

/// A larger set of candidates is not listed, and stands for all resources with its label.
const MAX_CANDIDATES: usize = 12;

/// The rough cost, in search steps, to make a shape and its kernels canonical, and to look them up.
fn steps_for(edges: usize) -> usize {
    (2 * edges).max(edges.pow(3) / 4)
}

/// A superset of the resources that a node of a shape can be mapped to.
struct Candidates {
    label: Label,
    /// Ascending. `None` stands for all resources with the label.
    resources: Option<Instance>,
    half_edges: OnceCell<Vec<(HalfEdge, Rc<Candidates>)>>,
}

impl Candidates {
    fn new(label: Label, resources: Option<Instance>) -> Rc<Self> {
        Rc::new(Self { label, resources, half_edges: OnceCell::new() })
    }

    fn intersects(&self, other: &Self) -> bool {
        match (&self.resources, &other.resources) {
            _ if self.label != other.label => false,
            (Some(ours), Some(theirs)) => ours.iter().any(|resource| theirs.contains(resource)),
            _ => true,
        }
    }
}

/// A shape that occurs with its first edge on a new edge.
struct AnchoredShape {
    shape: Shape,
    /// The ends of the new edge, which are the shape's first nodes.
    fixed: Instance,
    node_candidates: SmallVec<[Rc<Candidates>; 4]>,
}

/// One more edge at a node of a shape.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Extension {
    node: Node,
    half: HalfEdge,
    /// Its other end, if the shape has that already.
    closes_at: Option<Node>,
}

impl Extension {
    fn of(self, shape: &Shape) -> Shape {
        let Self { node, half, closes_at } = self;
        closes_at.map_or_else(|| shape.with_half_edge(node, half), |other| shape.with_edge(node, half, other))
    }
}

pub(crate) struct PatternGrowth<'a> {
    graph: LabelledGraph<'a>,
    kinds: &'a OverlayMap<EdgeKind, u64>,
    half_edges_by_label: OnceCell<HashMap<Label, Vec<HalfEdge>>>,
    frontier: Vec<AnchoredShape>,
}

impl<'a> PatternGrowth<'a> {
    pub fn new(graph: LabelledGraph<'a>, kinds: &'a OverlayMap<EdgeKind, u64>, edges: &[[u32; 3]]) -> Self {
        let mut node_candidates = HashMap::default();
        let anchored = |&edge: &[u32; 3]| {
            let shape = graph.kind(edge).shape();
            let fixed = Instance::from_slice(&[edge[0], edge[2]][..shape.labels.len()]);
            let candidates = |(&end, &label): (&u32, &Label)| {
                node_candidates
                    .entry(end)
                    .or_insert_with(|| Candidates::new(label, Some(Instance::from_slice(&[end]))))
                    .clone()
            };
            AnchoredShape { node_candidates: fixed.iter().zip(&shape.labels).map(candidates).collect(), shape, fixed }
        };
        Self { graph, kinds, half_edges_by_label: OnceCell::new(), frontier: edges.iter().map(anchored).collect() }
    }

    pub fn is_over(&self) -> bool {
        self.frontier.is_empty()
    }

    /// Adds to `level` the patterns of the next size. `lower` has the levels from size 2 up to it.
    pub fn grow(
        &mut self,
        level: &mut Level,
        lower: &[Level],
        is_last: bool,
        budget: &mut SearchBudget<'_>,
    ) -> Result<(), OutOfBudget> {
        // The edges of one write are often alike, and so are offered the same extensions.
        let (mut next, mut tried, mut known) = (Vec::new(), HashSet::default(), HashMap::<_, HashSet<_>>::default());
        for anchored in &self.frontier {
            let known = known.entry(&anchored.shape).or_default();
            self.extensions(anchored, |extension, candidates| {
                budget.spend(steps_for(anchored.shape.size() + 1))?;
                if is_last && known.contains(&extension) {
                    return Ok(());
                }
                let shape = extension.of(&anchored.shape);
                if shape.repeats_an_edge() || lower.len() > 1 && !lower[0].allows_last_edge(&shape) {
                    return Ok(());
                }
                let is_known = level.patterns.contains(&shape.canonical());
                if is_last && is_known {
                    known.insert(extension);
                }
                // A known pattern is still needed for the next frontier, unless this level is the last.
                let is_needed =
                    if is_last { !is_known } else { tried.insert((anchored.fixed.clone(), rooted(&shape, anchored))) };
                let lacks_a_kernel =
                    |below: &Level| shape.kernels().any(|(kernel, _)| !below.patterns.contains(&kernel));
                if !is_needed || !is_known && lower.last().is_some_and(lacks_a_kernel) {
                    return Ok(());
                }
                let Some(instance) = find(self.graph, &shape, &anchored.fixed, budget)? else { return Ok(()) };
                if !is_known {
                    let (canonical, instance) = shape.canonical_with(&instance);
                    level.set(canonical, Some(instance));
                }
                if !is_last {
                    let node_candidates = anchored.node_candidates.iter().chain(candidates).cloned().collect();
                    next.push(AnchoredShape { shape, fixed: anchored.fixed.clone(), node_candidates });
                }
                Ok(())
            })?;
        }
        self.frontier = next;
        Ok(())
    }

    /// Calls `visit` with every extension that may occur, and its new node's candidates, if any.
    fn extensions(
        &self,
        anchored: &AnchoredShape,
        mut visit: impl FnMut(Extension, Option<&Rc<Candidates>>) -> Result<(), OutOfBudget>,
    ) -> Result<(), OutOfBudget> {
        for (node, candidates) in (0..).zip(&anchored.node_candidates) {
            for (half, far) in self.half_edges(candidates) {
                visit(Extension { node, half: *half, closes_at: None }, half.far.is_node().then_some(far))?;
                let back = HalfEdge { incoming: true, far: candidates.label, ..*half };
                for (other, of_other) in
                    (0..).zip(&anchored.node_candidates).filter(|&(other, _)| other != node && !half.incoming)
                {
                    if far.intersects(of_other)
                        && self.follow(of_other, back).is_some_and(|near| near.intersects(candidates))
                    {
                        visit(Extension { node, half: *half, closes_at: Some(other) }, None)?;
                    }
                }
            }
        }
        Ok(())
    }

    fn follow<'r>(&self, candidates: &'r Candidates, half: HalfEdge) -> Option<&'r Candidates> {
        let half_edges = self.half_edges(candidates);
        half_edges.binary_search_by_key(&half, |(half, _)| *half).ok().map(|position| &*half_edges[position].1)
    }

    /// The half-edges that one of the `candidates` may have, ascending, each with the candidates for its other end.
    fn half_edges<'r>(&self, candidates: &'r Candidates) -> &'r [(HalfEdge, Rc<Candidates>)] {
        candidates.half_edges.get_or_init(|| {
            let mut ends: Vec<(HalfEdge, Option<u32>)> = Vec::new();
            match &candidates.resources {
                Some(resources) => {
                    resources.iter().for_each(|&resource| self.scan_edges(resource, candidates.label, &mut ends))
                }
                None => ends.extend(self.known_half_edges(candidates.label).map(|half| (half, None))),
            }
            ends.sort_unstable();
            ends.dedup();
            let half = |alike: &[(HalfEdge, Option<u32>)]| {
                let resources =
                    if alike.len() > MAX_CANDIDATES { None } else { alike.iter().map(|end| end.1).collect() };
                (alike[0].0, Candidates::new(alike[0].0.far, resources))
            };
            ends.chunk_by(|one, next| one.0 == next.0).map(half).collect()
        })
    }

    /// Adds the edges of a resource, each with its far end, or with `None` for those of a long row.
    fn scan_edges(&self, resource: u32, label: Label, ends: &mut Vec<(HalfEdge, Option<u32>)>) {
        for (predicate, incoming, matrix) in self.graph.rows_at(resource) {
            if matrix.row_len(resource) > MAX_CANDIDATES {
                let half_edges = self
                    .known_half_edges(label)
                    .filter(|half| (half.predicate, half.incoming) == (predicate, incoming));
                ends.extend(half_edges.map(|half| (half, None)));
                continue;
            }
            for &end in matrix.row(resource).iter().filter(|&&end| !(incoming && end == resource)) {
                let far = if end == resource { Label::SELF } else { self.graph.label(end) };
                ends.push((HalfEdge { predicate, incoming, far }, far.is_node().then_some(end)));
            }
        }
    }

    fn known_half_edges(&self, label: Label) -> impl Iterator<Item = HalfEdge> {
        let all = self.half_edges_by_label.get_or_init(|| {
            let mut all = HashMap::<Label, Vec<HalfEdge>>::default();
            self.kinds
                .keys()
                .flat_map(|kind| kind.half_edges())
                .for_each(|(at, half)| all.entry(at).or_default().push(half));
            all
        });
        all.get(&label).into_iter().flatten().copied()
    }
}

/// The canonical form of a shape whose fixed nodes cannot change places with any other.
fn rooted(shape: &Shape, anchored: &AnchoredShape) -> Shape {
    let mut shape = shape.clone();
    (0..anchored.fixed.len()).for_each(|node| shape.labels[node] = Label(u32::MAX - node as u32));
    shape.canonical()
}
