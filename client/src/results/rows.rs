//! The rows of a reply, with all their terms in one string.

use std::str::FromStr;

use confed_store::grammar::{DIRECTIONAL_STRING, has_direction};
use confed_store::{Term, TermId};

/// Virtuoso's labels. They name the same node in every reply, and work as IRIs in a query.
pub(crate) const STABLE_LABEL: &str = "nodeID://";
/// Starts the key of a blank node, and that of no other term.
const BLANK: char = '_';

/// A table of terms, in the order of the variables that were asked for.
#[derive(Clone, Debug, Default)]
pub struct Rows {
    width: usize,
    len: usize,
    /// The cells as dictionary keys (see [`Term::write_key`]), concatenated.
    text: String,
    spans: Vec<(usize, usize)>,
    /// How many of the replies that these rows came in held a [`Cell::Blank`].
    scopes: usize,
    /// The RDF 1.2 feature that stopped the reading. The parsers' own errors can carry nothing but text.
    pub(super) rdf_12: Option<&'static str>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Cell<'a> {
    Unbound,
    /// Never a blank node.
    Term(Term<'a>),
    /// A label that means nothing outside these rows.
    Blank(&'a str),
    /// A blank node that this server's queries can name, by this IRI.
    StableBlank(&'a str),
}

impl Rows {
    pub(crate) fn new(width: usize) -> Self {
        Self { width, ..Self::default() }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    pub fn bytes(&self) -> usize {
        self.text.len() + size_of_val(self.spans.as_slice())
    }

    pub fn cell(&self, row: usize, column: usize) -> Cell<'_> {
        let (start, end) = self.spans[row * self.width + column];
        let key = &self.text[start..end];
        match key.strip_prefix(BLANK) {
            Some(label) if label.starts_with(STABLE_LABEL) => Cell::StableBlank(label),
            Some(label) => Cell::Blank(label),
            None if key.is_empty() => Cell::Unbound,
            None => Cell::Term(Term::from_key(key, TermId::TYPE)),
        }
    }

    pub fn row(&self, row: usize) -> impl Iterator<Item = Cell<'_>> {
        (0..self.width).map(move |column| self.cell(row, column))
    }

    /// The IRI or the lexical form in a cell.
    pub fn text(&self, row: usize, column: usize) -> Option<&str> {
        match self.cell(row, column) {
            Cell::Term(term) => term.text(),
            _ => None,
        }
    }

    /// The value of a `COUNT` in a cell.
    pub(crate) fn number<N: FromStr>(&self, row: usize, column: usize) -> Option<N> {
        self.text(row, column)?.parse().ok()
    }

    /// Whether any cell is a [`Cell::Blank`].
    pub fn has_blanks(&self) -> bool {
        self.scopes > 0
    }

    /// Whether any cell is a [`Cell::StableBlank`].
    pub fn has_stable_blanks(&self) -> bool {
        self.cells().any(|cell| matches!(cell, Cell::StableBlank(_)))
    }

    pub(crate) fn cells(&self) -> impl Iterator<Item = Cell<'_>> {
        (0..self.len).flat_map(|row| self.row(row))
    }

    /// `replacement` gives the [`key_of`] the term that takes the place of another.
    pub(crate) fn replace_terms(&mut self, replacement: impl Fn(Term<'_>) -> Option<String>) {
        for place in 0..self.spans.len() {
            if let Cell::Term(term) = self.cell(place / self.width, place % self.width)
                && let Some(key) = replacement(term)
            {
                self.spans[place] = (self.text.len(), self.text.len() + key.len());
                self.text.push_str(&key);
            }
        }
    }

    /// Some columns of some rows of one reply.
    pub(crate) fn part(&self, rows: impl Iterator<Item = usize>, columns: &[usize]) -> Self {
        let mut part = Self::new(columns.len());
        rows.for_each(|row| part.push(columns.iter().map(|&column| self.cell(row, column))));
        part
    }

    /// Adds a row. All rows must be of one reply.
    pub(crate) fn push<'a>(&mut self, cells: impl Iterator<Item = Cell<'a>>) {
        self.start_row();
        for (column, cell) in cells.enumerate() {
            self.scopes |= usize::from(matches!(cell, Cell::Blank(_)));
            self.set(column, cell);
        }
    }

    /// Whether blank nodes came in several replies, so that one node may have several labels here.
    pub fn has_split_blanks(&self) -> bool {
        self.scopes > 1
    }

    /// Adds the rows of another reply, whose labels are kept apart from those here.
    pub(crate) fn append(&mut self, other: Self) {
        if self.is_empty() {
            *self = other;
            return;
        }
        for row in 0..other.len {
            self.start_row();
            for (column, cell) in other.row(row).enumerate() {
                match cell {
                    Cell::Blank(label) => self.set_key(column, &format!("{BLANK}{} {label}", self.len - row)),
                    cell => self.set(column, cell),
                }
            }
        }
        self.scopes += other.scopes;
    }

    /// The first `width` columns, with `cell` deciding what stands in each.
    pub(crate) fn rewritten<'a>(&'a self, width: usize, cell: impl Fn(usize, usize) -> Cell<'a>) -> Self {
        let mut rows = Self::new(width);
        for row in 0..self.len {
            rows.start_row();
            (0..width).for_each(|column| rows.set(column, cell(row, column)));
        }
        Self { scopes: self.scopes, ..rows }
    }

    pub(super) fn start_row(&mut self) {
        self.len += 1;
        self.spans.resize(self.len * self.width, (0, 0));
    }

    fn set(&mut self, column: usize, cell: Cell<'_>) {
        thread_local!(static KEY: std::cell::RefCell<String> = const { std::cell::RefCell::new(String::new()) });
        KEY.with_borrow_mut(|key| {
            key.clear();
            match cell {
                Cell::Unbound => {}
                Cell::Term(term) => term.write_key(key),
                Cell::Blank(label) | Cell::StableBlank(label) => {
                    key.push(BLANK);
                    key.push_str(label);
                }
            }
            self.set_key(column, key);
        });
    }

    fn set_key(&mut self, column: usize, key: &str) {
        self.spans[(self.len - 1) * self.width + column] = (self.text.len(), self.text.len() + key.len());
        self.text.push_str(key);
    }

    pub(super) fn refuse(&mut self, feature: &'static str) -> String {
        self.rdf_12 = Some(feature);
        feature.to_owned()
    }

    /// Fills a cell of the last row from the parts that both formats give a term.
    pub(super) fn read(&mut self, column: usize, term: RawTerm<'_>) -> Result<(), String> {
        let RawTerm { kind, value, language, datatype, has_direction: is_directed } = term;
        if kind == "triple" {
            return Err(self.refuse("a triple term"));
        }
        if is_directed || language.is_some_and(has_direction) || datatype == Some(DIRECTIONAL_STRING) {
            return Err(self.refuse("a text direction"));
        }
        let language = language.filter(|language| !language.is_empty()).map(str::to_ascii_lowercase);
        let cell = match (kind, &language, datatype) {
            ("uri", ..) => Cell::Term(Term::Iri(checked_iri(value)?)),
            ("bnode", ..) => Cell::Blank(value),
            ("literal" | "typed-literal", Some(language), _) => {
                if !language.bytes().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'_')) {
                    return Err(format!("{language:?} is no language tag"));
                }
                Cell::Term(Term::Tagged { value, language })
            }
            ("literal" | "typed-literal", None, Some(datatype)) if datatype.contains(' ') => {
                return Err(format!("{datatype:?} is no datatype"));
            }
            ("literal" | "typed-literal", None, Some(datatype)) => {
                Cell::Term(Term::typed(value, checked_iri(datatype)?))
            }
            ("literal" | "typed-literal", None, None) => Cell::Term(Term::String(value)),
            _ => return Err(format!("it holds a term of the kind {kind:?}, which RDF 1.1 does not have")),
        };
        if kind == "bnode" && !value.starts_with(STABLE_LABEL) {
            self.scopes = 1;
        }
        self.set(column, cell);
        Ok(())
    }
}

pub(crate) fn key_of(term: Term<'_>) -> String {
    let mut key = String::new();
    term.write_key(&mut key);
    key
}

/// A term as a results document gives it, not yet checked.
pub(super) struct RawTerm<'a> {
    pub kind: &'a str,
    pub value: &'a str,
    pub language: Option<&'a str>,
    pub datatype: Option<&'a str>,
    pub has_direction: bool,
}

/// Real stores hold IRIs that are not quite valid. Only those that would break out of `<…>` are refused.
fn checked_iri(iri: &str) -> Result<&str, String> {
    match iri.bytes().fold(false, |found, byte| found | (byte < b' ') | (byte == b'<') | (byte == b'>')) {
        true => Err(format!("{iri:?} is no IRI")),
        false => Ok(iri),
    }
}
