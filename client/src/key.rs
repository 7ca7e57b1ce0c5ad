//! The keys of a bind join, as they are sent in a `VALUES` clause.

/// One row of `VALUES`.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Key {
    /// A term for each of the variables, in SPARQL's syntax.
    pub text: String,
    /// A server may take a term for that of another key: a typed literal, or one of several spellings.
    pub may_repeat: bool,
    /// A term is the IRI by which Virtuoso names one of its blank nodes.
    pub has_stable_blank: bool,
    pub has_literal: bool,
}

impl Key {
    /// The terms of this key, then those of `next`. The default key has none.
    pub fn followed_by(&self, next: &Key) -> Key {
        let gap = if self.text.is_empty() { "" } else { " " };
        Key {
            text: [&self.text, gap, &next.text].concat(),
            may_repeat: self.may_repeat || next.may_repeat,
            has_stable_blank: self.has_stable_blank || next.has_stable_blank,
            has_literal: self.has_literal || next.has_literal,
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
    /// Whether a server may take two keys for one, and so give its rows twice.
    pub fn may_repeat(&self) -> bool {
        self.rows.iter().any(|key| key.may_repeat)
    }
}
