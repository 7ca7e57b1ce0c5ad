//! What the [order of ids](super::order) tells about terms without their being read.
//!
//! Invariant: an id is ruled out only if its term is sure to fail the test. Ids that are not in order never are.

use std::cmp::Ordering;
use std::ops::Range;

use super::Dictionary;
use super::order::{Rank, ascending};
use crate::{Term, TermId};

/// Each language of a part takes four searches. The strings of any further ones are not ruled out.
const MAX_LANGUAGES: usize = 32;

/// A float is compared with a number by rounding that to a float, which moves it by less than this share.
const FLOAT_ROUNDING: f64 = 1e-6;
/// More than a time zone moves a moment, in seconds.
const DAY: f64 = 86_400.0;

impl Dictionary {
    /// Some ids of strings, and with `has_iris` of IRIs, whose text does not start with `prefix`.
    pub fn ids_without_prefix(&self, prefix: &str, has_iris: bool) -> Vec<Range<u32>> {
        let mut ruled_out = Vec::new();
        for part in self.ordered_ranges().map(|part| part.start.0..part.end.0) {
            let mut rule_out = |head: &str| {
                let all = self.ids_starting_with(&part, head);
                let passing = self.ids_starting_with(&all, &format!("{head}{prefix}"));
                ruled_out.extend([all.start..passing.start, passing.end..all.end]);
                all.end
            };
            if has_iris {
                rule_out("<");
            }
            rule_out("\"");
            let mut tagged = self.ids_starting_with(&part, "@");
            for _ in 0..MAX_LANGUAGES {
                let Some(Term::Tagged { language, .. }) = tagged.next().map(|id| self.term(TermId(id))) else { break };
                tagged.start = rule_out(&format!("@{language} "));
            }
        }
        ruled_out
    }

    /// Some ids of numbers, or of moments, that lie on this side of `limit`, which is one too.
    pub fn ids_beyond(&self, limit: Term<'_>, side: Ordering) -> Vec<Range<u32>> {
        let Some((scale, value)) = Rank::place_of(limit).filter(|place| place.1.is_finite()) else { return Vec::new() };
        let slack = match scale(0) {
            Rank::Instant(_) => DAY,
            _ => value.abs() * FLOAT_ROUNDING + f64::from(f32::MIN_POSITIVE),
        };
        let ends = if side.is_lt() { [0, ascending(value - slack)] } else { [ascending(value + slack), u64::MAX] };
        let in_part = |part: Range<TermId>| {
            let [start, end] = ends.map(|end| self.search(&(part.start.0..part.end.0), |rank, _| rank < scale(end)));
            start..end
        };
        self.ordered_ranges().map(in_part).collect()
    }

    /// Whether the terms from `first` to `last` are all IRIs, or all strings of one language, in the order of their texts.
    pub fn sorts_by_text(&self, first: TermId, last: TermId) -> bool {
        self.ordered_ranges().any(|part| part.contains(&first) && part.contains(&last))
            && match (self.term(first), self.term(last)) {
                (Term::Iri(_), Term::Iri(_)) | (Term::String(_), Term::String(_)) => true,
                (Term::Tagged { language, .. }, Term::Tagged { language: other, .. }) => language == other,
                _ => false,
            }
    }

    /// Takes the start of the key of an IRI or a string.
    fn ids_starting_with(&self, ids: &Range<u32>, head: &str) -> Range<u32> {
        let place = (Rank::of(head.as_bytes()), head);
        let start = self.search(ids, |rank, key| (rank, key) < place);
        start..self.search(&(start..ids.end), |_, key| key.starts_with(head))
    }

    /// The first of some ordered ids whose key is not before the place that is sought.
    fn search(&self, ids: &Range<u32>, is_before: impl Fn(Rank, &str) -> bool) -> u32 {
        let (mut low, mut high) = (ids.start, ids.end);
        while low < high {
            let middle = low.midpoint(high);
            let key = self.key(TermId(middle));
            (low, high) = if is_before(Rank::of(key.as_bytes()), key) { (middle + 1, high) } else { (low, middle) };
        }
        low
    }
}
