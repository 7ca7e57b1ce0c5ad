//! A pattern spelled with IRIs, and its minimum DFSR code.

use std::fmt::Write;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::labels::Label;
use crate::shape::{self, LITERAL, Node, Shape};
use crate::traversal;

pub type Iri = Arc<str>;

/// A connected graph of typed nodes. Its size is the number of its edges.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Pattern {
    /// The types of each node that is no literal. [`ANONYMOUS_CLASS`](crate::ANONYMOUS_CLASS) stands for those that
    /// are not IRIs.
    pub nodes: Vec<Vec<Iri>>,
    pub edges: Vec<Edge>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Edge {
    /// A position in [`Pattern::nodes`].
    pub subject: usize,
    pub predicate: Iri,
    /// `None` is a literal, which no other edge shares.
    pub object: Option<usize>,
}

impl Edge {
    pub(crate) fn touches(&self, node: usize) -> bool {
        self.subject == node || self.object == Some(node)
    }
}

impl Pattern {
    pub fn size(&self) -> usize {
        self.edges.len()
    }

    /// The same pattern with its types sorted, and its nodes and edges in the order of its minimum DFSR code.
    /// `None` unless it is connected, names only nodes that it has, and has no edge between two nodes twice.
    pub fn minimal(&self) -> Option<Self> {
        let nodes: Vec<Vec<Iri>> = self.nodes.iter().map(|types| sorted(types.iter().cloned())).collect();
        let (labels, predicates) = (sorted(&nodes), sorted(self.edges.iter().map(|edge| &edge.predicate)));
        let shape = self.shape(
            (nodes.iter()).map(|types| Label(labels.partition_point(|&other| other < types) as u32)),
            |predicate| predicates.partition_point(|&other| other < predicate) as u32,
        )?;
        let order = traversal::minimum(&shape);
        let position = |node: usize| order.nodes.iter().take_while(|&&other| usize::from(other) != node).count();
        let edges = order.edges.iter().map(|&edge| &self.edges[usize::from(edge)]).map(|edge| Edge {
            subject: position(edge.subject),
            predicate: edge.predicate.clone(),
            object: edge.object.map(position),
        });
        Some(Self {
            nodes: order.nodes.iter().map(|&n| nodes[usize::from(n)].clone()).collect(),
            edges: edges.collect(),
        })
    }

    /// `None` unless the pattern is well formed.
    pub(crate) fn shape(
        &self,
        labels: impl Iterator<Item = Label>,
        mut number: impl FnMut(&Iri) -> u32,
    ) -> Option<Shape> {
        let node = |position: usize| Node::try_from(position).ok().filter(|&node| node != LITERAL);
        let edges = self.edges.iter().map(|edge| {
            let to = edge.object.map_or(Some(LITERAL), node)?;
            Some(shape::Edge { from: node(edge.subject)?, predicate: number(&edge.predicate), to })
        });
        Some(Shape { labels: labels.collect(), edges: edges.collect::<Option<_>>()? }).filter(Shape::is_well_formed)
    }

    /// The DFSR code of the edges in their present order, which is the minimum one after [`Self::minimal`]:
    /// `(1,2,[<Class>],<predicate>,literal)` for each edge, or the label alone where there is none.
    pub fn code(&self) -> String {
        let spell = |iri: &Iri| format!("<{iri}>");
        let label = |node: usize| {
            let types = self.nodes.get(node).into_iter().flatten();
            format!("[{}]", types.map(spell).collect::<Vec<_>>().join(" "))
        };
        let mut discovered = Vec::new();
        let mut time = |node: Option<usize>| {
            1 + discovered.iter().position(|&known| known == node && node.is_some()).unwrap_or_else(|| {
                discovered.push(node);
                discovered.len() - 1
            })
        };
        let mut code = if self.edges.is_empty() { label(0) } else { String::new() };
        for edge in &self.edges {
            let (i, j) = (time(Some(edge.subject)), time(edge.object));
            let object = edge.object.map_or_else(|| "literal".into(), label);
            let _ = write!(code, "({i},{j},{},{},{object})", label(edge.subject), spell(&edge.predicate));
        }
        code
    }
}

pub(crate) fn sorted<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items: Vec<T> = items.into_iter().collect();
    items.sort_unstable();
    items.dedup();
    items
}
