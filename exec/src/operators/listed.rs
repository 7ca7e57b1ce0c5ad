//! The part of a scan that reads small named graphs, which have no matrices.

use std::cell::OnceCell;

use confed_sparql::UNBOUND;
use confed_sparql::algebra::{OBJECT, SUBJECT};
use confed_store::{GraphRef, TermId, Triple};

/// The triples of some small graphs that none of the large ones beside them has, each once.
#[derive(Default)]
pub(super) struct ListedTriples {
    by_subject: Vec<Triple>,
    by_object: OnceCell<Vec<Triple>>,
}

impl ListedTriples {
    /// Only those with the `predicate`, if there is one.
    pub fn of(graphs: &[GraphRef<'_>], predicate: Option<TermId>) -> Self {
        let mut triples = Vec::new();
        for graph in graphs {
            match (graph, predicate) {
                (GraphRef::Matrices(_), _) => {}
                (GraphRef::Small(graph), None) => triples.extend(graph.triples()),
                (GraphRef::Small(graph), Some(predicate)) => {
                    triples.extend(graph.entries(predicate).map(|(s, o)| [TermId(s), predicate, TermId(o)]));
                }
            }
        }
        triples.sort_unstable();
        triples.dedup();
        for graph in graphs.iter().filter(|graph| matches!(graph, GraphRef::Matrices(_))) {
            triples.retain(|&triple| !graph.contains(triple));
        }
        Self { by_subject: triples, by_object: OnceCell::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.by_subject.is_empty()
    }

    /// Some that include all matches of a triple whose places may be unbound.
    pub fn candidates(&self, pattern: Triple) -> &[Triple] {
        let (triples, place) = match pattern {
            [UNBOUND, _, UNBOUND] => return &self.by_subject,
            [UNBOUND, ..] => (self.by_object.get_or_init(|| self.sorted_by_object()), OBJECT),
            _ => (&self.by_subject, SUBJECT),
        };
        let rest = &triples[triples.partition_point(|triple| triple[place] < pattern[place])..];
        &rest[..rest.partition_point(|triple| triple[place] == pattern[place])]
    }

    fn sorted_by_object(&self) -> Vec<Triple> {
        let mut triples = self.by_subject.clone();
        triples.sort_by_key(|triple| triple[OBJECT]);
        triples
    }
}
