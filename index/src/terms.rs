//! What kinds of terms occur at a place: IRIs by prefix, blank nodes, literals.
//!
//! Invariant: every IRI at the place starts with one of the prefixes.

use std::sync::{Arc, LazyLock};

use confed_matrix::Relation;
use confed_store::{Dictionary, Graph, Term, TermId, TermKind};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::overlay_map::OverlayMap;

/// With more prefixes than this, a place keeps shorter ones.
const MAX_PREFIXES: usize = 256;

/// Where terms occur, by the predicate or class `T`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Place<T> {
    SubjectOf(T),
    ObjectOf(T),
    InstanceOf(T),
}

impl<T> Place<T> {
    pub fn name(self) -> T {
        let (Self::SubjectOf(name) | Self::ObjectOf(name) | Self::InstanceOf(name)) = self;
        name
    }

    pub(crate) fn with_name<U>(&self, name: U) -> Place<U> {
        match self {
            Self::SubjectOf(_) => Place::SubjectOf(name),
            Self::ObjectOf(_) => Place::ObjectOf(name),
            Self::InstanceOf(_) => Place::InstanceOf(name),
        }
    }
}

/// The distinct terms at one place, counted by kind.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct TermStatistics {
    /// 0 where a remote store has not told.
    pub(crate) triples: u64,
    /// 0 where a remote store has not told.
    pub(crate) distinct: u64,
    pub(crate) blanks: u64,
    pub(crate) literals: u64,
    /// Ascending.
    pub(crate) prefixes: Vec<(Arc<str>, u64)>,
    /// Prefixes end after this many separators at the latest.
    pub(crate) depth: Option<usize>,
}

impl TermStatistics {
    /// The statistics of a place of which nothing is known.
    pub fn any() -> &'static Self {
        static ANY: LazyLock<TermStatistics> = LazyLock::new(|| TermStatistics {
            blanks: 1,
            literals: 1,
            prefixes: vec![("".into(), 1)],
            ..TermStatistics::default()
        });
        &ANY
    }

    /// The number of triples that have this predicate or class, if it is known.
    pub fn triples(&self) -> Option<u64> {
        (self.triples > 0).then_some(self.triples)
    }

    pub fn distinct(&self) -> Option<u64> {
        (self.distinct > 0).then_some(self.distinct)
    }

    pub fn has_blanks(&self) -> bool {
        self.blanks > 0
    }

    pub fn has_literals(&self) -> bool {
        self.literals > 0
    }

    /// Ascending. The empty prefix stands for any IRI.
    pub fn prefixes(&self) -> impl ExactSizeIterator<Item = &str> + Clone {
        self.prefixes.iter().map(|(prefix, _)| &**prefix)
    }

    pub fn may_have(&self, term: Term<'_>) -> bool {
        match term {
            Term::Iri(iri) => self.prefixes().any(|prefix| iri.starts_with(prefix)),
            Term::Blank(_) => self.has_blanks(),
            _ => self.has_literals(),
        }
    }

    /// Takes terms that ascend.
    fn of(triples: usize, terms: impl Iterator<Item = u32>, dictionary: &Dictionary) -> Self {
        let (mut all, mut reader) = (Self { triples: triples as u64, ..Self::default() }, dictionary.reader());
        // Terms that were numbered together mostly share their prefix.
        let mut run = (String::new(), 0);
        for term in terms.map(TermId) {
            match reader.kind(term) {
                TermKind::Iri => {
                    let prefix = prefix_of(reader.term(term).text().unwrap_or_default());
                    if prefix != run.0 {
                        all.count_iris(&run.0, std::mem::take(&mut run.1));
                        prefix.clone_into(&mut run.0);
                    }
                    run.1 += 1;
                }
                TermKind::Blank => all.count(Term::Blank(term), 1),
                TermKind::Literal => all.count(Term::String(""), 1),
            }
        }
        all.count_iris(&run.0, run.1);
        all
    }

    /// Counts a term that was added (1) or removed (-1).
    pub(crate) fn count(&mut self, term: Term<'_>, change: i64) {
        let kind = match term {
            Term::Iri(iri) => return self.count_iris(prefix_of(iri), change),
            Term::Blank(_) => &mut self.blanks,
            _ => &mut self.literals,
        };
        *kind = kind.saturating_add_signed(change);
        self.distinct = self.distinct.saturating_add_signed(change);
    }

    pub(crate) fn count_iris(&mut self, prefix: &str, change: i64) {
        self.distinct = self.distinct.saturating_add_signed(change);
        let prefix = self.depth.map_or(prefix, |depth| shortened(prefix, depth));
        match self.prefixes.binary_search_by(|(known, _)| (**known).cmp(prefix)) {
            Ok(position) => match self.prefixes[position].1.saturating_add_signed(change) {
                0 => drop(self.prefixes.remove(position)),
                count => self.prefixes[position].1 = count,
            },
            Err(position) if change > 0 => self.prefixes.insert(position, (prefix.into(), change as u64)),
            Err(_) => {}
        }
        while self.prefixes.len() > MAX_PREFIXES {
            self.shorten_prefixes();
        }
    }

    fn shorten_prefixes(&mut self) {
        let deepest = || self.prefixes().map(|prefix| prefix.matches(SEPARATORS).count()).max().unwrap_or(0);
        let depth = self.depth.map_or_else(deepest, |depth| depth - 1);
        self.depth = Some(depth);
        self.prefixes.iter_mut().for_each(|(prefix, _)| *prefix = shortened(prefix, depth).into());
        self.prefixes.sort_unstable();
        self.prefixes.dedup_by(|next, kept| {
            kept.1 += if next.0 == kept.0 { next.1 } else { 0 };
            next.0 == kept.0
        });
    }
}

