//! Triples in bulk, outside any graph.

use std::collections::BTreeMap;

use confed_matrix::Entry;
use serde::{Deserialize, Serialize};

use crate::TermId;

/// Subject, predicate, object.
pub type Triple = [TermId; 3];

/// Triples by predicate, in the form that matrices are built from. A triple may be there more than once.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Triples(BTreeMap<TermId, Vec<Entry>>);

impl Triples {
    pub(crate) const NONE: Self = Self(BTreeMap::new());

    #[inline]
    pub fn push(&mut self, [subject, predicate, object]: Triple) {
        self.0.entry(predicate).or_default().push((subject.0, object.0));
    }

    pub fn len(&self) -> usize {
        self.0.values().map(Vec::len).sum()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn iter(&self) -> impl Iterator<Item = Triple> + '_ {
        self.by_predicate().flat_map(|(p, entries)| entries.iter().map(move |&(s, o)| [TermId(s), p, TermId(o)]))
    }

    pub fn by_predicate(&self) -> impl Iterator<Item = (TermId, &[Entry])> {
        self.0.iter().map(|(&predicate, entries)| (predicate, entries.as_slice()))
    }

    pub fn entries(&self, predicate: TermId) -> &[Entry] {
        self.0.get(&predicate).map_or(&[], Vec::as_slice)
    }

    /// Replaces the subjects and objects of a predicate.
    pub(crate) fn set_entries(&mut self, predicate: TermId, entries: Vec<Entry>) {
        match entries.is_empty() {
            true => self.0.remove(&predicate),
            false => self.0.insert(predicate, entries),
        };
    }

    pub fn append(&mut self, other: Self) {
        for (predicate, entries) in other.0 {
            match self.0.entry(predicate).or_default() {
                none if none.is_empty() => *none = entries,
                some => some.extend(entries),
            }
        }
    }
}

impl Extend<Triple> for Triples {
    fn extend<I: IntoIterator<Item = Triple>>(&mut self, triples: I) {
        triples.into_iter().for_each(|triple| self.push(triple));
    }
}

impl FromIterator<Triple> for Triples {
    fn from_iter<I: IntoIterator<Item = Triple>>(iter: I) -> Self {
        let mut triples = Self::default();
        triples.extend(iter);
        triples
    }
}
