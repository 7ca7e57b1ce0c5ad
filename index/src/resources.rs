//! The resources of a graph, numbered densely and each with its label, for passes over the whole graph.

use confed_matrix::Ranks;
use confed_segment::{DiskFault, Space, Zeroed};

use crate::labelled_graph::LabelledGraph;
use crate::labels::Label;
use crate::terms::{Place, Places};

/// A *node* is a resource's position among them. Nodes are in the order of their ids.
pub(crate) struct Resources {
    ranks: Ranks,
    labels: Zeroed<u32>,
}

impl Resources {
    /// Those that are at the end of an edge.
    pub fn of(graph: LabelledGraph<'_>, places: &Places, space: &Space) -> Result<Self, DiskFault> {
        let mut bits = vec![0u32; graph.dictionary.next_id().0.div_ceil(32) as usize];
        let mut mark = |term: u32| bits[term as usize / 32] |= 1 << (term % 32);
        for (predicate, relation) in graph.relations() {
            relation.forward().filled_rows().for_each(&mut mark);
            // Few predicates have both literals and resources, and only those need the dictionary.
            match places.get(&Place::ObjectOf(predicate)).filter(|terms| terms.has_literals()) {
                None => relation.backward().filled_rows().for_each(&mut mark),
                Some(objects) if objects.literals == objects.distinct => {}
                Some(_) => {
                    relation.backward().filled_rows().filter(|&term| !graph.is_literal(term)).for_each(&mut mark)
                }
            }
        }
        let ranks = Ranks::of_bits(&bits);
        let (mut labels, mut last) = (Zeroed::new(ranks.count(), space)?, (Vec::new(), Label::UNTYPED));
        for (term, row) in graph.types.into_iter().flat_map(|types| types.forward().rows()) {
            let (true, node) = ranks.find(term) else { continue };
            if last.0 != *row {
                last = (row.to_vec(), graph.label_of_row(&row));
            }
            labels[node as usize] = last.1.0;
        }
        Ok(Self { ranks, labels })
    }

    pub fn count(&self) -> usize {
        self.labels.len()
    }

    /// Their ids, ascending.
    pub fn terms(&self) -> impl Iterator<Item = u32> {
        self.ranks.rows()
    }

    /// Takes an end of an edge. `None` for a literal.
    #[inline]
    pub fn node(&self, term: u32) -> Option<u32> {
        let (is_resource, node) = self.ranks.find(term);
        is_resource.then_some(node)
    }

    #[inline]
    pub fn label(&self, node: u32) -> Label {
        Label(self.labels[node as usize])
    }

    /// Takes an end of an edge.
    #[inline]
    pub fn label_of_term(&self, term: u32) -> Label {
        self.node(term).map_or(Label::LITERAL, |node| self.label(node))
    }
}
