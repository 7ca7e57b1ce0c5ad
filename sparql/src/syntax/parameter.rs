//! A term that takes the place of a variable.
//!
//! Invariant: it is read by itself, and what was typed never joins the query's text. So it cannot become syntax.

use confed_store::grammar::is_name_char;

use super::namespaces::Namespaces;
use super::tokens::{Cursor, Kind, Token, tokens};

/// A string, `^^` and a datatype.
const MAX_TOKENS: usize = 3;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Parameter {
    /// The variable's, without the `?`.
    pub name: String,
    /// In SPARQL's syntax.
    pub term: String,
}

impl Parameter {
    /// The name may have its `?` or `$`.
    pub fn new(name: &str, term: impl Into<String>) -> Self {
        Self { name: name.strip_prefix(['?', '$']).unwrap_or(name).to_owned(), term: term.into() }
    }

    /// An IRI or a literal, or else why it is neither.
    pub(crate) fn read(&self, namespaces: &Namespaces) -> Result<oxrdf::Term, String> {
        let text = self.term.trim();
        let not_one = || {
            let shown = Token { kind: Kind::String, text, at: 0 }.quoted();
            format!("{shown} is not one term; write an <IRI>, a prefixed name, a number, or a string in quotes")
        };
        let all = Result::<Vec<_>, _>::from_iter(tokens(text).take(MAX_TOKENS)).map_err(|error| error.message)?;
        let is_whole = all.iter().map(|token| token.text.len()).sum::<usize>() == text.len();
        if !is_whole || !all.first().is_some_and(starts_term) {
            return Err(not_one());
        }
        if all[0].kind == Kind::String && namespaces.term(&mut Cursor::new(text, &all[..1])).is_err() {
            return Err(
                "its string has an invalid escape; write a backslash as `\\\\`, and other letters as they are".into()
            );
        }
        let mut cursor = Cursor::new(text, &all);
        let term = namespaces.term(&mut cursor).map_err(|error| error.message)?;
        if cursor.is_at_end() { Ok(term) } else { Err(not_one()) }
    }
}

fn starts_term(token: &Token<'_>) -> bool {
    match token.kind {
        // Beyond ASCII, a token may have characters that a prefixed name may not, such as a space.
        Kind::PrefixedName => token.text.chars().all(|c| c.is_ascii() || is_name_char(c)),
        Kind::Iri | Kind::String | Kind::Number => true,
        _ => token.is_any(&["true", "false"]),
    }
}
