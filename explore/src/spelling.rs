//! Terms and columns as the reports show them to people.

use std::fmt;

use confed_index::prefix_of;
use confed_index::render::{Labels, Names};
use confed_store::Term;
use confed_store::wording::grouped;
use oxrdf::vocab::xsd;
use serde::{Serialize, Serializer};
use unicode_width::UnicodeWidthStr;

/// An example is cut to this many characters, and in a line of text to fewer.
const EXAMPLE_CHARACTERS: usize = 200;
const SHOWN_CHARACTERS: usize = 40;

/// A wider cell pushes only its own row out of line.
const MAX_WIDTH: usize = 56;

/// On one line, with `…` in place of what is beyond `most` characters.
pub(crate) fn cut(text: &str, most: usize) -> String {
    let mut rest = text.trim().chars().map(|c| if c.is_control() { ' ' } else { c });
    let start = String::from_iter(rest.by_ref().take(most));
    if rest.next().is_some() { start + "…" } else { start }
}

/// A term that shows what some triples look like. In JSON it is in the syntax of N-Triples.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Example(oxrdf::Term);

impl Example {
    pub(crate) fn of(term: Term<'_>) -> Self {
        let value = &cut(term.text().unwrap_or_default(), EXAMPLE_CHARACTERS);
        Self(match term {
            Term::String(_) => Term::String(value).to_rdf(),
            Term::Tagged { language, .. } => Term::Tagged { value, language }.to_rdf(),
            Term::Typed { datatype, .. } => Term::Typed { value, datatype }.to_rdf(),
            other => other.to_rdf(),
        })
    }

    pub(crate) fn is_blank(&self) -> bool {
        self.0.is_blank_node()
    }

    pub(crate) fn datatype(&self) -> Option<&str> {
        Term::from_rdf(&self.0)?.datatype()
    }

    pub(crate) fn iri(&self) -> Option<&str> {
        if let Term::Iri(iri) = Term::from_rdf(&self.0)? { Some(iri) } else { None }
    }
}

impl Serialize for Example {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match Term::from_rdf(&self.0) {
            Some(term) => serializer.collect_str(&term),
            None => serializer.collect_str(&self.0),
        }
    }
}

/// The prefixes and the labels of one report.
pub(crate) struct Spelling<'a> {
    pub names: Names<'a>,
    pub labels: &'a Labels,
}

impl Spelling<'_> {
    /// With its label, unless that only repeats its name.
    pub fn iri(&self, iri: &str) -> String {
        let label = self
            .labels
            .get(iri)
            .filter(|label| **label != iri[prefix_of(iri).len()..])
            .map(|label| format!(" “{}”", cut(label, SHOWN_CHARACTERS)));
        self.names.short(iri) + &label.unwrap_or_default()
    }

    /// The IRIs that start with `prefix`.
    pub fn prefix(&self, prefix: &str) -> String {
        let short = self.names.short(prefix);
        short.strip_suffix('>').map_or_else(|| format!("{short}…"), |open| format!("{open}…>"))
    }

    pub fn example(&self, example: &Example) -> String {
        let quoted = |value| Term::String(&cut(value, SHOWN_CHARACTERS)).to_string();
        match Term::from_rdf(&example.0) {
            None | Some(Term::Blank(_)) => "[]".to_owned(),
            Some(Term::Iri(iri)) => self.iri(iri),
            Some(Term::Tagged { value, language }) => format!("{}@{language}", quoted(value)),
            Some(Term::Typed { value, datatype }) if datatype == xsd::INTEGER.as_str() => cut(value, SHOWN_CHARACTERS),
            Some(Term::String(value) | Term::Typed { value, .. }) => quoted(value),
        }
    }

    pub fn write_prefixes(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.names.declarations().try_for_each(|(prefix, namespace)| writeln!(f, "PREFIX {prefix}: <{namespace}>"))
    }
}

/// A count for a column, with `~` before an estimate.
pub(crate) fn figure(count: Option<u64>, is_estimate: bool) -> String {
    count.map_or_else(|| "?".to_owned(), |count| format!("{}{}", if is_estimate { "~" } else { "" }, grouped(count)))
}

/// Writes rows in columns. The first has figures, which end after `indent` characters or later.
pub(crate) fn write_columns<const N: usize>(
    rows: &[[String; N]],
    indent: usize,
    f: &mut fmt::Formatter<'_>,
) -> fmt::Result {
    let width = |column: usize| rows.iter().map(|row| row[column].width()).filter(|&own| own <= MAX_WIDTH).max();
    let widths: [usize; N] = std::array::from_fn(|column| width(column).unwrap_or(0));
    for row in rows {
        let padded = row
            .iter()
            .zip(widths)
            .map(|(cell, width)| format!("  {cell}{:1$}", "", width.saturating_sub(cell.width())));
        writeln!(f, "{}", format!("{:>indent$}{}", row[0], String::from_iter(padded.skip(1))).trim_end())?;
    }
    Ok(())
}
