//! The part of a scan that reads small named graphs, which have no matrices.
//!
//! A triple pattern with a bound end is looked up in each graph. Once those look-ups have cost as much as a sorted copy
//! of the graphs would, that copy is made (ski rental).

use confed_limits::{Budget, Held, LimitError};
use confed_sparql::UNBOUND;
use confed_sparql::algebra::{OBJECT, SUBJECT};
use confed_store::{Graph, GraphRef, SmallGraph, TermId, Triple};

/// What it costs to search a graph, and to copy and sort a triple, where reading a triple costs 1.
const SEARCH_COST: usize = 32;
const COPY_COST: usize = 6;

/// The triples of some small graphs that none of the large ones beside them has, each once.
pub(super) struct ListedTriples<'q> {
    small: Vec<SmallGraph<'q>>,
    large: Vec<&'q Graph>,
    /// What all patterns have in common.
    constants: Triple,
    /// What look-ups may still cost.
    credit: usize,
    /// Those of the last look-up, or the copy.
    by_subject: Vec<Triple>,
    by_object: Vec<Triple>,
    is_copied: bool,
    held: Held<'q>,
}

pub(super) fn matches(pattern: Triple, triple: &Triple) -> bool {
    (0..3).all(|place| pattern[place] == UNBOUND || pattern[place] == triple[place])
}

impl<'q> ListedTriples<'q> {
    /// `None` without a small graph.
    pub fn of(graphs: &[GraphRef<'q>], constants: Triple, budget: &'q Budget) -> Result<Option<Self>, LimitError> {
        let (mut small, mut large) = (Vec::new(), Vec::new());
        for graph in graphs {
            match *graph {
                GraphRef::Matrices(graph) => large.push(graph),
                GraphRef::Small(graph) => small.push(graph),
            }
        }
        if small.is_empty() {
            return Ok(None);
        }
        let credit = small.iter().map(|graph| SEARCH_COST + COPY_COST * graph.usual_len()).sum();
        let (by_subject, by_object, is_copied) = Default::default();
        Ok(Some(Self { small, large, constants, credit, by_subject, by_object, is_copied, held: budget.hold(0)? }))
    }

    /// Whether it is known that no pattern has a match.
    pub fn is_empty(&self) -> bool {
        self.is_copied && self.by_subject.is_empty()
    }

    /// Comes before [`Self::candidates`] for the same pattern.
    pub fn prepare(&mut self, pattern @ [subject, _, object]: Triple) -> Result<(), LimitError> {
        if !self.is_copied {
            self.is_copied = self.credit == 0 || pattern == self.constants || [subject, object] == [UNBOUND; 2];
            self.read(if self.is_copied { self.constants } else { pattern })?;
        }
        if self.is_by_object(pattern) && self.by_object.len() < self.by_subject.len() {
            self.held.resize(2 * size_of_val(&self.by_subject[..]))?;
            self.by_object.clone_from(&self.by_subject);
            self.by_object.sort_by_key(|triple| triple[OBJECT]);
        }
        Ok(())
    }

    fn read(&mut self, pattern: Triple) -> Result<(), LimitError> {
        let (triples, mut cost) = (&mut self.by_subject, SEARCH_COST * self.small.len());
        triples.clear();
        for graph in &self.small {
            let candidates = graph.candidates(pattern.map(|id: TermId| Some(id).filter(|&id| id != UNBOUND)));
            triples.extend(candidates.inspect(|_| cost += 1).filter(|triple| matches(pattern, triple)));
            self.held.resize(size_of_val(&triples[..]))?;
        }
        triples.sort_unstable();
        triples.dedup();
        self.large.iter().for_each(|graph| triples.retain(|&triple| !graph.contains(triple)));
        self.credit = self.credit.saturating_sub(cost);
        Ok(())
    }

    fn is_by_object(&self, [subject, _, object]: Triple) -> bool {
        self.is_copied && subject == UNBOUND && object != self.constants[OBJECT]
    }

    /// Some that include all matches of a triple whose places may be unbound.
    pub fn candidates(&self, pattern: Triple) -> &[Triple] {
        let (triples, place) = match pattern {
            _ if self.is_by_object(pattern) => (&self.by_object, OBJECT),
            [UNBOUND, ..] => return &self.by_subject,
            _ => (&self.by_subject, SUBJECT),
        };
        let rest = &triples[triples.partition_point(|triple| triple[place] < pattern[place])..];
        &rest[..rest.partition_point(|triple| triple[place] == pattern[place])]
    }
}
