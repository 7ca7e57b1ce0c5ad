//! An index spelled with IRIs and without instances: what probes find out about a remote store, what one confed
//! serves to another as JSON, and what the renderings show.
//!
//! What is not known is assumed present, and the `Default` of each type here knows nothing.

use serde::{Deserialize, Serialize};

use crate::pattern::{Iri, Pattern};
use crate::terms::TermStatistics;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Facts {
    /// `patterns` has, or has a larger pattern for, every pattern of up to this many edges. 0 says nothing.
    pub complete_to: usize,
    /// Whether `max_patterns` keeps out the next level.
    pub at_budget: bool,
    /// Whether `predicates` lists every predicate of the store, `rdf:type` included.
    pub all_predicates: bool,
    /// Whether `classes` lists every IRI that is the object of an `rdf:type` triple.
    pub all_classes: bool,
    pub predicates: Vec<PredicateFacts>,
    pub classes: Vec<ClassFacts>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub patterns: Vec<PatternFacts>,
}

impl Facts {
    pub fn is_of_empty_store(&self) -> bool {
        self.all_predicates && self.predicates.is_empty()
    }

    /// The number of the store's triples, if it is known.
    pub fn triples(&self) -> Option<u64> {
        let sum = self.predicates.iter().try_fold(0u64, |sum, predicate| sum.checked_add(predicate.triples?));
        sum.filter(|_| self.all_predicates)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct PredicateFacts {
    pub iri: Iri,
    pub triples: Option<u64>,
    #[serde(default)]
    pub subjects: TermFacts,
    #[serde(default)]
    pub objects: TermFacts,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct ClassFacts {
    pub iri: Iri,
    #[serde(default)]
    pub instances: TermFacts,
}

/// The terms that may occur at a place.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct TermFacts {
    pub distinct: Option<u64>,
    /// Every IRI there starts with one of these, however they were cut. The empty one stands for any IRI.
    pub prefixes: Vec<Iri>,
    pub blanks: bool,
    pub literals: bool,
}

impl Default for TermFacts {
    fn default() -> Self {
        Self { distinct: None, prefixes: vec!["".into()], blanks: true, literals: true }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct PatternFacts {
    #[serde(flatten)]
    pub pattern: Pattern,
    /// Whether no larger pattern contains it. It is worked out anew when facts are read.
    #[serde(default)]
    pub concise: bool,
    /// The resources of a pattern of size 0, or the triples of one of size 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub count: Option<u64>,
}

impl From<Pattern> for PatternFacts {
    fn from(pattern: Pattern) -> Self {
        Self { pattern, ..Self::default() }
    }
}

impl From<&TermStatistics> for TermFacts {
    fn from(terms: &TermStatistics) -> Self {
        let prefixes = terms.prefixes.iter().map(|(prefix, _)| prefix.clone()).collect();
        Self { distinct: terms.distinct(), prefixes, blanks: terms.has_blanks(), literals: terms.has_literals() }
    }
}

impl TermFacts {
    pub(crate) fn to_terms(&self, triples: Option<u64>) -> TermStatistics {
        let mut terms = TermStatistics::default();
        self.prefixes.iter().for_each(|prefix| terms.count_iris(prefix, 1));
        TermStatistics {
            triples: triples.unwrap_or(0),
            distinct: self.distinct.unwrap_or(0),
            blanks: self.blanks.into(),
            literals: self.literals.into(),
            ..terms
        }
    }
}