pub(crate) const SEPARATORS: [char; 3] = ['/', '#', ':'];

/// An IRI up to its last `/`, `#` or `:`, and on over letters and a `_` that a digit follows, as in `obo/GO_0008150`.
#[inline]
pub fn prefix_of(iri: &str) -> &str {
    let bytes = iri.as_bytes();
    let start = bytes.iter().rposition(|&byte| matches!(byte, b'/' | b'#' | b':')).map_or(0, |last| last + 1);
    let letters = bytes[start..].iter().take_while(|byte| byte.is_ascii_alphabetic()).count();
    match bytes[start + letters..] {
        [b'_', b'0'..=b'9', ..] => &iri[..=start + letters],
        _ => &iri[..start],
    }
}

fn shortened(prefix: &str, depth: usize) -> &str {
    let mut ends = [0].into_iter().chain(prefix.match_indices(SEPARATORS).map(|(position, _)| position + 1));
    &prefix[..ends.nth(depth).unwrap_or(prefix.len())]
}

/// The terms at every place that has any.
pub(crate) type Places = OverlayMap<Place<u32>, Arc<TermStatistics>>;

pub(crate) fn places_of(graph: &Graph, dictionary: &Dictionary) -> Places {
    let ends = graph.relations().flat_map(|(predicate, relation)| {
        [(Place::SubjectOf(predicate.0), relation.forward()), (Place::ObjectOf(predicate.0), relation.backward())]
    });
    let ends = Vec::from_iter(ends).into_par_iter().with_max_len(1);
    let ends = ends.map(|(place, matrix)| (place, TermStatistics::of(matrix.len(), matrix.filled_rows(), dictionary)));
    let instances = graph.relation(TermId::TYPE).map(Relation::backward).cloned().unwrap_or_default();
    let classes =
        Vec::from_iter(instances.filled_rows().filter(|&class| dictionary.kind(TermId(class)) == TermKind::Iri));
    let classes = classes.into_par_iter().map(|class| {
        (Place::InstanceOf(class), TermStatistics::of(instances.row_len(class), instances.columns(class), dictionary))
    });
    let (ends, classes): (Vec<_>, Vec<_>) = rayon::join(|| ends.collect(), || classes.collect());
    ends.into_iter().chain(classes).map(|(place, terms)| (place, Arc::new(terms))).collect()
}
