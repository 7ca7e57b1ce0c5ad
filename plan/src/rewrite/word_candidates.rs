//! A `CONTAINS` or a `REGEX` has a merge look only at the literals whose words fit, if a search has indexed the words.
//!
//! The index has lost case, accents and punctuation, so it finds too many and never too few. The filter stays.

use std::ops::Range;

use confed_sparql::Terms;
use confed_sparql::algebra::{Expr, Function};
use confed_sparql::regex::required_texts;
use confed_store::Term;

/// Searching this many bytes of the index's words takes as long as testing one row.
const BYTES_PER_ROW: usize = 64;
/// With more than one candidate for this many rows, reading them in a row is as quick.
const ROWS_PER_CANDIDATE: usize = 8;

pub(super) struct Candidates {
    /// The ids that the index speaks for.
    pub covered: Vec<Range<u32>>,
    /// Those that may pass, ascending.
    pub ids: Vec<u32>,
}

/// `None` unless the index is quicker than testing so many rows.
pub(super) fn of(condition: &Expr, terms: &Terms, rows: usize) -> Option<Candidates> {
    let (words, covered) = terms.dictionary().words_so_far();
    let texts = (!covered.is_empty()).then(|| needles(condition, terms))??;
    if words.word_bytes() * texts.len() > BYTES_PER_ROW * rows {
        return None;
    }
    let mut ids = Vec::new();
    for text in texts {
        ids.extend(words.containing(&text, rows / ROWS_PER_CANDIDATE - ids.len())?.into_iter().map(|id| id.0));
    }
    ids.sort_unstable();
    ids.dedup();
    Some(Candidates { covered, ids })
}

/// A literal that passes the condition contains one of these, in some case.
fn needles(condition: &Expr, terms: &Terms) -> Option<Vec<String>> {
    let text = |expr: &Expr| match expr {
        Expr::Term(id) if let Term::String(text) | Term::Tagged { value: text, .. } = terms.get(*id)? => Some(text),
        _ => None,
    };
    match condition {
        Expr::Or(choices) => {
            choices.iter().map(|choice| needles(choice, terms)).collect::<Option<Vec<_>>>().map(|all| all.concat())
        }
        Expr::Call(function, arguments) if arguments.first().is_some_and(is_text_of_variable) => match function {
            Function::Contains | Function::StrEnds => Some(vec![text(&arguments[1])?.to_owned()]),
            Function::Regex => required_texts(text(&arguments[1])?, arguments.get(2).map_or(Some(""), text)?),
            _ => None,
        },
        _ => None,
    }
}

fn is_text_of_variable(expr: &Expr) -> bool {
    match expr {
        Expr::Call(Function::Str | Function::LCase | Function::UCase, arguments) => is_text_of_variable(&arguments[0]),
        other => matches!(other, Expr::Var(_)),
    }
}
