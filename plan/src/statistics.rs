//! Source statistics: what the indexes say that a store can have at a position of a triple pattern.
//!
//! Invariant: in doubt a store can have anything.

use confed_catalog::Snapshot;
use confed_index::{Place, Summary, TermStatistics};
use confed_sparql::Terms;
use confed_sparql::algebra::{Edges, OBJECT, PREDICATE, SUBJECT, Slot, TriplePattern, Var};
use confed_store::{MemberId, TermId};

use crate::Domain;

/// By member, with whether it is remote. Empty if none is.
#[derive(Debug)]
pub struct SourceStatistics(Vec<(Summary, bool)>);

/// A triple pattern, and the members that it is routed to.
pub(crate) type Routed<'a> = (TriplePattern, &'a [MemberId]);

impl SourceStatistics {
    pub(crate) fn new(snapshot: &Snapshot) -> Self {
        let has_remote = snapshot.members().iter().any(|member| member.remote().is_some());
        let members = snapshot.members().iter().filter(|_| has_remote);
        Self(members.map(|member| (snapshot.summary_of(member), member.remote().is_some())).collect())
    }

    pub fn has_remote(&self) -> bool {
        !self.0.is_empty()
    }

    pub fn is_remote(&self, member: MemberId) -> bool {
        self.0.get(member.0).is_some_and(|(_, is_remote)| *is_remote)
    }

    /// For a federation that has a remote member.
    pub(crate) fn summary(&self, member: MemberId) -> &Summary {
        &self.0[member.0].0
    }

    /// The statistics of the subjects or objects that a pattern with a constant predicate can match.
    fn place(&self, store: MemberId, triple: TriplePattern, position: usize, terms: &Terms) -> Option<&TermStatistics> {
        let iri = |slot: Slot| terms.iri(slot.term()?);
        let place = match (position, iri(triple[OBJECT])) {
            (SUBJECT, Some(class)) if triple[PREDICATE] == Slot::Term(TermId::TYPE) => Place::InstanceOf(class),
            (SUBJECT, _) => Place::SubjectOf(iri(triple[PREDICATE])?),
            _ => Place::ObjectOf(iri(triple[PREDICATE])?),
        };
        self.0[store.0].0.terms(place)
    }

    pub(crate) fn domain(&self, store: MemberId, triple: TriplePattern, position: usize, terms: &Terms) -> Domain<'_> {
        let places: Vec<_> = match (position, triple[PREDICATE], self.0[store.0].0.all_ends()) {
            (PREDICATE, ..) => return Domain::all_iris(),
            (_, Slot::Var(_), None) => vec![TermStatistics::any()],
            (_, Slot::Var(_), Some(ends)) => {
                ends.map(|ends| if position == SUBJECT { ends.0 } else { ends.1 }).collect()
            }
            (_, Slot::Term(_), _) => self.place(store, triple, position, terms).into_iter().collect(),
        };
        let mut domain = Domain::at(places.into_iter().map(|place| (store, place)));
        domain.literals &= position == OBJECT;
        domain
    }

    /// The domain at each position of `var`. A value of it fits them all.
    pub fn domains_of(&self, store: MemberId, triples: &[TriplePattern], var: Var, terms: &Terms) -> Vec<Domain<'_>> {
        let places = triples.iter().flat_map(|&triple| positions(triple, var).map(move |position| (triple, position)));
        places.map(|(triple, position)| self.domain(store, triple, position, terms)).collect()
    }

    /// The triples with the pattern's predicate, or of its class, and their distinct subjects and objects.
    pub fn counts(&self, store: MemberId, triple: TriplePattern, terms: &Terms) -> Option<[u64; 3]> {
        if triple[PREDICATE].var().is_some() {
            let all = self.0[store.0].0.all_ends()?.map(|(subjects, _)| subjects.triples()).sum::<Option<u64>>()?;
            return Some([all, all / 4, all / 2]);
        }
        let [Some(subjects), Some(objects)] =
            [SUBJECT, OBJECT].map(|position| self.place(store, triple, position, terms))
        else {
            return Some([0; 3]);
        };
        let (all, is_class) =
            (subjects.triples()?, triple[PREDICATE] == Slot::Term(TermId::TYPE) && triple[OBJECT].term().is_some());
        Some([all, subjects.distinct().unwrap_or(all), if is_class { 1 } else { objects.distinct().unwrap_or(all) }])
    }

    /// Whether one triple that matches the pattern can be in two of its stores.
    pub(crate) fn may_overlap(&self, routed: Routed<'_>, terms: &Terms) -> bool {
        [SUBJECT, OBJECT].into_iter().all(|position| self.meet_across_stores([(routed, position); 2], terms))
    }

    /// Whether each solution of the two patterns takes both triples from one store, or both from local ones.
    pub(crate) fn are_colocated(&self, a: Routed<'_>, b: Routed<'_>, terms: &Terms) -> bool {
        let shared = (0..3).filter_map(|here| Some((here, positions(b.0, a.0[here].var()?).next()?)));
        let subject = (a.0[SUBJECT] == b.0[SUBJECT] && a.0[SUBJECT].term().is_some()).then_some((SUBJECT, SUBJECT));
        shared.chain(subject).any(|(here, there)| !self.meet_across_stores([(a, here), (b, there)], terms))
    }

    /// Whether a term can be at one place in one store and at the other place in another, not both of them local.
    fn meet_across_stores(&self, places: [(Routed<'_>, usize); 2], terms: &Terms) -> bool {
        let [ours, theirs] = places.map(|((triple, stores), position)| {
            stores.iter().map(|&store| (store, self.domain(store, triple, position, terms))).collect::<Vec<_>>()
        });
        let are_apart = |a: MemberId, b: MemberId| a != b && (self.is_remote(a) || self.is_remote(b));
        ours.iter().any(|(a, here)| theirs.iter().any(|(b, there)| are_apart(*a, *b) && here.meets(there)))
    }
}

/// Whether a store may have one of the predicates of a path's label.
pub fn may_have_edges(summary: &Summary, edges: &Edges, terms: &Terms) -> bool {
    let has = |&id: &TermId| terms.iri(id).is_none_or(|iri| summary.terms(Place::SubjectOf(iri)).is_some());
    let has_one_that = |fits: &dyn Fn(&str) -> bool| {
        summary.all_ends().is_none()
            || summary.places().any(|place| matches!(place, Place::SubjectOf(iri) if fits(iri)))
    };
    match edges {
        Edges::Predicate(predicate) => has(predicate),
        Edges::AnyOf(predicates) => predicates.iter().any(has),
        Edges::AllBut(excluded) => has_one_that(&|iri| excluded.iter().all(|&id| terms.iri(id) != Some(iri))),
        Edges::Template(template) => has_one_that(&|iri| template.text_of(iri).is_some()),
    }
}

fn positions(triple: TriplePattern, var: Var) -> impl Iterator<Item = usize> {
    (0..3).filter(move |&position| triple[position] == Slot::Var(var))
}
