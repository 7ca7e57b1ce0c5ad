//! A set of terms that holds every value that a variable can take.

use confed_index::{TermStatistics, prefix_of};
use confed_store::Term;

/// With more IRIs than this, a list is kept as their prefixes.
const MAX_LISTED: usize = 64;

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Domain<'a> {
    /// Ascending, and none starts with another.
    prefixes: Vec<&'a str>,
    /// The members whose blank nodes it has, ascending.
    blanks: Vec<usize>,
    literals: bool,
}

impl<'a> Domain<'a> {
    /// The terms at some places, each in a member.
    pub fn at(places: impl IntoIterator<Item = (usize, &'a TermStatistics)>) -> Self {
        let mut domain = Self::default();
        for (member, terms) in places {
            domain.prefixes.extend(terms.prefixes());
            domain.blanks.extend(terms.has_blanks().then_some(member));
            domain.literals |= terms.has_literals();
        }
        domain.tidied()
    }

    /// `None` if one is a blank node, whose store is not known.
    pub fn listing(terms: impl ExactSizeIterator<Item = Option<Term<'a>>>) -> Option<Self> {
        let (mut domain, is_long) = (Self::default(), terms.len() > MAX_LISTED);
        // Fetching them all first lets the cache misses overlap.
        for term in Vec::from_iter(terms) {
            match term? {
                Term::Iri(iri) if domain.prefixes.last().is_some_and(|last| iri.starts_with(last)) => {}
                Term::Iri(iri) => domain.prefixes.push(if is_long { prefix_of(iri) } else { iri }),
                Term::Blank(_) => return None,
                _ => domain.literals = true,
            }
        }
        Some(domain.tidied())
    }

    pub fn union(domains: &[&Self]) -> Self {
        let prefixes = domains.iter().flat_map(|domain| &domain.prefixes).copied().collect();
        let blanks = domains.iter().flat_map(|domain| &domain.blanks).copied().collect();
        Self { prefixes, blanks, literals: domains.iter().any(|domain| domain.literals) }.tidied()
    }

    fn tidied(mut self) -> Self {
        self.prefixes.sort_unstable();
        self.prefixes.dedup_by(|next, kept| next.starts_with(*kept));
        self.blanks.sort_unstable();
        self.blanks.dedup();
        self
    }

    pub fn intersection(&self, other: &Self) -> Self {
        let (mut prefixes, mut ours, mut theirs) = (Vec::new(), &self.prefixes[..], &other.prefixes[..]);
        while let ([our, our_rest @ ..], [their, their_rest @ ..]) = (ours, theirs) {
            if our.starts_with(their) {
                prefixes.push(*our);
                ours = our_rest;
            } else if their.starts_with(our) {
                prefixes.push(*their);
                theirs = their_rest;
            } else if our < their {
                ours = our_rest;
            } else {
                theirs = their_rest;
            }
        }
        let blanks = self.blanks.iter().copied().filter(|member| other.blanks.binary_search(member).is_ok()).collect();
        Self { prefixes, blanks, literals: self.literals && other.literals }
    }

    /// Whether it may have a term that `member` has at a place.
    pub fn meets(&self, member: usize, terms: &TermStatistics) -> bool {
        let overlaps = |prefix: &str| {
            let (before, from) = self.prefixes.split_at(self.prefixes.partition_point(|&own| own < prefix));
            before.last().is_some_and(|own| prefix.starts_with(own))
                || from.first().is_some_and(|own| own.starts_with(prefix))
        };
        self.literals && terms.has_literals()
            || terms.has_blanks() && self.blanks.binary_search(&member).is_ok()
            || terms.prefixes().any(overlaps)
    }

    pub fn len(&self) -> usize {
        self.prefixes.len() + self.blanks.len()
    }
}
