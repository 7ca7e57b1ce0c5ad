//! `=` and `<`, which may fail.

use std::cmp::Ordering;
use std::sync::LazyLock;

use confed_sparql::algebra::Comparison;
use oxsdatatypes::{Date, DateTime, Duration, GYear, GYearMonth, Time, TimezoneOffset};

use super::number::Number;
use super::value::Value;

/// The moment that [`seconds`] counts from.
pub(super) static ORIGIN: LazyLock<DateTime> =
    LazyLock::new(|| "2000-01-01T00:00:00Z".parse().expect("it is well formed"));

/// The value of a well-formed literal of a type that confed knows.
pub(super) enum Known<'a> {
    String(&'a str),
    Boolean(bool),
    Number(Number),
    DateTime(DateTime),
    Date(Date),
    Year(GYear),
    Month(GYearMonth),
    Time(Time),
    Duration(Duration),
}

impl<'a> Known<'a> {
    #[inline]
    pub fn of(value: &'a Value<'_>) -> Option<Self> {
        match value {
            Value::String(text, None) => Some(Self::String(text)),
            Value::Boolean(holds) => Some(Self::Boolean(*holds)),
            Value::Number(number) => Some(Self::Number(*number)),
            _ => match value.as_xsd()? {
                (_, "boolean") => value.boolean().map(Self::Boolean),
                (text, "dateTime" | "dateTimeStamp") => text.parse().ok().map(Self::DateTime),
                (text, "date") => text.parse().ok().map(Self::Date),
                (text, "gYear") => text.parse().ok().map(Self::Year),
                (text, "gYearMonth") => text.parse().ok().map(Self::Month),
                (text, "time") => text.parse().ok().map(Self::Time),
                (text, "duration" | "dayTimeDuration" | "yearMonthDuration") => text.parse().ok().map(Self::Duration),
                (text, name) => Number::parse(text, name).map(Self::Number),
            },
        }
    }
}

/// Whether a comparison holds for two values that are in this order.
#[inline]
pub(super) fn is_wanted(comparison: Comparison, order: Ordering) -> bool {
    match comparison {
        Comparison::SameTerm | Comparison::Equal => order.is_eq(),
        Comparison::Less => order.is_lt(),
        Comparison::LessOrEqual => order.is_le(),
        Comparison::Greater => order.is_gt(),
        Comparison::GreaterOrEqual => order.is_ge(),
    }
}

pub(super) fn holds(comparison: Comparison, a: &Value<'_>, b: &Value<'_>) -> Option<bool> {
    if comparison == Comparison::SameTerm {
        return Some(a.is_same_term(b));
    }
    let is_wanted = |order| is_wanted(comparison, order);
    let is_equality = comparison == Comparison::Equal;
    let (Some(x), Some(y)) = (Known::of(a), Known::of(b)) else {
        if let (Value::String(x, Some(language)), Value::String(y, Some(other))) = (a, b)
            && language == other
        {
            return Some(is_wanted(x.cmp(y)));
        }
        // Two literals that are spelled differently may yet be one value of a type that confed does not know.
        let is_decided = |value: &Value<'_>| !value.is_literal() || matches!(value, Value::String(_, Some(_)));
        let is_same = a.is_same_term(b);
        return (is_equality && (is_same || is_decided(a) || is_decided(b))).then_some(is_same);
    };
    match (x, y) {
        (Known::Number(x), Known::Number(y)) => Some(x.compared(y).is_some_and(is_wanted)),
        (Known::String(x), Known::String(y)) => Some(is_wanted(x.cmp(y))),
        (Known::Boolean(x), Known::Boolean(y)) => Some(is_wanted(x.cmp(&y))),
        (Known::DateTime(x), Known::DateTime(y)) => x.partial_cmp(&y).map(is_wanted),
        (Known::Date(x), Known::Date(y)) => x.partial_cmp(&y).map(is_wanted),
        (Known::Year(x), Known::Year(y)) => x.partial_cmp(&y).map(is_wanted),
        (Known::Month(x), Known::Month(y)) => x.partial_cmp(&y).map(is_wanted),
        (Known::Time(x), Known::Time(y)) => x.partial_cmp(&y).map(is_wanted),
        (Known::Duration(x), Known::Duration(y)) if is_equality => Some(x == y),
        (Known::Duration(x), Known::Duration(y)) => x.partial_cmp(&y).map(is_wanted),
        _ => is_equality.then_some(false),
    }
}

/// Takes UTC where there is no time zone.
pub(super) fn seconds(moment: DateTime) -> Option<oxsdatatypes::Decimal> {
    Some(moment.adjust(Some(TimezoneOffset::UTC))?.checked_sub(*ORIGIN)?.as_seconds())
}
