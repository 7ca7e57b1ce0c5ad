//! What the indexes say that a store can have at a place in a triple pattern, and which patterns that lets go together.
//!
//! Invariant: in doubt a store can have anything.

use confed_index::{Place, Summary};
use confed_store::{Term, TermId};

use crate::Snapshot;
use crate::algebra::{OBJECT, PREDICATE, SUBJECT, Slot, TriplePattern, Var};
use crate::terms::Terms;

/// By member, with whether it is remote. Empty if none is.
pub(crate) struct Holdings(Vec<(Summary, bool)>);

/// The terms at one place of one store.
#[derive(Default)]
pub(crate) struct Kinds<'a> {
    /// Ascending.
    prefixes: Vec<&'a str>,
    pub blanks: bool,
    literals: bool,
}

/// A triple pattern, and the members that it is routed to.
pub(crate) type Routed<'a> = (TriplePattern, &'a [usize]);

impl Kinds<'_> {
    pub fn admits(&self, term: Term<'_>) -> bool {
        match term {
            Term::Iri(iri) => self.prefixes.iter().any(|prefix| iri.starts_with(prefix)),
            Term::Blank(_) => self.blanks,
            _ => self.literals,
        }
    }

    /// Whether a term can be here and also at a place of another store, which has blank nodes of its own.
    fn meets(&self, other: &Self) -> bool {
        let (mut ours, mut theirs) = (&self.prefixes[..], &other.prefixes[..]);
        while let (Some(our), Some(their)) = (ours.first(), theirs.first()) {
            if our.starts_with(their) || their.starts_with(our) {
                return true;
            } else if our < their {
                ours = &ours[1..];
            } else {
                theirs = &theirs[1..];
            }
        }
        self.literals && other.literals
    }
}

impl Holdings {
    pub fn new(snapshot: &Snapshot) -> Self {
        let has_remote = snapshot.members().iter().any(|member| member.remote.is_some());
        let members = snapshot.members().iter().filter(|_| has_remote);
        Self(members.map(|member| (snapshot.summary_of(member), member.remote.is_some())).collect())
    }

    pub fn has_remote(&self) -> bool {
        !self.0.is_empty()
    }

    pub fn is_remote(&self, member: usize) -> bool {
        self.0.get(member).is_some_and(|(_, is_remote)| *is_remote)
    }

    /// The statistics of the subjects or objects that a pattern with a constant predicate can match.
    fn place(
        &self,
        store: usize,
        triple: TriplePattern,
        position: usize,
        terms: &Terms,
    ) -> Option<&confed_index::TermStatistics> {
        let iri = |slot: Slot| terms.iri(slot.term()?);
        let place = match (position, iri(triple[OBJECT])) {
            (SUBJECT, Some(class)) if triple[PREDICATE] == Slot::Term(TermId::TYPE) => Place::InstanceOf(class),
            (SUBJECT, _) => Place::SubjectOf(iri(triple[PREDICATE])?),
            _ => Place::ObjectOf(iri(triple[PREDICATE])?),
        };
        self.0[store].0.terms(place)
    }

    pub fn kinds(&self, store: usize, triple: TriplePattern, position: usize, terms: &Terms) -> Kinds<'_> {
        let anything = Kinds { prefixes: vec![""], blanks: position != PREDICATE, literals: position == OBJECT };
        let places: Vec<_> = match (position, triple[PREDICATE], self.0[store].0.all_ends()) {
            (PREDICATE, ..) | (_, Slot::Var(_), None) => return anything,
            (_, Slot::Var(_), Some(ends)) => {
                ends.map(|ends| if position == SUBJECT { ends.0 } else { ends.1 }).collect()
            }
            (_, Slot::Term(_), _) => self.place(store, triple, position, terms).into_iter().collect(),
        };
        let mut prefixes: Vec<&str> = places.iter().flat_map(|place| place.prefixes()).collect();
        prefixes.sort_unstable();
        prefixes.dedup();
        Kinds {
            prefixes,
            blanks: places.iter().any(|place| place.has_blanks()),
            literals: anything.literals && places.iter().any(|place| place.has_literals()),
        }
    }

    /// The kinds at each place of `var`. A value of it fits them all.
    pub fn kinds_of(&self, store: usize, triples: &[TriplePattern], var: Var, terms: &Terms) -> Vec<Kinds<'_>> {
        let places = triples.iter().flat_map(|&triple| positions(triple, var).map(move |position| (triple, position)));
        places.map(|(triple, position)| self.kinds(store, triple, position, terms)).collect()
    }

    /// The triples with the pattern's predicate, or of its class, and their distinct subjects and objects.
    pub fn counts(&self, store: usize, triple: TriplePattern, terms: &Terms) -> Option<[u64; 3]> {
        if triple[PREDICATE].var().is_some() {
            let all = self.0[store].0.all_ends()?.map(|(subjects, _)| subjects.triples()).sum::<Option<u64>>()?;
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
    pub fn may_overlap(&self, routed: Routed<'_>, terms: &Terms) -> bool {
        [SUBJECT, OBJECT].into_iter().all(|position| self.meet_across([(routed, position); 2], terms))
    }

    /// Whether each solution of the two patterns takes both triples from one store, or both from local ones.
    pub fn stay_together(&self, a: Routed<'_>, b: Routed<'_>, terms: &Terms) -> bool {
        let shared = (0..3).filter_map(|here| Some((here, positions(b.0, a.0[here].var()?).next()?)));
        let subject = (a.0[SUBJECT] == b.0[SUBJECT] && a.0[SUBJECT].term().is_some()).then_some((SUBJECT, SUBJECT));
        shared.chain(subject).any(|(here, there)| !self.meet_across([(a, here), (b, there)], terms))
    }

    /// Whether the patterns can join on a literal in this store.
    pub fn join_on_literal(&self, store: usize, [a, b]: [TriplePattern; 2], terms: &Terms) -> bool {
        a[OBJECT] == b[OBJECT]
            && a[OBJECT].var().is_some()
            && [a, b].iter().all(|&triple| self.kinds(store, triple, OBJECT, terms).literals)
    }

    /// Whether a term can be at one place in one store and at the other place in another, not both of them local.
    fn meet_across(&self, places: [(Routed<'_>, usize); 2], terms: &Terms) -> bool {
        let [ours, theirs] = places.map(|((triple, stores), position)| {
            stores.iter().map(|&store| (store, self.kinds(store, triple, position, terms))).collect::<Vec<_>>()
        });
        let are_apart = |a: usize, b: usize| a != b && (self.is_remote(a) || self.is_remote(b));
        ours.iter().any(|(a, here)| theirs.iter().any(|(b, there)| are_apart(*a, *b) && here.meets(there)))
    }
}

fn positions(triple: TriplePattern, var: Var) -> impl Iterator<Item = usize> {
    (0..3).filter(move |&position| triple[position] == Slot::Var(var))
}
