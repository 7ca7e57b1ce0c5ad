//! From the cells of a header to predicates, one for each column.

use foldhash::HashSet;
use unicode_normalization::UnicodeNormalization;

use super::records::Record;
use super::{Column, ColumnKind, TableSettings};
use crate::grammar::is_name_char;

/// What the prefix `col:` stands for.
pub const COLUMN_NAMESPACE: &str = "urn:confed:column:";

static STRINGS: Column = Column { kind: ColumnKind::String, split: None };

/// The header, with `_` for each run of characters other than letters, digits, `_` and `-`.
pub fn column_name(header: &str) -> String {
    let (mut name, mut is_in_run) = (String::new(), false);
    for c in header.trim().nfc() {
        let is_kept = c.is_alphanumeric() || c == '_' || c == '-';
        name.extend(if is_kept { Some(c) } else { (!is_in_run).then_some('_') });
        is_in_run = !is_kept;
    }
    name
}

pub(super) struct Header<'a> {
    record: Record,
    pub fields: Vec<Field<'a>>,
}

pub(super) struct Field<'a> {
    pub iri: String,
    pub column: &'a Column,
    pub has_values: bool,
}

impl Field<'_> {
    pub fn name(&self) -> &str {
        &self.iri[COLUMN_NAMESPACE.len()..]
    }
}

impl<'a> Header<'a> {
    /// A column of row names has no cell in the header.
    pub fn new(record: Record, has_row_names: bool, settings: &'a TableSettings) -> Self {
        let written =
            Vec::from_iter(has_row_names.then(String::new).into_iter().chain(record.cells().map(column_name)));
        let mut taken = HashSet::from_iter(written.iter().cloned());
        // How many columns have had each name so far.
        let mut uses = foldhash::HashMap::<&str, usize>::default();
        let field = |(position, name): (usize, &'_ String)| {
            let count = uses.entry(&written[position]).and_modify(|count| *count += 1).or_insert(1);
            let mut own = match (name.as_str(), *count) {
                ("", _) => format!("column_{}", position + 1),
                (_, 1) => name.clone(),
                (_, count) => format!("{name}_{count}"),
            };
            while own != *name && !taken.insert(own.clone()) {
                own.push('_');
            }
            let column = settings.columns.get(&own).unwrap_or(&STRINGS);
            Field { iri: format!("{COLUMN_NAMESPACE}{own}"), column, has_values: false }
        };
        Self { fields: written.iter().enumerate().map(field).collect(), record }
    }

    /// As in tables that were joined end to end. With one column, it may as well be a value.
    pub fn is_repeated_by(&self, record: &Record) -> bool {
        self.record.filled() > 1 && record.cells().eq(self.record.cells())
    }

    /// About the columns with values that could not have the name of their header, or whose name cannot follow `col:`.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let columns = (1..).zip(&self.fields).skip(self.fields.len() - self.record.len()).zip(self.record.cells());
        let columns = columns.filter(|((_, field), _)| field.has_values);
        let warning = |((number, field), header): ((usize, &Field<'_>), &str)| match column_name(header) {
            name if name == field.name() => (name.starts_with('-') || !name.chars().all(is_name_char))
                .then(|| format!("a query has to name column {number} in full, as <{}>", field.iri)),
            name if name.is_empty() => {
                Some(format!("column {number} has no header, and is named col:{}", field.name()))
            }
            name => Some(format!("column {number} repeats the header {name}, and is named col:{}", field.name())),
        };
        columns.filter_map(warning).take(10)
    }
}
