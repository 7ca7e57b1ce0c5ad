//! A set of terms that holds every value that a variable, or a position of a triple pattern, can take.

use confed_index::{TermStatistics, prefix_of};
use confed_store::{MemberId, Term};

use crate::PrefixSet;

/// With more IRIs than this, a list is kept as their prefixes.
const MAX_LISTED: usize = 64;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Domain<'a> {
    iris: PrefixSet<'a>,
    /// The members whose blank nodes it has, ascending.
    blanks: Vec<MemberId>,
    pub(crate) literals: bool,
}

impl<'a> Domain<'a> {
    fn new(prefixes: Vec<&'a str>, mut blanks: Vec<MemberId>, literals: bool) -> Self {
        blanks.sort_unstable();
        blanks.dedup();
        Self { iris: prefixes.into_iter().collect(), blanks, literals }
    }

    pub(crate) fn all_iris() -> Self {
        Self::new(vec![""], Vec::new(), false)
    }

    /// The terms at some places, each in a member.
    pub(crate) fn at(places: impl IntoIterator<Item = (MemberId, &'a TermStatistics)>) -> Self {
        let (mut prefixes, mut blanks, mut literals) = (Vec::new(), Vec::new(), false);
        for (member, terms) in places {
            prefixes.extend(terms.prefixes());
            blanks.extend(terms.has_blanks().then_some(member));
            literals |= terms.has_literals();
        }
        Self::new(prefixes, blanks, literals)
    }

    /// `None` if one is a blank node, whose store is not known.
    pub(crate) fn listing(terms: impl ExactSizeIterator<Item = Option<Term<'a>>>) -> Option<Self> {
        let (mut prefixes, mut literals, is_long) = (Vec::new(), false, terms.len() > MAX_LISTED);
        // Fetching them all first lets the cache misses overlap.
        for term in Vec::from_iter(terms) {
            match term? {
                Term::Iri(iri) if prefixes.last().is_some_and(|last| iri.starts_with(last)) => {}
                Term::Iri(iri) => prefixes.push(if is_long { prefix_of(iri) } else { iri }),
                Term::Blank(_) => return None,
                _ => literals = true,
            }
        }
        Some(Self::new(prefixes, Vec::new(), literals))
    }

    pub(crate) fn union(domains: &[&Self]) -> Self {
        let prefixes = domains.iter().flat_map(|domain| domain.iris.prefixes()).copied().collect();
        let blanks = domains.iter().flat_map(|domain| &domain.blanks).copied().collect();
        Self::new(prefixes, blanks, domains.iter().any(|domain| domain.literals))
    }

    pub(crate) fn intersection(&self, other: &Self) -> Self {
        let blanks = self.blanks.iter().copied().filter(|member| other.blanks.binary_search(member).is_ok()).collect();
        Self { iris: self.iris.intersection(&other.iris), blanks, literals: self.literals && other.literals }
    }

    /// Whether the two may share a term.
    pub(crate) fn meets(&self, other: &Self) -> bool {
        self.literals && other.literals
            || self.blanks.iter().any(|member| other.blanks.binary_search(member).is_ok())
            || self.iris.meets(other.iris.prefixes().iter().copied())
    }

    /// Whether it may have a term that `member` has at a place.
    pub(crate) fn meets_place(&self, member: MemberId, terms: &TermStatistics) -> bool {
        self.literals && terms.has_literals()
            || terms.has_blanks() && self.blanks.binary_search(&member).is_ok()
            || self.iris.meets(terms.prefixes())
    }

    /// Whether it may have an IRI that starts with one of these.
    pub(crate) fn meets_iris<'b>(&self, prefixes: impl IntoIterator<Item = &'b str>) -> bool {
        self.iris.meets(prefixes)
    }

    pub fn has_blanks(&self) -> bool {
        !self.blanks.is_empty()
    }

    pub fn may_contain(&self, term: Term<'_>) -> bool {
        match term {
            Term::Iri(iri) => self.iris.contains(iri),
            Term::Blank(_) => self.has_blanks(),
            _ => self.literals,
        }
    }

    /// What an operation on it costs, in comparisons.
    pub(crate) fn cost(&self) -> usize {
        self.iris.prefixes().len() + self.blanks.len()
    }
}
