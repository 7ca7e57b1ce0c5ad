//! Which predicates a node may have, so that a graph with very many need not try each.
//!
//! Nodes are listed in groups of neighbouring ids. Neighbours mostly have the same predicates, so that takes a fraction
//! of the room, and costs a few look-ups that find nothing.

use confed_matrix::{Entry, Matrix, Relation, Sorter};
use confed_segment::{Decoder, DiskFault, Encoder, Persistent, Space};
use imbl::OrdMap;
use itertools::Itertools;

use crate::{TermId, Triples};

const GROUP: u32 = 16;

/// The position in a triple of the subjects or the objects, and the matrix that has a row for each.
type End = (usize, fn(&Relation) -> &Matrix);
const ENDS: [End; 2] = [(0, Relation::forward), (2, Relation::backward)];

/// For each group, the predicates that one of its nodes is a subject of, and an object of.
#[derive(Clone, Debug)]
pub(crate) struct Incidence {
    outgoing: Matrix,
    incoming: Matrix,
}

impl Incidence {
    pub fn of(relations: &OrdMap<TermId, Relation>, space: &Space) -> Result<Self, DiskFault> {
        let of_end = |(_, side): End| {
            let mut entries = Sorter::new(space);
            for (predicate, relation) in relations {
                let mut groups = side(relation).filled_rows().map(|node| node / GROUP).dedup();
                groups.try_for_each(|group| entries.push([group, predicate.0]))?;
            }
            Matrix::from_sorted(entries.sorted()?.map(Entry::from), space)
        };
        Ok(Self { outgoing: of_end(ENDS[0])?, incoming: of_end(ENDS[1])? })
    }

    /// Ascending.
    pub fn candidates(&self, node: TermId, is_incoming: bool) -> impl Iterator<Item = TermId> + '_ {
        if is_incoming { &self.incoming } else { &self.outgoing }.columns(node.0 / GROUP).map(TermId)
    }

    /// `after` has been changed already.
    pub fn changed(&self, after: &OrdMap<TermId, Relation>, added: &Triples, removed: &Triples) -> Self {
        let on_end = |listed: &Matrix, (end, side): End| {
            let entries =
                |triples: &Triples| Vec::from_iter(triples.iter().map(|t| (t[end].0 / GROUP, t[1].0)).dedup());
            let mut gone = entries(removed);
            gone.retain(|&(group, predicate)| {
                let lacks = |left: &Relation| (0..GROUP).all(|node| side(left).row_len(group * GROUP + node) == 0);
                after.get(&TermId(predicate)).is_none_or(lacks)
            });
            listed.changed(&entries(added), &gone)
        };
        Self { outgoing: on_end(&self.outgoing, ENDS[0]), incoming: on_end(&self.incoming, ENDS[1]) }
    }
}

impl Persistent for Incidence {
    fn save(&self, out: &mut Encoder) -> Result<(), DiskFault> {
        self.outgoing.save(out).and_then(|()| self.incoming.save(out))
    }

    fn load(input: &mut Decoder<'_>) -> Option<Self> {
        Some(Self { outgoing: Matrix::load(input)?, incoming: Matrix::load(input)? })
    }
}
