//! From a cell to the terms that its column's settings make of it.

use itertools::Either;
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

use super::error::CellFault;
use super::literals::lexical_form;
use super::settings::{Column, ColumnKind, TableSettings};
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
        _ if local.is_empty() || local.split_once([',', ';']).is_some_and(|(_, rest)| rest.contains(':')) => {
            Err(CellFault::NoIri)
        }
        _ if local.starts_with("//") || prefix == "urn" => Ok(value.to_owned()),
        Some(namespace) => Ok(format!("{namespace}{local}")),
        None => Err(CellFault::UnknownPrefix(prefix.chars().take(80).collect())),
    }
}

fn valid(iri: String) -> Result<String, CellFault> {
    if is_plain_iri(&iri) && Term::Iri(&iri).invalidity().is_none() { Ok(iri) } else { Err(CellFault::NoIri) }
}
