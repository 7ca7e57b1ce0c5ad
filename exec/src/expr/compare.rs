//! `=` and `<`, which may fail, and the order of `ORDER BY`, which may not.

use std::cmp::Ordering;

use confed_sparql::algebra::Comparison;
use confed_store::Term;
use oxsdatatypes::{Date, DateTime, Duration, GYear, GYearMonth, Time, TimezoneOffset};
use rust_decimal::Decimal;

use super::number::Number;
use super::value::Value;

/// The value of a well-formed literal of a type that confed knows.
enum Known<'a> {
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
    fn of(value: &'a Value<'_>) -> Option<Self> {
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

pub(super) fn holds(comparison: Comparison, a: &Value<'_>, b: &Value<'_>) -> Option<bool> {
    let is_wanted: fn(Ordering) -> bool = match comparison {
        Comparison::SameTerm => return Some(a.is_same_term(b)),
        Comparison::Equal => Ordering::is_eq,
        Comparison::Less => Ordering::is_lt,
        Comparison::LessOrEqual => Ordering::is_le,
        Comparison::Greater => Ordering::is_gt,
        Comparison::GreaterOrEqual => Ordering::is_ge,
    };
    let is_equality = comparison == Comparison::Equal;
    let (Some(x), Some(y)) = (Known::of(a), Known::of(b)) else {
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

/// A total order on terms that agrees with `<` wherever that has an answer.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum SortKey<'a> {
    Unbound,
    Blank(u32),
    Iri(&'a str),
    /// The bits of the nearest double, arranged to sort, and then what tells apart the numbers that share it.
    Number(i64, i128, Option<Decimal>),
    Boolean(bool),
    /// These three are in seconds from a fixed moment, taking UTC where there is no time zone.
    Instant(oxsdatatypes::Decimal),
    Time(oxsdatatypes::Decimal),
    Duration(oxsdatatypes::Decimal),
    /// With the month, or 0.
    Year(i64, u8),
    /// With the language.
    String(&'a str, &'a str),
    /// The datatype, then the text.
    Other(&'a str, &'a str),
}

impl<'a> SortKey<'a> {
    pub fn of(term: Option<Term<'a>>) -> Self {
        match term {
            None => Self::Unbound,
            Some(Term::Blank(id)) => Self::Blank(id.0),
            Some(Term::Iri(iri)) => Self::Iri(iri),
            Some(Term::String(value)) => Self::String(value, ""),
            Some(Term::Tagged { value, language }) => Self::String(value, language),
            Some(term @ Term::Typed { value, datatype }) => {
                Self::by_value(&term.into()).unwrap_or(Self::Other(datatype, value))
            }
        }
    }

    fn by_value(value: &Value<'_>) -> Option<Self> {
        let origin = || "2000-01-01T00:00:00Z".parse::<DateTime>().ok();
        let seconds =
            |moment: DateTime| Some(moment.adjust(Some(TimezoneOffset::UTC))?.checked_sub(origin()?)?.as_seconds());
        Some(match Known::of(value)? {
            Known::String(_) => return None,
            Known::Boolean(holds) => Self::Boolean(holds),
            Known::Number(number) => {
                // Adding zero makes one key of 0 and -0.
                let bits = (number.to_double() + 0.0).to_bits() as i64;
                let whole = number.to_integer().unwrap_or(0);
                Self::Number(if bits < 0 { bits ^ i64::MAX } else { bits }, whole, number.to_decimal())
            }
            Known::DateTime(moment) => Self::Instant(seconds(moment)?),
            Known::Date(date) => Self::Instant(seconds(date.try_into().ok()?)?),
            Known::Year(year) => Self::Year(year.year(), 0),
            Known::Month(month) => Self::Year(month.year(), month.month()),
            Known::Time(time) => {
                let zone = time.timezone_offset().or(Some(TimezoneOffset::UTC));
                Self::Time(time.adjust(zone)?.checked_sub(Time::from(origin()?))?.as_seconds())
            }
            Known::Duration(duration) => Self::Duration(seconds(origin()?.checked_add_duration(duration)?)?),
        })
    }
}
