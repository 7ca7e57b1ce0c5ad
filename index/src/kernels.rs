//! The smaller patterns that a pattern contains. It can occur only if they all do (the Apriori property).

use smallvec::{SmallVec, smallvec};

use crate::shape::{Edge, LITERAL, Node, Shape};

impl Shape {
    /// The connected shapes that have one edge less, canonical, each with the edge that it lacks.
    /// A shape of one edge has none.
    pub fn kernels(&self) -> impl Iterator<Item = (Self, Edge)> {
        (0..self.size()).filter_map(|position| Some((self.without(position)?.canonical(), self.edges[position])))
    }

    /// The canonical shapes that the last edge makes with each edge that it touches.
    pub fn pairs_with_last(&self) -> impl Iterator<Item = Self> {
        let (&last, others) = self.edges.split_last().expect("the shape has an edge");
        let touches = move |edge: &&Edge| edge.touches(last.from) || last.to != LITERAL && edge.touches(last.to);
        others.iter().filter(touches).map(move |&edge| {
            let mut nodes = SmallVec::<[Node; 4]>::new();
            for end in [last.from, last.to, edge.from, edge.to] {
                nodes.extend((end != LITERAL && !nodes.contains(&end)).then_some(end));
            }
            Self { labels: self.labels.clone(), edges: smallvec![last, edge] }.renumbered(&nodes).canonical()
        })
    }

    fn without(&self, position: usize) -> Option<Self> {
        let mut shape = self.clone();
        let edge = shape.edges.remove(position);
        let is_alone = |&node: &Node| node != LITERAL && !shape.edges.iter().any(|edge| edge.touches(node));
        if let Some(alone) = [edge.from, edge.to].into_iter().find(is_alone) {
            shape.labels.remove(usize::from(alone));
            shape.edges.iter_mut().for_each(|edge| *edge = edge.renamed(|node| node - Node::from(node > alone)));
        }
        (shape.size() > 0 && shape.is_connected()).then_some(shape)
    }
}
