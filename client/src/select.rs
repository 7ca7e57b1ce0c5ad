//! A SELECT, and its text: whole, for a batch of its keys, or for one page. This module does no I/O.

use crate::{Key, Keys, syntax};

/// `SELECT [DISTINCT] variables { VALUES keys pattern } [LIMIT limit]`
#[derive(Clone, Debug, Default)]
pub struct Select {
    /// Without the `?`.
    pub variables: Vec<String>,
    /// The other variables that are in scope in the pattern. A variable that the client adds avoids these names.
    pub hidden: Vec<String>,
    pub distinct: bool,
    /// Its rows differ even without `distinct`.
    pub is_set: bool,
    pub counting: Option<Counting>,
    pub keys: Option<Keys>,
    /// Puts the keys in a subquery. Otherwise Virtuoso takes IRIs for objects as a filter, and scans for each. With
    /// literals it is the other way round, so these stay outside.
    pub wraps_keys: bool,
    pub pattern: String,
    /// The caller needs no more rows than this, and any will do. With many keys it may get more.
    pub limit: Option<usize>,
    /// What relative IRIs that the pattern computes resolve against.
    pub base: Option<String>,
    /// Few rows are expected, so it may share a request with others.
    pub is_small: bool,
    /// The position of a variable that is expected to have many IRIs for each row of the others, and nothing else. If
    /// there is one, duplicates do no harm even under `distinct`.
    pub packable: Option<usize>,
    /// Asking twice may give different rows, so its answer is never reused.
    pub is_volatile: bool,
}

/// Gives each row once, with the number of its solutions in one more column.
#[derive(Clone, Debug, Default)]
pub struct Counting {
    /// If there are any, solutions that agree on these variables as well count as one.
    pub distinct_with: Option<Vec<String>>,
}

impl Select {
    /// Whether a key names a blank node by a label that the server gave earlier.
    pub fn has_stable_blanks(&self) -> bool {
        self.keys.iter().flat_map(|keys| &keys.rows).any(|key| key.has_stable_blank)
    }

    pub fn new(variables: &[&str], pattern: impl Into<String>) -> Self {
        let variables = variables.iter().map(|&variable| variable.to_owned()).collect();
        Self { variables, pattern: pattern.into(), ..Self::default() }
    }

    /// Sets [`Self::hidden`].
    pub fn hiding(self, hidden: &[&str]) -> Self {
        Self { hidden: hidden.iter().map(|&variable| variable.to_owned()).collect(), ..self }
    }

    /// The query in one piece, before any batching or paging.
    pub fn text(&self) -> String {
        self.with_base(self.batch(self.keys.as_ref().map_or(&[], |keys| &keys.rows)).plain())
    }

    pub(crate) fn batch<'a>(&'a self, keys: &'a [Key]) -> KeyedSelect<'a> {
        KeyedSelect { select: self, keys }
    }

    pub(crate) fn with_base(&self, query: String) -> String {
        match self.base.as_deref().and_then(syntax::iri) {
            Some(base) => format!("BASE {base} {query}"),
            None => query,
        }
    }

    pub(crate) fn columns(&self) -> Vec<String> {
        self.variables.iter().cloned().chain(self.counting.as_ref().map(|_| self.unused("count"))).collect()
    }

    /// A variable's name that is not in scope in the pattern or its keys.
    pub(crate) fn unused(&self, stem: &str) -> String {
        let of_keys = self.keys.as_ref().map_or(&[][..], |keys| &keys.variables);
        let of_counting = self.counting.as_ref().and_then(|counting| counting.distinct_with.as_deref());
        let in_scope = [&self.variables, &self.hidden, of_keys, of_counting.unwrap_or_default()];
        let mut name = stem.to_owned();
        while in_scope.iter().any(|names| names.contains(&name)) {
            name.push('_');
        }
        name
    }
}

/// A [`Select`] with some of its keys.
#[derive(Clone, Copy)]
pub(crate) struct KeyedSelect<'a> {
    pub select: &'a Select,
    keys: &'a [Key],
}

impl KeyedSelect<'_> {
    /// Never empty, because servers differ on `SELECT *` without variables.
    fn projection(self) -> String {
        let columns = self.select.columns();
        match columns.is_empty() {
            true => format!("?{}", self.select.unused("none")),
            false => format!("?{}", columns.join(" ?")),
        }
    }

    /// Virtuoso finds nothing for one of its blank nodes if that is the only key, so a dummy key is added.
    fn values(self, variables: &[String]) -> String {
        let is_lone_blank = matches!(self.keys, [only] if only.has_stable_blank);
        let dummy = is_lone_blank.then(|| vec![syntax::NOTHING; variables.len()].join(" "));
        let rows: Vec<&str> = self.keys.iter().map(|key| key.text.as_str()).chain(dummy.as_deref()).collect();
        match variables {
            [variable] if self.select.wraps_keys && !self.keys.iter().any(|key| key.has_literal) => {
                format!("{{ SELECT ?{variable} {{ VALUES ?{variable} {{ {} }} }} }} ", rows.join(" "))
            }
            [variable] => format!("VALUES ?{variable} {{ {} }} ", rows.join(" ")),
            _ => format!("VALUES (?{}) {{ ({}) }} ", variables.join(" ?"), rows.join(") (")),
        }
    }

    /// The keys and the pattern, in braces.
    pub fn group(self) -> String {
        let values = self.select.keys.as_ref().map_or(String::new(), |keys| self.values(&keys.variables));
        format!("{{ {values}{} }}", self.select.pattern)
    }

    fn unlimited(self) -> String {
        let distinct = if self.select.distinct { "DISTINCT " } else { "" };
        let group = self.group();
        let Some(Counting { distinct_with }) = &self.select.counting else {
            return format!("SELECT {distinct}{} {group}", self.projection());
        };
        let listed = |names: &[String]| names.iter().map(|name| format!(" ?{name}")).collect::<String>();
        let (keys, count) = (listed(&self.select.variables), self.select.unused("count"));
        let group = match distinct_with {
            Some(others) => format!("{{ SELECT DISTINCT{keys}{} {group} }}", listed(others)),
            None => group,
        };
        format!("SELECT{keys} (COUNT(*) AS ?{count}) {group}{}{keys}", if keys.is_empty() { "" } else { " GROUP BY" })
    }

    pub fn plain(self) -> String {
        self.unlimited() + &self.select.limit.map_or(String::new(), |limit| format!(" LIMIT {limit}"))
    }

    pub fn slice(self, offset: usize, limit: usize) -> String {
        format!("{} OFFSET {offset} LIMIT {limit}", self.unlimited())
    }

    /// Sorts inside and slices outside, since Virtuoso will not sort and slice past its cap in one step.
    pub fn sorted_slice(self, offset: usize, limit: usize) -> String {
        let variables = self.projection();
        format!(
            "SELECT {variables} {{ {{ {} ORDER BY {variables} }} }} OFFSET {offset} LIMIT {limit}",
            self.unlimited()
        )
    }
}
