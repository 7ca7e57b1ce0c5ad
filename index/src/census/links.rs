//! The links of a range of nodes, read from the rows that they have in the matrices and their transposes.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use confed_matrix::Matrix;
use confed_segment::{DiskFault, Space, Zeroed};
use foldhash::HashMap;
use parking_lot::Mutex;

use crate::labelled_graph::LabelledGraph;
use crate::labels::Label;
use crate::resources::Resources;

/// No pattern of a census uses more than this many links of one kind at a node.
pub(super) const MAX_LINKS_OF_A_KIND: usize = 3;

/// The neighbour of a link to a literal, and of a loop.
pub(super) const NO_NODE: u32 = u32::MAX;

/// Among this many links, comparing each pair is quicker than sorting them.
const FEW_LINKS: usize = 12;

/// All edges between a node and one neighbour, or one edge that has no neighbour.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Link {
    /// Names the predicates and directions of the edges: see [`Bundles`].
    pub bundle: u32,
    /// The [`Label`] of the other end.
    pub far: u32,
    pub neighbour: u32,
}

impl Link {
    /// Links of one kind have the same edges and the same label at the other end, so a star can use any of them.
    #[inline]
    pub fn kind(self) -> u64 {
        u64::from(self.bundle) << 32 | u64::from(self.far)
    }
}

/// Numbers the sets of parallel edges. The first are single edges: each predicate outgoing, and then incoming.
pub(super) struct Bundles {
    /// The predicate of each edge in a bundle, and whether it comes in.
    pub edges: Vec<Vec<(u32, bool)>>,
    numbers: HashMap<Vec<u32>, u32>,
}

impl Bundles {
    pub fn of(graph: LabelledGraph<'_>) -> Self {
        let edges = graph.relations().flat_map(|(p, _)| [vec![(p, false)], vec![(p, true)]]).collect();
        Self { edges, numbers: HashMap::default() }
    }

    fn number(&mut self, singles: &[u32]) -> u32 {
        *self.numbers.entry(singles.to_vec()).or_insert_with(|| {
            self.edges.push(singles.iter().map(|&single| self.edges[single as usize][0]).collect());
            self.edges.len() as u32 - 1
        })
    }
}

/// The links of some consecutive nodes. Those of each node are sorted by kind.
pub(super) struct LinkBlock {
    pub links: Zeroed<Link>,
    pub spans: Vec<Range<usize>>,
}

impl LinkBlock {
    /// `terms` are the ids of the nodes.
    pub fn of(
        terms: &[u32],
        matrices: &[&Matrix],
        resources: &Resources,
        bundles: &Mutex<Bundles>,
        space: &Space,
    ) -> Result<Self, DiskFault> {
        let (ids, first) = (terms[0]..terms[terms.len() - 1] + 1, resources.node(terms[0]).unwrap_or_default());
        let rows = |bundle: usize| {
            let rows = matrices[bundle].rows_from(ids.start).take_while(|(term, _)| *term < ids.end);
            rows.filter_map(|(term, ends)| Some((term, resources.node(term)? - first, ends)))
        };
        let (mut spans, mut total) = (vec![0..0; terms.len()], 0);
        (0..matrices.len()).flat_map(rows).for_each(|(_, node, ends)| spans[node as usize].end += ends.len());
        for span in &mut spans {
            (*span, total) = (total..total, total + span.end);
        }
        let mut all = Zeroed::<Link>::new(total, space)?;
        let links = &mut all[..];
        for bundle in 0..matrices.len() {
            for (term, node, ends) in rows(bundle) {
                let (span, mut literals) = (&mut spans[node as usize], 0);
                for &end in ends.iter() {
                    let (far, neighbour) = match resources.node(end) {
                        // A loop is in both matrices, and counts as outgoing.
                        _ if end == term && bundle % 2 == 1 => continue,
                        _ if end == term => (Label::SELF, NO_NODE),
                        Some(neighbour) => (resources.label(neighbour), neighbour),
                        None if literals == MAX_LINKS_OF_A_KIND => continue,
                        None => (Label::LITERAL, NO_NODE),
                    };
                    literals += usize::from(far == Label::LITERAL);
                    links[span.end] = Link { bundle: bundle as u32, far: far.0, neighbour };
                    span.end += 1;
                }
            }
        }
        let mut known = HashMap::default();
        for span in &mut spans {
            let own = &mut links[span.clone()];
            if may_have_parallel_edges(own) {
                span.end = span.start + bundle_parallel_edges(own, &mut known, bundles);
            }
            let own = &mut links[span.clone()];
            if !own.is_sorted_by_key(|link| link.kind()) {
                own.sort_unstable();
            }
        }
        Ok(Self { links: all, spans })
    }
}

/// Takes links that are sorted by bundle.
fn may_have_parallel_edges(links: &[Link]) -> bool {
    if links.len() <= FEW_LINKS {
        let is_repeated = |(at, link): (usize, &Link)| {
            link.neighbour != NO_NODE && links[..at].iter().any(|earlier| earlier.neighbour == link.neighbour)
        };
        return links.iter().enumerate().any(is_repeated);
    }
    let mut bundles = links.iter().filter(|link| link.neighbour != NO_NODE).map(|link| link.bundle);
    bundles.next().is_some_and(|first| bundles.any(|other| other != first))
}

/// Leaves one link for each neighbour at the front, and gives their number. `known` spares most look-ups the lock.
fn bundle_parallel_edges(links: &mut [Link], known: &mut HashMap<Vec<u32>, u32>, bundles: &Mutex<Bundles>) -> usize {
    links.sort_unstable_by_key(|link| u64::from(link.neighbour) << 32 | u64::from(link.bundle));
    let (mut next, mut len, mut singles) = (0, 0, Vec::new());
    while let Some(&link) = links.get(next) {
        let others =
            links[next + 1..].iter().take_while(|other| other.neighbour == link.neighbour && link.neighbour != NO_NODE);
        let count = 1 + others.count();
        links[len] = if count == 1 {
            link
        } else {
            singles.clear();
            singles.extend(links[next..next + count].iter().map(|link| link.bundle));
            let bundle = known.get(&singles).copied();
            Link {
                bundle: bundle
                    .unwrap_or_else(|| *known.entry(singles.clone()).or_insert(bundles.lock().number(&singles))),
                ..link
            }
        };
        (next, len) = (next + count, len + 1);
    }
    len
}
