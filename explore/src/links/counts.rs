//! The links between local stores, counted in one pass over the objects of each predicate.

use std::cmp::Reverse;

use confed_query::LimitError;
use confed_store::{MemberId, TermId, TermKind};
use foldhash::HashMap;

use super::types::Link;
use crate::Explorer;
use crate::describers::Describers;
use crate::labels::rank_of;
use crate::spelling::Example;

/// The memory of a link.
const LINK_BYTES: usize = 1024;

#[derive(Default)]
struct Count {
    triples: u64,
    /// Those whose object the store only labels or types, while another says more.
    echoes: u64,
    /// The most triples that one object has, with that object.
    commonest: (u64, Reverse<u32>),
}

impl Explorer<'_> {
    pub(super) fn counted_links(&self) -> Result<Vec<Link>, LimitError> {
        let (describers, dictionary, mut links) = (self.describers()?, self.snapshot.dictionary(), Vec::new());
        let (text, example) =
            (|id| dictionary.term(id).text().unwrap_or_default(), |id| Example::of(dictionary.term(TermId(id))));
        let says_more = |predicate| predicate != TermId::TYPE && rank_of(text(predicate)).is_none();
        let homes = Describers::of(self.graphs(), says_more, dictionary, &self.budget)?;
        for (from, graph) in self.graphs() {
            for (predicate, matrix) in graph.relations().map(|(predicate, own)| (predicate, own.backward())) {
                let mut counts = HashMap::<MemberId, Count>::default();
                for object in matrix.filled_rows() {
                    let is_link = |to: &&MemberId| **to != from && dictionary.kind(TermId(object)) == TermKind::Iri;
                    for to in describers.of_term(object).iter().filter(is_link) {
                        let (count, triples, homes) =
                            (counts.entry(*to).or_default(), matrix.row_len(object) as u64, homes.of_term(object));
                        count.triples += triples;
                        count.echoes += if homes.is_empty() || homes.contains(to) { 0 } else { triples };
                        count.commonest = count.commonest.max((triples, Reverse(object)));
                    }
                }
                self.budget.reserve(LINK_BYTES * counts.len())?;
                self.budget.check()?;
                links.extend(counts.into_iter().map(
                    |(to, Count { triples, echoes, commonest: (_, Reverse(object)) })| Link {
                        from: self.name(from),
                        predicate: text(predicate).to_owned(),
                        to: self.name(to),
                        triples,
                        estimate: false,
                        echo: 2 * echoes > triples,
                        label: None,
                        example: matrix.columns(object).next().map(|subject| [subject, object].map(example)),
                    },
                ));
            }
        }
        Ok(links)
    }
}
