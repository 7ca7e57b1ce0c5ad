//! The running state of one [aggregate](https://www.w3.org/TR/sparql11-query/#aggregateAlgebra), for all groups.

use std::cmp::Ordering;

use confed_sparql::algebra::{Aggregate, AggregateFunction, Arithmetic};
use confed_sparql::{Terms, UNBOUND};
use confed_store::{Term, TermId};

use super::SortKey;
use super::number::Number;
use super::value::Value;

/// Each list has an entry for each group. `None` in a sum or a text is a group that has met an error.
pub(crate) struct Accumulators<'a>(State<'a>);

enum State<'a> {
    Count(Vec<u64>),
    Sum {
        /// Each sum, with the number of its values.
        totals: Vec<Option<(Number, u64)>>,
        is_mean: bool,
    },
    /// Keeps the value that compares this way to the others. `Equal` keeps the first.
    Best {
        best: Vec<(TermId, SortKey<'a>)>,
        wanted: Ordering,
    },
    Concat {
        /// Each text, with whether it has had no value yet.
        texts: Vec<Option<(String, bool)>>,
        separator: &'a str,
        bytes: usize,
    },
}

impl<'a> Accumulators<'a> {
    pub fn new(aggregate: &'a Aggregate) -> Self {
        let best = |wanted| State::Best { best: Vec::new(), wanted };
        let Aggregate::Of { function, .. } = aggregate else { return Self(State::Count(Vec::new())) };
        Self(match function {
            AggregateFunction::Count => State::Count(Vec::new()),
            AggregateFunction::Sum => State::Sum { totals: Vec::new(), is_mean: false },
            AggregateFunction::Avg => State::Sum { totals: Vec::new(), is_mean: true },
            AggregateFunction::Min => best(Ordering::Less),
            AggregateFunction::Max => best(Ordering::Greater),
            AggregateFunction::Sample => best(Ordering::Equal),
            AggregateFunction::GroupConcat { separator } => {
                State::Concat { texts: Vec::new(), separator: separator.as_deref().unwrap_or(" "), bytes: 0 }
            }
        })
    }

    /// Makes room for this many groups.
    pub fn grow(&mut self, groups: usize) {
        match &mut self.0 {
            State::Count(counts) => counts.resize(groups, 0),
            State::Sum { totals, .. } => totals.resize(groups, Some((Number::Integer(0), 0))),
            State::Best { best, .. } => best.resize(groups, (UNBOUND, SortKey::Unbound)),
            State::Concat { texts, .. } => texts.resize(groups, Some((String::new(), true))),
        }
    }

    /// Whether one bad value leaves a group's result unbound. The other aggregates pass over it.
    pub fn can_fail(&self) -> bool {
        matches!(self.0, State::Sum { .. } | State::Concat { .. })
    }

    /// Gives `false` for a bad value. Only a count is ever given a weight other than 1.
    ///
    /// It reads values through `terms`, and what it keeps of them through `lasting`.
    #[inline]
    pub fn add(&mut self, group: usize, value: TermId, weight: u64, terms: &Terms, lasting: &'a Terms) -> bool {
        match &mut self.0 {
            State::Count(counts) => {
                counts[group] = counts[group].saturating_add(if value == UNBOUND { 0 } else { weight })
            }
            State::Sum { totals, .. } => {
                let (number, before) = (terms.get(value).and_then(|term| Value::from(term).number()), totals[group]);
                let sum = |(sum, count): (Number, u64)| Some((sum.combined(Arithmetic::Add, number?)?, count + 1));
                totals[group] = before.and_then(sum);
                return number.is_some() && totals[group].is_some() == before.is_some();
            }
            State::Best { best, wanted } => {
                let (id, key) = &mut best[group];
                if value != UNBOUND && value != *id && (*id == UNBOUND || wanted.is_ne()) {
                    let new = SortKey::of(terms.get(value));
                    if *id == UNBOUND || new.cmp(key) == *wanted {
                        (*id, *key) = (value, SortKey::of(lasting.get(value)));
                    }
                }
            }
            State::Concat { texts, separator, bytes } => {
                match (&mut texts[group], terms.get(value).and_then(Term::text)) {
                    (Some((text, is_first)), Some(more)) => {
                        text.extend([if std::mem::take(is_first) { "" } else { *separator }, more]);
                        *bytes += 2 * (separator.len() + more.len());
                    }
                    (text, more) => {
                        *text = None;
                        return more.is_some();
                    }
                }
            }
        }
        true
    }

    pub fn is_text(&self) -> bool {
        matches!(self.0, State::Concat { .. })
    }

    pub fn bytes(&self) -> usize {
        match &self.0 {
            State::Count(counts) => 2 * size_of_val(counts.as_slice()),
            State::Sum { totals, .. } => 2 * size_of_val(totals.as_slice()),
            State::Best { best, .. } => 2 * size_of_val(best.as_slice()),
            State::Concat { texts, bytes, .. } => 2 * size_of_val(texts.as_slice()) + bytes,
        }
    }

    pub fn result(&self, group: usize, terms: &Terms) -> TermId {
        let value = match &self.0 {
            State::Count(counts) => Some(Value::integer(counts[group])),
            State::Sum { totals, is_mean } => totals[group].and_then(|(sum, count)| match *is_mean && count > 0 {
                true => sum.combined(Arithmetic::Divide, Number::Integer(count.into())).map(Value::Number),
                false => Some(Value::Number(sum)),
            }),
            State::Best { best, .. } => return best[group].0,
            State::Concat { texts, .. } => texts[group].as_ref().map(|(text, _)| Value::plain(text)),
        };
        value.map_or(UNBOUND, |value| value.intern(terms))
    }
}
