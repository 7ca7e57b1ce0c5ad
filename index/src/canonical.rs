//! Canonical labelling: one numbering of a shape's nodes, which all isomorphic shapes share.

use smallvec::SmallVec;

use crate::shape::{Edge, Instance, Node, Shape, mix};
use crate::traversal;

impl Shape {
    /// Two shapes have the same canonical form if and only if they are isomorphic.
    pub fn canonical(&self) -> Self {
        self.renumbered(&self.canonical_order())
    }

    /// The canonical form, and `instance` in the order of its nodes. An empty instance stays empty.
    pub fn canonical_with(&self, instance: &[u32]) -> (Self, Instance) {
        let order = self.canonical_order();
        (self.renumbered(&order), order.iter().filter_map(|&node| instance.get(usize::from(node)).copied()).collect())
    }

    /// Sorts the nodes by a hash of their label and edges. Only if that ties two nodes that are not interchangeable
    /// does it search for the minimum code.
    fn canonical_order(&self) -> SmallVec<[Node; 16]> {
        let mut invariants: SmallVec<[(u64, Node); 4]> =
            self.nodes().map(|node| (mix(self.label(node).0.into()), node)).collect();
        for edge in &self.edges {
            let seen = |far, side: u64| mix(mix(u64::from(edge.predicate) << 32 | u64::from(self.label(far).0)) + side);
            let from = &mut invariants[usize::from(edge.from)].0;
            *from = from.wrapping_add(seen(edge.to, 0));
            if let Some((to, _)) = invariants.get_mut(usize::from(edge.to)) {
                *to = to.wrapping_add(seen(edge.from, 1));
            }
        }
        invariants.sort_unstable();
        if invariants.windows(2).all(|pair| pair[0].0 != pair[1].0 || self.are_interchangeable(pair[0].1, pair[1].1)) {
            return invariants.iter().map(|&(_, node)| node).collect();
        }
        traversal::minimum(self).nodes
    }

    fn are_interchangeable(&self, one: Node, other: Node) -> bool {
        let swap = |node| [(one, other), (other, one)].iter().find(|pair| pair.0 == node).map_or(node, |pair| pair.1);
        let count = |edge: Edge| self.edges.iter().filter(|&&other| other == edge).count();
        self.label(one) == self.label(other) && self.edges.iter().all(|&edge| count(edge) == count(edge.renamed(swap)))
    }

    pub fn renumbered(&self, order: &[Node]) -> Self {
        let position = |node| order.iter().take_while(|&&other| other != node).count() as Node;
        let mut edges = SmallVec::<[Edge; 3]>::from_slice(&self.edges);
        edges.iter_mut().for_each(|edge| *edge = edge.renamed(position));
        edges.sort_unstable();
        Self { labels: order.iter().map(|&node| self.label(node)).collect(), edges }
    }
}
