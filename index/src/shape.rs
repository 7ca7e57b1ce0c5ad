//! A shape: a pattern with numbers in place of its IRIs.

use serde::{Deserialize, Serialize};
use smallvec::{SmallVec, smallvec};

use crate::labels::Label;
use crate::overlay_map::Grouped;

/// No index has patterns of more edges than this, whatever its settings.
pub const MAX_SIZE: usize = 250;

/// A node's position in its shape.
pub(crate) type Node = u8;

/// Stands for a literal as the end of an edge. Literals are leaves, so they need no position of their own.
pub(crate) const LITERAL: Node = Node::MAX;

/// The resource that each node of a shape is mapped to.
pub(crate) type Instance = SmallVec<[u32; 4]>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Edge {
    pub from: Node,
    pub predicate: u32,
    pub to: Node,
}

/// A connected graph. Only an edge to a literal can be there twice.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Shape {
    pub labels: SmallVec<[Label; 4]>,
    pub edges: SmallVec<[Edge; 3]>,
}

/// An edge as one of its ends sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct HalfEdge {
    pub predicate: u32,
    pub incoming: bool,
    /// The label of the other end, which may be [`Label::LITERAL`] or [`Label::SELF`].
    pub far: Label,
}

/// A pattern of one edge.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct EdgeKind {
    pub subject: Label,
    pub predicate: u32,
    /// May be [`Label::LITERAL`] or [`Label::SELF`].
    pub object: Label,
}

impl EdgeKind {
    pub fn shape(self) -> Shape {
        Shape::node(self.subject)
            .with_half_edge(0, HalfEdge { predicate: self.predicate, incoming: false, far: self.object })
    }

    /// The label of each end that is a resource, with the edge as that end sees it.
    pub fn half_edges(self) -> impl Iterator<Item = (Label, HalfEdge)> {
        let Self { subject, predicate, object } = self;
        let backward = object.is_node().then_some((object, HalfEdge { predicate, incoming: true, far: subject }));
        [(subject, HalfEdge { predicate, incoming: false, far: object })].into_iter().chain(backward)
    }
}

impl Edge {
    pub fn touches(self, node: Node) -> bool {
        self.from == node || self.to == node
    }

    /// The other end, if `node` is one end and the other is another node.
    pub fn across(self, node: Node) -> Option<Node> {
        let other = if self.from == node { self.to } else { self.from };
        (self.touches(node) && other != node && other != LITERAL).then_some(other)
    }

    pub fn renamed(self, name: impl Fn(Node) -> Node) -> Self {
        Self { from: name(self.from), to: if self.to == LITERAL { LITERAL } else { name(self.to) }, ..self }
    }
}

impl Shape {
    pub fn node(label: Label) -> Self {
        Self { labels: smallvec![label], edges: SmallVec::new() }
    }

    pub fn size(&self) -> usize {
        self.edges.len()
    }

    pub fn nodes(&self) -> std::ops::Range<Node> {
        0..self.labels.len() as Node
    }

    pub fn label(&self, node: Node) -> Label {
        if node == LITERAL { Label::LITERAL } else { self.labels[usize::from(node)] }
    }

    pub fn kind(&self, edge: Edge) -> EdgeKind {
        let object = if edge.from == edge.to { Label::SELF } else { self.label(edge.to) };
        EdgeKind { subject: self.label(edge.from), predicate: edge.predicate, object }
    }

    /// With one more edge at `node`: a loop, or an edge to a literal or to a new last node.
    pub fn with_half_edge(&self, node: Node, half_edge: HalfEdge) -> Self {
        let far = match half_edge.far {
            Label::LITERAL => LITERAL,
            Label::SELF => node,
            _ => self.nodes().end,
        };
        let mut shape = self.with_edge(node, half_edge, far);
        if half_edge.far.is_node() {
            shape.labels.push(half_edge.far);
        }
        shape
    }

    /// With one more edge between `node` and `far`.
    pub fn with_edge(&self, node: Node, half_edge: HalfEdge, far: Node) -> Self {
        let (from, to) = if half_edge.incoming { (far, node) } else { (node, far) };
        let mut shape = Self { labels: SmallVec::from_slice(&self.labels), edges: SmallVec::from_slice(&self.edges) };
        shape.edges.push(Edge { from, predicate: half_edge.predicate, to });
        shape
    }

    /// Whether the last edge repeats another, which no graph can do.
    pub fn repeats_an_edge(&self) -> bool {
        self.edges.split_last().is_some_and(|(last, others)| last.to != LITERAL && others.contains(last))
    }

    pub fn is_connected(&self) -> bool {
        let mut reached: SmallVec<[Node; 16]> = smallvec![0];
        let mut next = 0;
        while let Some(&node) = reached.get(next) {
            for other in self.edges.iter().filter_map(|edge| edge.across(node)) {
                if !reached.contains(&other) {
                    reached.push(other);
                }
            }
            next += 1;
        }
        reached.len() == self.labels.len()
    }

    /// Checks the invariants of a shape that was read from a file or a server.
    pub fn is_well_formed(&self) -> bool {
        let has = |node| usize::from(node) < self.labels.len();
        let is_repeated =
            |(position, edge): (usize, &Edge)| edge.to != LITERAL && self.edges[..position].contains(edge);
        (1..=MAX_SIZE + 1).contains(&self.labels.len())
            && self.size() <= MAX_SIZE
            && self.edges.iter().all(|edge| has(edge.from) && (edge.to == LITERAL || has(edge.to)))
            && !self.edges.iter().enumerate().any(is_repeated)
            && self.is_connected()
    }
}

/// Shapes with the same set of predicates are in one group.
impl Grouped for Shape {
    fn group(&self) -> u64 {
        let is_first =
            |&(position, edge): &(usize, &Edge)| self.edges[..position].iter().all(|e| e.predicate != edge.predicate);
        self.edges.iter().enumerate().filter(is_first).fold(0, |group, (_, edge)| group ^ mix(edge.predicate.into()))
    }
}

impl Grouped for EdgeKind {
    fn group(&self) -> u64 {
        mix(self.predicate.into())
    }
}

/// Hashes a number to 63 bits.
#[inline]
pub(crate) fn mix(number: u64) -> u64 {
    let product = u128::from(number ^ 0x243F_6A88_85A3_08D3) * 0x9E37_79B9_7F4A_7C15;
    ((product >> 64) as u64 ^ product as u64) >> 1
}
