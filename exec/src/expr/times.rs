//! Adding to and subtracting from times, and moving them to another time zone, as XPath does. SPARQL 1.1 leaves this out, and people expect it.

use confed_sparql::algebra::Arithmetic;
use oxrdf::vocab::xsd;
use oxsdatatypes::{Date, DateTime, Duration, Time, TimezoneOffset};

use super::value::Value;

pub(super) const MOMENTS: &[&str] = &["dateTime", "dateTimeStamp"];
pub(super) const DURATIONS: &[&str] = &["duration", "dayTimeDuration", "yearMonthDuration"];

pub(super) fn combined<'a>(operator: Arithmetic, a: &Value<'_>, b: &Value<'_>) -> Option<Value<'a>> {
    match (operator, b.parsed::<Duration>(DURATIONS)) {
        (Arithmetic::Add, Some(duration)) => shifted(a, duration, b),
        (Arithmetic::Add, None) => shifted(b, a.parsed(DURATIONS)?, a),
        (Arithmetic::Subtract, Some(duration)) => shifted(a, duration.checked_neg()?, b),
        (Arithmetic::Subtract, None) => {
            let between_times = || a.parsed::<Time>(&["time"])?.checked_sub(b.parsed::<Time>(&["time"])?);
            let between = moment(a).and_then(|a| a.checked_sub(moment(b)?)).or_else(between_times)?;
            Some(Value::typed(between.to_string(), xsd::DAY_TIME_DURATION))
        }
        _ => None,
    }
}

/// A date counts as its first moment.
pub(super) fn moment(value: &Value<'_>) -> Option<DateTime> {
    value.parsed(MOMENTS).or_else(|| value.parsed::<Date>(&["date"])?.try_into().ok())
}

/// The second argument of `ADJUST`. The empty string stands for no time zone.
pub(super) fn wanted_zone(value: &Value<'_>) -> Option<Option<TimezoneOffset>> {
    match value {
        Value::String(text, None) if text.is_empty() => Some(None),
        _ => value.parsed::<Duration>(DURATIONS)?.try_into().ok().map(Some),
    }
}

/// The same instant in this zone. A time that has no zone is taken to be in it.
pub(super) fn adjusted<'a>(value: &Value<'_>, zone: Option<TimezoneOffset>) -> Option<Value<'a>> {
    Some(match value.as_xsd()? {
        (text, "date") => Value::typed(text.parse::<Date>().ok()?.adjust(zone)?.to_string(), xsd::DATE),
        (text, "time") => Value::typed(text.parse::<Time>().ok()?.adjust(zone)?.to_string(), xsd::TIME),
        _ => Value::typed(value.parsed::<DateTime>(MOMENTS)?.adjust(zone)?.to_string(), xsd::DATE_TIME),
    })
}

/// `by` is the value that `duration` was read from.
fn shifted<'a>(value: &Value<'_>, duration: Duration, by: &Value<'_>) -> Option<Value<'a>> {
    let (text, datatype) = value.as_xsd()?;
    Some(match datatype {
        "date" => Value::typed(text.parse::<Date>().ok()?.checked_add_duration(duration)?.to_string(), xsd::DATE),
        "time" => Value::typed(text.parse::<Time>().ok()?.checked_add_duration(duration)?.to_string(), xsd::TIME),
        _ if MOMENTS.contains(&datatype) => {
            Value::typed(moment(value)?.checked_add_duration(duration)?.to_string(), xsd::DATE_TIME)
        }
        _ => {
            let sum = value.parsed::<Duration>(DURATIONS)?.checked_add(duration)?;
            match (datatype, by.as_xsd()?.1) {
                ("dayTimeDuration", "dayTimeDuration") => Value::typed(sum.to_string(), xsd::DAY_TIME_DURATION),
                ("yearMonthDuration", "yearMonthDuration") => Value::typed(
                    oxsdatatypes::YearMonthDuration::try_from(sum).ok()?.to_string(),
                    xsd::YEAR_MONTH_DURATION,
                ),
                _ => Value::typed(sum.to_string(), xsd::DURATION),
            }
        }
    })
}
