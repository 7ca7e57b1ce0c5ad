//! What most comparisons and all arithmetic need to know of a term, in a form that is cheap to copy.

use std::cmp::Ordering;

use confed_sparql::algebra::{Arithmetic, Comparison};
use confed_store::{Term, TermId};

use super::compare::{Known, is_wanted, seconds};
use super::number::Number;
use super::value::Value;

#[derive(Clone, Copy, Debug)]
pub(super) enum Scalar {
    Error,
    Number(Number),
    /// The seconds from a fixed moment, and a kind. Two of one kind compare as their seconds do.
    Moment(oxsdatatypes::Decimal, MomentKind),
    /// A term that equals no other: an IRI, a blank node or a string.
    Unique(TermId),
    /// Only the general evaluator can tell.
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct MomentKind {
    has_time: bool,
    has_zone: bool,
}

impl Scalar {
    #[inline]
    pub fn of_term(id: TermId, term: Option<Term<'_>>) -> Self {
        match term {
            Some(Term::Typed { .. }) | None => Self::of_value(term.map(Value::from)),
            Some(_) => Self::Unique(id),
        }
    }

    #[inline]
    pub fn of_value(value: Option<Value<'_>>) -> Self {
        let Some(value) = value else { return Self::Error };
        let moment = |moment: Option<oxsdatatypes::DateTime>, has_time| {
            let kind = MomentKind { has_time, has_zone: moment?.timezone_offset().is_some() };
            Some(Self::Moment(seconds(moment?)?, kind))
        };
        match Known::of(&value) {
            Some(Known::Number(number)) => Self::Number(number),
            Some(Known::DateTime(own)) => moment(Some(own), true).unwrap_or(Self::Other),
            Some(Known::Date(own)) => moment(own.try_into().ok(), false).unwrap_or(Self::Other),
            _ => Self::Other,
        }
    }

    #[inline]
    pub fn number(self) -> Option<Number> {
        if let Self::Number(number) = self { Some(number) } else { None }
    }

    #[inline(always)]
    pub fn combined(self, operator: Arithmetic, other: Self) -> Self {
        match (self, other) {
            (Self::Number(a), Self::Number(b)) => a.combined(operator, b).map_or(Self::Error, Self::Number),
            (Self::Error | Self::Unique(_), _) | (_, Self::Error | Self::Unique(_)) => Self::Error,
            _ => Self::Other,
        }
    }

    /// The outcome of a comparison, which may be an error. `None` leaves it to the general evaluator.
    #[inline(always)]
    pub fn holds(self, comparison: Comparison, other: Self) -> Option<Option<bool>> {
        Some(match (self, other) {
            (Self::Error, _) | (_, Self::Error) => None,
            (Self::Unique(a), Self::Unique(b)) if comparison.is_equality() => Some(a == b),
            _ if comparison == Comparison::SameTerm => return None,
            (Self::Number(a), Self::Number(b)) => Some(a.compared(b).is_some_and(|order| is_wanted(comparison, order))),
            (Self::Moment(a, ours), Self::Moment(b, theirs)) if ours == theirs => {
                Some(is_wanted(comparison, a.cmp(&b)))
            }
            _ => return None,
        })
    }

    /// How `ORDER BY` sorts the two, where that is plain to see.
    #[inline]
    pub fn quick_order(self, other: Self) -> Option<Ordering> {
        match (self, other) {
            (Self::Number(Number::Integer(a)), Self::Number(Number::Integer(b))) => Some(a.cmp(&b)),
            (Self::Number(a), Self::Number(b)) => {
                a.to_double().partial_cmp(&b.to_double()).filter(|order| order.is_ne())
            }
            (Self::Moment(a, _), Self::Moment(b, _)) => Some(a.cmp(&b)),
            _ => None,
        }
    }
}
