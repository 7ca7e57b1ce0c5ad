//! The keys of a bind join, as they are sent in a `VALUES` clause.

/// One row of `VALUES`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Key {
    /// A term for each of the variables, in SPARQL's syntax.
    pub text: String,
    /// A term is written with `^^`.
    pub has_typed_literal: bool,
    /// A term is the IRI by which Virtuoso names one of its blank nodes.
    pub has_stable_blank: bool,
}

impl Key {
    /// The terms of this key, then those of `next`. The default key has none.
    pub fn followed_by(&self, next: &Key) -> Key {
        let gap = if self.text.is_empty() { "" } else { " " };
        Key {
            text: [&self.text, gap, &next.text].concat(),
            has_typed_literal: self.has_typed_literal || next.has_typed_literal,
            has_stable_blank: self.has_stable_blank || next.has_stable_blank,
        }
    }
}

/// A whole `VALUES` clause, which may be sent in several batches.
#[derive(Clone, Debug, Default)]
pub struct Keys {
    /// Without the `?`.
    pub variables: Vec<String>,
    pub rows: Vec<Key>,
}

impl Keys {
    /// If so, a server may take two keys for one value, and then gives its rows twice.
    pub fn has_typed_literals(&self) -> bool {
        self.rows.iter().any(|key| key.has_typed_literal)
    }
}
