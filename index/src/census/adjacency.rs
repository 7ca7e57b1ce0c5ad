//! The adjacency lists that a census reads: resources numbered densely, with one link for each neighbour.

use foldhash::HashMap;

use crate::labelled_graph::{LabelledGraph, TermMap};
use crate::labels::Label;
use crate::shape::HalfEdge;

/// No pattern of a census uses more than this many links of one kind at a node.
pub(super) const MAX_LINKS_OF_A_KIND: usize = 3;

/// The neighbour of a link to a literal, and of a loop.
pub(super) const NO_NODE: u32 = u32::MAX;

/// All edges between a node and one neighbour, or one edge that has no neighbour.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Link {
    /// Names the predicates and directions of the edges: see [`Adjacency::half_edges`].
    pub bundle: u32,
    /// The [`Label`] of the other end.
    pub far: u32,
    pub neighbour: u32,
}

impl Link {
    /// Links of one kind have the same edges and the same label at the other end, so a star can use any of them.
    pub fn kind(self) -> u64 {
        u64::from(self.bundle) << 32 | u64::from(self.far)
    }
}

pub(super) struct Adjacency {
    pub terms: Vec<u32>,
    pub labels: Vec<Label>,
    /// Where each node's links start and end.
    spans: Vec<(usize, usize)>,
    links: Vec<Link>,
    /// The predicate of each edge in a bundle, and whether it comes in.
    bundles: Vec<Vec<(u32, bool)>>,
}

impl Adjacency {
    pub fn of(graph: LabelledGraph<'_>, labels: &TermMap) -> Self {
        let bundles = graph.relations().flat_map(|(p, _)| [vec![(p, false)], vec![(p, true)]]).collect();
        let mut adjacency =
            Self { terms: Vec::new(), labels: Vec::new(), spans: Vec::new(), links: Vec::new(), bundles };

        // Holds each node's number plus 1.
        let mut numbers = TermMap::new(graph.dictionary);
        visit_edge_ends(graph, labels, |term, _| {
            if numbers.get(term) == 0 {
                adjacency.terms.push(term);
                adjacency.labels.push(Label(labels.get(term)));
                adjacency.spans.push((0, 0));
                numbers.set(term, adjacency.terms.len() as u32);
            }
            adjacency.spans[numbers.get(term) as usize - 1].1 += 1;
        });
        let mut total = 0;
        for span in &mut adjacency.spans {
            (*span, total) = ((total, total), total + span.1);
        }
        adjacency.links = vec![Link::default(); total];
        visit_edge_ends(graph, labels, |term, link| {
            let neighbour = if link.neighbour == NO_NODE { NO_NODE } else { numbers.get(link.neighbour) - 1 };
            let end = &mut adjacency.spans[numbers.get(term) as usize - 1].1;
            adjacency.links[*end] = Link { neighbour, ..link };
            *end += 1;
        });
        adjacency.bundle_parallel_edges();
        adjacency
    }

    fn bundle_parallel_edges(&mut self) {
        let mut numbers = HashMap::<Vec<u32>, u32>::default();
        let (mut bundled, mut singles) = (Vec::new(), Vec::new());
        // For each node, the last node that was seen to have it as a neighbour.
        let mut seen_from = vec![NO_NODE; self.terms.len()];
        for (node, (start, end)) in (0..).zip(&mut self.spans) {
            let links = &mut self.links[*start..*end];
            let mut neighbours = links.iter().filter(|link| link.neighbour != NO_NODE);
            if !neighbours.any(|link| std::mem::replace(&mut seen_from[link.neighbour as usize], node) == node) {
                continue;
            }
            links.sort_unstable_by_key(|link| (link.neighbour, link.bundle));
            bundled.clear();
            for parallel in links.chunk_by(|one, next| one.neighbour == next.neighbour && one.neighbour != NO_NODE) {
                singles.clear();
                singles.extend(parallel.iter().map(|link| link.bundle));
                let bundle = match singles[..] {
                    [single] => single,
                    _ => numbers.get(&singles).copied().unwrap_or_else(|| {
                        self.bundles.push(singles.iter().map(|&single| self.bundles[single as usize][0]).collect());
                        *numbers.entry(singles.clone()).or_insert(self.bundles.len() as u32 - 1)
                    }),
                };
                bundled.push(Link { bundle, ..parallel[0] });
            }
            links[..bundled.len()].copy_from_slice(&bundled);
            *end = *start + bundled.len();
            links[..bundled.len()].sort_unstable();
        }
    }

    pub fn nodes(&self) -> std::ops::Range<u32> {
        0..self.terms.len() as u32
    }

    #[inline]
    pub fn links(&self, node: u32) -> &[Link] {
        let (start, end) = self.spans[node as usize];
        &self.links[start..end]
    }

    /// Replaces `sample` by the first few of each kind among a node's links, ascending.
    pub fn sample(&self, node: u32, sample: &mut Vec<Link>) {
        let keep_few = |sample: &mut Vec<Link>, links: &[Link]| {
            for alike in links.chunk_by(|one, next| one.kind() == next.kind()) {
                sample.extend(alike.iter().take(MAX_LINKS_OF_A_KIND));
            }
        };
        sample.clear();
        keep_few(sample, self.links(node));
        if !sample.is_sorted_by_key(|link| link.kind()) {
            let mut sorted = std::mem::take(sample);
            sorted.sort_unstable();
            keep_few(sample, &sorted);
        }
    }

    /// The edges of a link.
    pub fn half_edges(&self, link: Link) -> impl Iterator<Item = HalfEdge> {
        let edges = self.bundles[link.bundle as usize].iter();
        edges.map(move |&(predicate, incoming)| HalfEdge { predicate, incoming, far: Label(link.far) })
    }
}

/// Calls `visit` with each resource and each edge at it, as a link whose neighbour is still a term.
fn visit_edge_ends(graph: LabelledGraph<'_>, labels: &TermMap, mut visit: impl FnMut(u32, Link)) {
    for (bundle, (_, relation)) in (0..).step_by(2).zip(graph.relations()) {
        for (subject, objects) in relation.forward().rows() {
            let mut literals = 0;
            for &object in objects.iter() {
                let far = if object == subject { Label::SELF } else { Label(labels.get(object)) };
                literals += usize::from(far == Label::LITERAL);
                if far.is_node() {
                    visit(subject, Link { bundle, far: far.0, neighbour: object });
                    visit(object, Link { bundle: bundle + 1, far: labels.get(subject), neighbour: subject });
                } else if far == Label::SELF || literals <= MAX_LINKS_OF_A_KIND {
                    visit(subject, Link { bundle, far: far.0, neighbour: NO_NODE });
                }
            }
        }
    }
}
