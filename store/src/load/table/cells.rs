//! From a cell to the terms that its column's settings make of it.

use std::borrow::Cow;

use itertools::Either;
use oxsdatatypes::{Date, DateTime, Duration, GYear, GYearMonth, Time};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

use super::error::CellFault;
use super::settings::{Column, ColumnKind, TableSettings, XSD};
use crate::Term;
use crate::grammar::is_plain_iri;

/// What an IRI cannot hold, and what would end the part of it that a template leaves open.
const ESCAPED: &AsciiSet = &CONTROLS
    .add(b' ')
    .add(b'"')
    .add(b'<')
    .add(b'>')
    .add(b'\\')
    .add(b'^')
    .add(b'`')
    .add(b'{')
    .add(b'|')
    .add(b'}')
    .add(b'[')
    .add(b']')
    .add(b'%')
    .add(b'#')
    .add(b'?');

/// Beyond this, a decimal has more digits than a query can calculate with.
const MAX_EXPONENT: isize = 20;

/// The values in a cell that is not empty.
pub(super) fn values<'a>(
    cell: &'a str,
    column: &'a Column,
    settings: &'a TableSettings,
) -> impl Iterator<Item = &'a str> {
    let all = match (&column.split, &column.kind) {
        (Some(split), _) => Either::Left(cell.split(split.as_str()).map(str::trim)),
        (None, ColumnKind::String) => Either::Right([cell].into_iter()),
        (None, _) => Either::Right([cell.trim()].into_iter()),
    };
    all.filter(|value| !value.is_empty() && !settings.missing.iter().any(|missing| missing == value))
}

/// Calls `take` with the value's term.
pub(super) fn read(
    value: &str,
    column: &Column,
    settings: &TableSettings,
    take: impl FnOnce(Term<'_>),
) -> Result<(), CellFault> {
    match &column.kind {
        ColumnKind::String => take(Term::String(value)),
        ColumnKind::Typed(datatype) => take(Term::typed(&lexical_form(value, datatype, settings)?, datatype)),
        ColumnKind::Template(before, after) => take(Term::Iri(&valid(format!("{before}{}{after}", escaped(value)))?)),
        ColumnKind::Prefixed => take(Term::Iri(&valid(expanded(value, settings)?)?)),
    }
    Ok(())
}

/// Letters beyond ASCII stay, as they do in the IRIs that the cell is meant to meet.
fn escaped(value: &str) -> String {
    let mut text = String::with_capacity(value.len());
    for c in value.chars() {
        if c.is_ascii() { text.extend(utf8_percent_encode(c.encode_utf8(&mut [0; 4]), ESCAPED)) } else { text.push(c) }
    }
    text
}

fn expanded(value: &str, settings: &TableSettings) -> Result<String, CellFault> {
    let (prefix, local) = value.split_once(':').ok_or(CellFault::NoPrefix)?;
    match settings.prefixes.get(prefix) {
        // Most likely a list, as in `HP:1;HP:2`, which would make one valid IRI that matches nothing.
        _ if local.contains([',', ';']) && local.contains(&format!("{prefix}:")) => Err(CellFault::NoIri),
        _ if local.starts_with("//") || prefix == "urn" => Ok(value.to_owned()),
        Some(namespace) => Ok(format!("{namespace}{local}")),
        None => Err(CellFault::UnknownPrefix(prefix.chars().take(80).collect())),
    }
}

fn valid(iri: String) -> Result<String, CellFault> {
    if is_plain_iri(&iri) && Term::Iri(&iri).invalidity().is_none() { Ok(iri) } else { Err(CellFault::NoIri) }
}

/// The value as XML Schema writes it. Only a spreadsheet's habits that have one meaning are undone, so `01/02/2024` is refused.
fn lexical_form<'a>(value: &'a str, datatype: &str, settings: &TableSettings) -> Result<Cow<'a, str>, CellFault> {
    const NUMBER: &str = "write it as in -1234.5, or see `decimal_comma` and `missing`";
    const WHOLE: &str = "write it as in 1234, or see `missing`";
    let Some(name) = datatype.strip_prefix(XSD) else { return Ok(value.into()) };
    let text: Cow<'_, str> = match name {
        // Beside a decimal comma, a full stop would group the thousands.
        "decimal" | "double" | "float" if settings.decimal_comma => value.replace('.', "?").replace(',', ".").into(),
        // pandas writes a column of whole numbers so once it has a gap. Three zeros could be thousands.
        "integer" | "long" | "int" | "nonNegativeInteger" => {
            [".0", ".00"].iter().find_map(|zeros| value.strip_suffix(zeros)).unwrap_or(value).into()
        }
        "boolean" => value.to_ascii_lowercase().into(),
        "dateTime" => value.replacen(' ', "T", 1).into(),
        _ => value.into(),
    };
    let text = if name == "decimal" { without_exponent(&text).map_or(text, Cow::Owned) } else { text };
    let digits = text.strip_prefix(['+', '-']).unwrap_or(&text);
    let is_whole = |digits: &str| !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
    let is_float = || {
        ["INF", "NaN"].contains(&digits)
            || digits.ends_with(|c: char| !c.is_alphabetic()) && text.parse::<f64>().is_ok()
    };
    let (is_valid, advice) = match name {
        "integer" => (is_whole(digits), WHOLE),
        "long" => (text.parse::<i64>().is_ok(), WHOLE),
        "int" => (text.parse::<i32>().is_ok(), WHOLE),
        "nonNegativeInteger" => (is_whole(digits) && !text.starts_with('-'), WHOLE),
        "decimal" if text.contains(['e', 'E']) && is_float() => (false, "so large an exponent needs xsd:double"),
        "decimal" => (is_whole(&digits.replacen('.', "", 1)), NUMBER),
        "double" | "float" => (is_float(), NUMBER),
        "boolean" => (matches!(&*text, "true" | "false" | "1" | "0"), "write true, false, 1 or 0"),
        "date" => (text.parse::<Date>().is_ok(), "write it as in 2024-12-31"),
        "dateTime" => (text.parse::<DateTime>().is_ok(), "write it as in 2024-12-31 23:59:00"),
        "time" => (text.parse::<Time>().is_ok(), "write it as in 23:59:00"),
        "gYear" => (text.parse::<GYear>().is_ok(), "write it as in 2024"),
        "gYearMonth" => (text.parse::<GYearMonth>().is_ok(), "write it as in 2024-12"),
        "duration" => (text.parse::<Duration>().is_ok(), "write it as in P1DT12H"),
        _ => return Ok(text),
    };
    if is_valid { Ok(text) } else { Err(CellFault::NotOfType { datatype: name.to_owned(), advice }) }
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
