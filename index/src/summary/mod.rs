//! An index with the names of its terms, whether it was mined here or made from [`Facts`](crate::Facts).

mod from_facts;
mod to_facts;

use std::sync::{Arc, OnceLock};

use confed_store::{Dictionary, Term, TermId};
pub use from_facts::FactsError;

use crate::Index;
use crate::labels::{Label, iri};
use crate::terms::{Place, TermStatistics};

/// A version of a summary's patterns, for caches. Equal editions mean equal patterns, and a write that changes no
/// pattern usually keeps the edition.
#[derive(Clone, Debug)]
pub struct Edition(Arc<OnceLock<usize>>);

impl PartialEq for Edition {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

/// Cheap to make and to clone. Its answers may be false positives, and are never false negatives.
#[derive(Clone, Debug)]
pub struct Summary {
    pub(crate) index: Arc<Index>,
    pub(crate) dictionary: Dictionary,
    all_predicates: bool,
    all_classes: bool,
}

impl Summary {
    /// The summary of a local store, whose terms are in `dictionary`.
    pub fn new(index: impl Into<Arc<Index>>, dictionary: Dictionary) -> Self {
        Self { index: index.into(), dictionary, all_predicates: true, all_classes: true }
    }

    pub fn edition(&self) -> Edition {
        Edition(self.index.concise.clone())
    }

    pub fn complete_to(&self) -> usize {
        self.index.complete_to()
    }

    pub fn pattern_count(&self) -> usize {
        self.index.pattern_count()
    }

    pub fn concise_count(&self) -> usize {
        self.index.concise_count()
    }

    /// The number of an IRI in the summary's dictionary.
    pub fn id(&self, iri: &str) -> Option<TermId> {
        self.dictionary.id(Term::Iri(iri))
    }

    /// The terms that may be at a place. `None` if the store is known to have none there.
    pub fn terms(&self, place: Place<&str>) -> Option<&TermStatistics> {
        self.terms_by_id(place.with_name(self.id(place.name())))
    }

    /// As [`Self::terms`], by the number in the summary's dictionary, or `None` for an IRI that has none.
    pub fn terms_by_id(&self, place: Place<Option<TermId>>) -> Option<&TermStatistics> {
        let known = place.name().and_then(|id| self.index.places.get(&place.with_name(id.0)));
        known.map(Arc::as_ref).or_else(|| match place {
            Place::InstanceOf(_) if self.all_classes => None,
            Place::InstanceOf(_) => self.terms_by_id(Place::SubjectOf(Some(TermId::TYPE))),
            _ => (!self.all_predicates).then(TermStatistics::any),
        })
    }

    /// How many triples of a predicate have an instance of a class as their subject, or else as their object. Both the
    /// triple and the type are this store's. It takes the numbers of the summary's dictionary.
    pub fn typed_count(&self, class: TermId, predicate: TermId, is_subject: bool) -> u64 {
        let has_class = |label| self.index.labels.sets.get(&label).is_some_and(|set| set.types.contains(&class.0));
        let kinds = self.index.kinds.iter().filter(|(kind, _)| {
            let near = if is_subject || kind.object == Label::SELF { kind.subject } else { kind.object };
            kind.predicate == predicate.0 && has_class(near)
        });
        kinds.map(|(_, count)| count).sum()
    }

    /// The places that it knows of, in no order.
    pub fn places(&self) -> impl Iterator<Item = Place<&str>> {
        self.index.places.keys().map(|place| place.with_name(iri(&self.dictionary, place.name())))
    }

    /// The subjects and the objects of each predicate, unless there may be predicates that are not known.
    pub fn all_ends(&self) -> Option<impl Iterator<Item = (&TermStatistics, &TermStatistics)>> {
        let places = &self.index.places;
        let ends = places.iter().filter_map(|(place, subjects)| match *place {
            Place::SubjectOf(predicate) => Some((&**subjects, &**places.get(&Place::ObjectOf(predicate))?)),
            _ => None,
        });
        self.all_predicates.then_some(ends)
    }
}
