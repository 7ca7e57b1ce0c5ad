//! The order in which a bulk load and a compaction number terms.
//!
//! IRIs come first, by their bytes, so those with one prefix are a range of ids. Then numbers by value, dates and times
//! by the instant at which they start, all other literals by their keys, and blank nodes. Values are compared as
//! doubles, and those that are equal as such follow their keys: a range of values is within a range of ids.
//!
//! Look-ups in a data folder rely on this order, so it is part of the format. That is why it has its own parsers.

use std::cmp::Ordering;

use oxrdf::vocab::xsd;

use crate::xsd::{XSD, integer_range};
use crate::{Term, TermId, TermKind};

/// Opens the key of a blank node's label while a document is read. No term's key starts with it.
pub(crate) const LABEL: &str = "_";
/// In a run, the label itself follows five bytes for its document and one for its length.
pub(crate) const LABEL_START: usize = LABEL.len() + 6;

/// What is compared before the keys themselves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Rank {
    Iri,
    Number(u64),
    Instant(u64),
    OtherLiteral,
    Blank,
}

/// [`Rank::Number`] or [`Rank::Instant`].
pub(crate) type Scale = fn(u64) -> Rank;

impl Rank {
    #[inline]
    pub fn of(key: &[u8]) -> Self {
        match (kind_of(key), key) {
            (TermKind::Iri, _) => Self::Iri,
            (TermKind::Blank, _) => Self::Blank,
            (TermKind::Literal, [b'"' | b'@', ..]) => Self::OtherLiteral,
            (TermKind::Literal, _) => str::from_utf8(key).ok().and_then(Self::by_value).unwrap_or(Self::OtherLiteral),
        }
    }

    fn by_value(key: &str) -> Option<Self> {
        let (scale, value) = Self::place_of(Term::from_key(key, TermId::TYPE))?;
        Some(scale(ascending(value)))
    }

    /// For a number or a moment: its kind of rank, and the number that it is ordered by.
    #[inline]
    pub fn place_of(term: Term<'_>) -> Option<(Scale, f64)> {
        let Term::Typed { value, datatype } = term else { return None };
        let number = match datatype.strip_prefix(XSD)? {
            "date" | "dateTime" | "dateTimeStamp" => {
                return Some((Self::Instant, seconds(value, datatype != xsd::DATE.as_str())?));
            }
            "float" => value.parse::<f32>().ok()?.into(),
            "double" | "decimal" => value.parse().ok()?,
            name if integer_range(name).is_some() => value.parse::<f64>().ok()?,
            _ => return None,
        };
        (!number.is_nan()).then_some((Self::Number, number))
    }
}

#[inline]
pub(crate) fn kind_of(key: &[u8]) -> TermKind {
    match key.first() {
        Some(b'<') => TermKind::Iri,
        None | Some(b'_' | 0x80..) => TermKind::Blank,
        Some(_) => TermKind::Literal,
    }
}

/// `rank` is that of `key`.
#[inline]
pub(crate) fn compare(other: &[u8], rank: Rank, key: &[u8]) -> Ordering {
    Rank::of(other).cmp(&rank).then_with(|| other.cmp(key))
}

/// Bits that sort as the numbers do.
pub(super) fn ascending(number: f64) -> u64 {
    // Adding 0 turns -0 into 0.
    let bits = (number + 0.0).to_bits();
    if bits >> 63 == 0 { bits | 1 << 63 } else { !bits }
}

/// The seconds from the start of year 0 in UTC, which a value without a time zone is taken to be in.
fn seconds(text: &str, has_time: bool) -> Option<f64> {
    let number = |digits: &str| digits.bytes().all(|byte| byte.is_ascii_digit()).then(|| digits.parse::<i32>().ok())?;
    let zone = text.len().checked_sub(6).and_then(|at| text.split_at_checked(at));
    let (text, zone_minutes) = match zone.map(|(text, zone)| (text, zone, zone.as_bytes())) {
        Some((text, zone, &[sign @ (b'+' | b'-'), _, _, b':', _, _])) => {
            (text, (60 * number(&zone[1..3])? + number(&zone[4..])?) * if sign == b'+' { 1 } else { -1 })
        }
        _ => (text.strip_suffix('Z').unwrap_or(text), 0),
    };
    let (date, time) = if has_time { text.split_once('T')? } else { (text, "0:0:0") };
    let (mut date, mut time) = (date.rsplitn(3, '-'), time.splitn(3, ':'));
    let (day, month, year) = (number(date.next()?)?, number(date.next()?)?, date.next()?.parse::<i32>().ok()?);
    let (hour, minute, second) = (number(time.next()?)?, number(time.next()?)?, time.next()?.parse::<f64>().ok()?);
    // Years that start in March have their leap day last.
    let (year, month) = (i64::from(year) - i64::from(month < 3), (i64::from(month) + 9) % 12);
    let leap_days = year.div_euclid(4) - year.div_euclid(100) + year.div_euclid(400);
    let days = 365 * year + leap_days + (153 * month + 2) / 5 + i64::from(day);
    let minutes = (24 * days + i64::from(hour)) * 60 + i64::from(minute) - i64::from(zone_minutes);
    Some(60.0 * minutes as f64 + second).filter(|seconds| seconds.is_finite())
}
