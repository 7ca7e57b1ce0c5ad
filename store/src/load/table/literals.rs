//! From a cell to the lexical form of its column's datatype.
//!
//! Invariant: only a spreadsheet's habits that have one meaning are undone, so `01/02/2024` is refused.

use std::borrow::Cow;
use std::str::FromStr;

use oxsdatatypes::{
    Date, DateTime, DayTimeDuration, Duration, GDay, GMonth, GMonthDay, GYear, GYearMonth, Time, YearMonthDuration,
};

use super::error::CellFault;
use super::settings::TableSettings;
use crate::xsd::{XSD, integer_range};

/// Beyond this, a decimal has more digits than a query can calculate with.
const MAX_EXPONENT: isize = 20;

pub(super) fn lexical_form<'a>(
    value: &'a str,
    datatype: &str,
    settings: &TableSettings,
) -> Result<Cow<'a, str>, CellFault> {
    let Some(name) = datatype.strip_prefix(XSD) else { return Ok(value.into()) };
    let text = respelled(value, name, settings.decimal_comma);
    match advice(&text, name) {
        Some(advice) => Err(CellFault::NotOfType { datatype: name.to_owned(), advice }),
        None => Ok(text),
    }
}

/// `datatype` is a name in XML Schema's namespace.
fn respelled<'a>(value: &'a str, datatype: &str, has_decimal_comma: bool) -> Cow<'a, str> {
    // Beside a decimal comma, a full stop would group the thousands.
    let number = || if has_decimal_comma { value.replace('.', "?").replace(',', ".").into() } else { Cow::from(value) };
    match datatype {
        "decimal" => without_exponent(&number()).map_or_else(number, Cow::Owned),
        "double" | "float" if unsigned(value).eq_ignore_ascii_case("inf") => value.to_ascii_uppercase().into(),
        "double" | "float" => number(),
        "boolean" => value.to_ascii_lowercase().into(),
        "time" if value.find(':') == Some(1) => respelled(&format!("0{value}"), datatype, false).into_owned().into(),
        "time" | "dateTime" | "dateTimeStamp" => {
            let lacks_seconds = value.matches(':').count() == 1 && value.ends_with(|c: char| c.is_ascii_digit());
            (value.replacen(' ', "T", 1) + if lacks_seconds { ":00" } else { "" }).into()
        }
        _ if datatype == "gYear" || integer_range(datatype).is_some() => {
            // R writes 100000 as `1e+05`. But in Excel's `1.23457E+11`, digits are lost.
            let plain =
                without_exponent(value).filter(|_| !value.contains('.')).map_or_else(|| value.into(), Cow::from);
            // pandas writes `41.0` once a column has a gap. Three zeros could be thousands.
            let whole =
                [".0", ".00", ",0", ",00"].iter().find_map(|zeros| plain.strip_suffix(zeros)).map(str::to_owned);
            whole.map_or(plain, Cow::Owned)
        }
        _ => value.into(),
    }
}

/// How to write it instead, if it is not valid.
fn advice(text: &str, datatype: &str) -> Option<&'static str> {
    const NUMBER: &str = "write it as in -1234.5, or see `decimal_comma` and `missing`";
    fn is<T: FromStr>(text: &str) -> bool {
        text.parse::<T>().is_ok()
    }
    let is_whole = |digits: &str| !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
    let is_finite = || !text.ends_with(char::is_alphabetic) && is::<f64>(text);
    let (is_valid, advice) = match datatype {
        "decimal" if text.contains(['e', 'E']) && is_finite() => (false, "so large an exponent needs xsd:double"),
        "decimal" => (is_whole(&unsigned(text).replacen('.', "", 1)), NUMBER),
        "double" | "float" => (is_finite() || unsigned(text) == "INF" || text == "NaN", NUMBER),
        "boolean" => (matches!(text, "true" | "false" | "1" | "0"), "write true, false, 1 or 0"),
        "date" => (is::<Date>(text), "write it as in 2024-12-31"),
        "dateTime" => (is::<DateTime>(text), "write it as in 2024-12-31 23:59:00"),
        "dateTimeStamp" => (
            text.parse().is_ok_and(|time: DateTime| time.timezone().is_some()),
            "write it as in 2024-12-31 23:59:00+01:00",
        ),
        "time" => (is::<Time>(text), "write it as in 23:59:00"),
        "gYear" => (is::<GYear>(text), "write it as in 2024"),
        "gYearMonth" => (is::<GYearMonth>(text), "write it as in 2024-12"),
        "gMonth" => (is::<GMonth>(text), "write it as in --12"),
        "gMonthDay" => (is::<GMonthDay>(text), "write it as in --12-31"),
        "gDay" => (is::<GDay>(text), "write it as in ---31"),
        "duration" => (is::<Duration>(text), "write it as in P1DT12H"),
        "dayTimeDuration" => (is::<DayTimeDuration>(text), "write it as in P1DT12H"),
        "yearMonthDuration" => (is::<YearMonthDuration>(text), "write it as in P1Y6M"),
        _ => match (integer_range(datatype)?, text.parse()) {
            (range, Ok(number)) => (range.contains(&number), "it is out of that type's range"),
            _ => (datatype == "integer" && is_whole(unsigned(text)), "write it as in 1234, or see `missing`"),
        },
    };
    (!is_valid).then_some(advice)
}

fn unsigned(number: &str) -> &str {
    number.strip_prefix(['+', '-']).unwrap_or(number)
}

/// A spreadsheet writes 0.000015 as `1.5E-05`. The point is moved in the text, so that no digit is lost.
fn without_exponent(number: &str) -> Option<String> {
    let (mantissa, exponent) = number.split_once(['e', 'E']).filter(|_| number.parse::<f64>().is_ok())?;
    let exponent =
        exponent.parse().ok().filter(|exponent: &isize| (-MAX_EXPONENT..=MAX_EXPONENT).contains(exponent))?;
    let (sign, unsigned) = mantissa.split_at(usize::from(mantissa.starts_with(['+', '-'])));
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    let zeros = "0".repeat(exponent.unsigned_abs());
    let digits = format!("{zeros}{whole}{fraction}{zeros}");
    let (whole, fraction) = digits.split_at((zeros.len() + whole.len()).checked_add_signed(exponent)?);
    let (whole, fraction) = (whole.trim_start_matches('0'), fraction.trim_end_matches('0'));
    Some(format!("{sign}{whole:0>1}.{fraction:0<1}"))
}
