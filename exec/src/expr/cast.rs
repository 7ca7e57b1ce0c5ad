//! The [XPath constructor functions](https://www.w3.org/TR/sparql11-query/#FunctionMapping), such as `xsd:integer(?x)`.

use std::str::FromStr;

use oxsdatatypes::{
    Date, DateTime, DayTimeDuration, Duration, GDay, GMonth, GMonthDay, GYear, GYearMonth, Time, YearMonthDuration,
};

use super::number::Number;
use super::times::{DURATIONS, MOMENTS, moment};
use super::value::{Value, XSD, parse_boolean};

pub(super) fn cast<'a>(value: Value<'a>, datatype: &str) -> Option<Value<'a>> {
    let name = datatype.strip_prefix(XSD)?;
    let text =
        if let Value::String(text, None) = &value { Some(text.trim_matches([' ', '\t', '\r', '\n'])) } else { None };
    let own_text = || text.or(value.as_xsd().filter(|(_, own)| *own == name).map(|(text, _)| text));
    let date_time = || value.parsed::<DateTime>(MOMENTS);
    let spelled = match name {
        "string" => {
            let canonical = value.number().map(Value::Number).or(value.boolean().map(Value::Boolean));
            return canonical.unwrap_or(value).into_text().map(Value::plain);
        }
        "boolean" => {
            return value
                .number()
                .map(Number::is_true)
                .or(value.boolean())
                .or_else(|| parse_boolean(text?))
                .map(Value::Boolean);
        }
        "anyURI" => if let Value::Iri(iri) = &value { iri } else { own_text()? }.to_owned(),
        "dateTime" => moment(&value).or_else(|| text?.parse().ok())?.to_string(),
        "date" => {
            date_time().and_then(|moment| Date::try_from(moment).ok()).or_else(|| own_text()?.parse().ok())?.to_string()
        }
        "time" => date_time().map(Time::from).or_else(|| own_text()?.parse().ok())?.to_string(),
        "dateTimeStamp" => {
            moment(&value).or_else(|| text?.parse().ok()).filter(|own| own.timezone().is_some())?.to_string()
        }
        "gYear" => part_of_date::<GYear>(&value, own_text())?,
        "gYearMonth" => part_of_date::<GYearMonth>(&value, own_text())?,
        "gMonth" => part_of_date::<GMonth>(&value, own_text())?,
        "gMonthDay" => part_of_date::<GMonthDay>(&value, own_text())?,
        "gDay" => part_of_date::<GDay>(&value, own_text())?,
        "duration" => value.parsed::<Duration>(DURATIONS).or_else(|| text?.parse().ok())?.to_string(),
        "dayTimeDuration" | "yearMonthDuration" if let Some(whole) = value.parsed::<Duration>(DURATIONS) => {
            let months = YearMonthDuration::new(whole.years().checked_mul(12)?.checked_add(whole.months())?);
            let rest = DayTimeDuration::try_from(whole.checked_sub(months)?).ok()?;
            if name == "dayTimeDuration" { rest.to_string() } else { months.to_string() }
        }
        "dayTimeDuration" => text?.parse::<DayTimeDuration>().ok()?.to_string(),
        "yearMonthDuration" => text?.parse::<YearMonthDuration>().ok()?.to_string(),
        _ => {
            let number = value.number().or(value.boolean().map(|holds| Number::Integer(holds.into())));
            converted(number.or_else(|| Number::parse(text?, name))?, name)?.to_string()
        }
    };
    Some(Value::Typed(spelled.into(), datatype.to_owned().into()))
}

/// From a date or a moment, or else from its own `text`.
fn part_of_date<T: TryFrom<DateTime> + FromStr + ToString>(value: &Value<'_>, text: Option<&str>) -> Option<String> {
    moment(value)
        .and_then(|moment| T::try_from(moment).ok())
        .or_else(|| text?.parse().ok())
        .map(|part| part.to_string())
}

fn converted(number: Number, datatype: &str) -> Option<Number> {
    match datatype {
        "double" => Some(Number::Double(number.to_double())),
        "float" => Some(Number::Float(number.to_double() as f32)),
        "decimal" => number.to_decimal().map(Number::Decimal),
        _ => Number::parse(&number.to_integer()?.to_string(), datatype),
    }
}

#[cfg(test)]
mod tests {
    use confed_sparql::algebra::CAST_TYPES;

    use super::*;

    #[test]
    fn each_cast_that_a_query_can_call_takes_some_text() {
        let texts = ["1", "-1", "2020-01-02T03:04:05Z", "2020-01-02", "03:04:05", "P1D", "P1M"];
        let texts = [&texts[..], &["2020", "2020-01", "--01", "--01-02", "---02"]].concat();
        for name in CAST_TYPES {
            assert!(texts.iter().any(|&text| cast(Value::plain(text), &format!("{XSD}{name}")).is_some()), "{name}");
        }
    }
}
