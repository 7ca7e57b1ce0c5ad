//! The order of `ORDER BY`.

use confed_store::Term;
use oxsdatatypes::{Time, TimezoneOffset};
use rust_decimal::Decimal;

use super::compare::{Known, ORIGIN, seconds};
use super::number::Number;
use super::value::{Text, Value};

/// A total order on terms that agrees with `<` wherever that has an answer.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum SortKey<'a> {
    Unbound,
    Blank(u32),
    Iri(Text<'a>),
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
    String(Text<'a>, Text<'a>),
    /// The datatype, then the text.
    Other(Text<'a>, Text<'a>),
}

impl<'a> SortKey<'a> {
    pub fn of(term: Option<Term<'a>>) -> Self {
        term.map_or(Self::Unbound, |term| Self::of_value(term.into()))
    }

    pub(super) fn of_value(value: Value<'a>) -> Self {
        match value {
            Value::Blank(id) => Self::Blank(id.0),
            Value::Iri(iri) => Self::Iri(iri),
            Value::String(text, language) => Self::String(text, language.unwrap_or_default()),
            Value::Boolean(holds) => Self::Boolean(holds),
            Value::Number(number) => Self::of_number(number),
            Value::Typed(..) if let Some(key) = Self::by_value(&value) => key,
            Value::Typed(text, datatype) => Self::Other(datatype, text),
        }
    }

    pub(super) fn of_number(number: Number) -> Self {
        Self::Number(ascending(number.to_double()), number.to_integer().unwrap_or(0), number.to_decimal())
    }

    /// A key before, or else after, those of all numbers whose nearest double is this one.
    pub(super) fn around(double: f64, is_before: bool) -> Self {
        Self::Number(ascending(double) + i64::from(!is_before), i128::MIN, None)
    }

    fn by_value(value: &Value<'_>) -> Option<Self> {
        Some(match Known::of(value)? {
            Known::String(_) => return None,
            Known::Boolean(holds) => Self::Boolean(holds),
            Known::Number(number) => Self::of_number(number),
            Known::DateTime(moment) => Self::Instant(seconds(moment)?),
            Known::Date(date) => Self::Instant(seconds(date.try_into().ok()?)?),
            Known::Year(year) => Self::Year(year.year(), 0),
            Known::Month(month) => Self::Year(month.year(), month.month()),
            Known::Time(time) => {
                let zone = time.timezone_offset().or(Some(TimezoneOffset::UTC));
                Self::Time(time.adjust(zone)?.checked_sub(Time::from(*ORIGIN))?.as_seconds())
            }
            Known::Duration(duration) => Self::Duration(seconds(ORIGIN.checked_add_duration(duration)?)?),
        })
    }

    pub fn into_owned(self) -> SortKey<'static> {
        let own = |text: Text<'_>| Text::Owned(text.into_owned());
        match self {
            Self::Unbound => SortKey::Unbound,
            Self::Blank(id) => SortKey::Blank(id),
            Self::Iri(iri) => SortKey::Iri(own(iri)),
            Self::Number(bits, whole, decimal) => SortKey::Number(bits, whole, decimal),
            Self::Boolean(holds) => SortKey::Boolean(holds),
            Self::Instant(seconds) => SortKey::Instant(seconds),
            Self::Time(seconds) => SortKey::Time(seconds),
            Self::Duration(seconds) => SortKey::Duration(seconds),
            Self::Year(year, month) => SortKey::Year(year, month),
            Self::String(text, language) => SortKey::String(own(text), own(language)),
            Self::Other(datatype, text) => SortKey::Other(own(datatype), own(text)),
        }
    }

    pub(super) fn text_len(&self) -> usize {
        match self {
            Self::Iri(iri) => iri.len(),
            Self::String(one, other) | Self::Other(one, other) => one.len() + other.len(),
            _ => 0,
        }
    }
}

fn ascending(double: f64) -> i64 {
    // Adding zero makes one key of 0 and -0. A NaN can have either sign too.
    let bits = if double.is_nan() { f64::NAN } else { double + 0.0 }.to_bits() as i64;
    if bits < 0 { bits ^ i64::MAX } else { bits }
}
