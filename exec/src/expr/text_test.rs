//! The commonest filters, those that test a text against a constant, run over a column at once.
//!
//! The constant is compiled once, and no value is built for a row. Invariant: the outcome is that of the general
//! evaluator, which takes every row that is not plainly a string of the right kind.

use std::rc::Rc;

use confed_limits::Budget;
use confed_sparql::algebra::{Comparison, Expr, Function};
use confed_store::Term;
use memchr::memmem::Finder;

use super::evaluator::{Evaluator, Row};
use super::regex::CompiledRegex;
use super::strings::language_matches;
use crate::Batch;
use crate::error::Result;

/// The texts that are looked at together: at most so many, and about so many bytes of them.
const ROWS_AT_ONCE: usize = 256;
const BYTES_AT_ONCE: usize = 1 << 16;

enum Test<'a> {
    Contains(Box<Finder<'a>>),
    Starts(&'a str),
    Ends(&'a str),
    Equals(&'a str),
    Language(&'a str),
    Regex(Rc<CompiledRegex>, &'a Budget),
}

impl Evaluator<'_> {
    /// Whether the condition holds for each row. `None` if it is no such test.
    pub(super) fn text_truths(&self, condition: &Expr, batch: &Batch) -> Result<Option<Vec<Option<bool>>>> {
        let Some((subject, test)) = self.text_test(condition) else { return Ok(None) };
        let (case, subject): (Option<fn(&mut str)>, _) = match subject {
            Expr::Call(Function::LCase, arguments) => (Some(str::make_ascii_lowercase), &arguments[0]),
            Expr::Call(Function::UCase, arguments) => (Some(str::make_ascii_uppercase), &arguments[0]),
            _ => (None, subject),
        };
        let Some(strings) = self.strings(subject, batch) else { return Ok(None) };
        let takes_tagged = !matches!(test, Test::Equals(_) | Test::Language(_));
        let (mut truths, mut texts) = (vec![None; batch.len()], Texts::default());
        for (row, string) in strings.iter().enumerate() {
            // Beyond ASCII, a letter's other case depends on its neighbours.
            match string.filter(|(text, is_tagged)| (takes_tagged || !is_tagged) && (case.is_none() || text.is_ascii()))
            {
                Some((text, _))
                    if text.len() < BYTES_AT_ONCE && (case.is_some() || matches!(test, Test::Contains(_))) =>
                {
                    texts.push(row, text)
                }
                Some((text, _)) if case.is_none() => truths[row] = Some(test.holds(text)),
                _ => truths[row] = self.truth(condition, Row { batch, number: row }),
            }
            if row % ROWS_AT_ONCE == ROWS_AT_ONCE - 1 || texts.all.len() >= BYTES_AT_ONCE || row == batch.len() - 1 {
                case.inspect(|change| change(&mut texts.all));
                texts.test(&test, &mut truths);
                self.budget.check()?;
            }
        }
        self.regexes.check()?;
        Ok(Some(truths))
    }

    /// With the expression whose text it tests.
    fn text_test<'e>(&self, condition: &'e Expr) -> Option<(&'e Expr, Test<'_>)> {
        let constant = |expr: &Expr| match expr {
            Expr::Term(id) if let Term::String(text) = self.terms.get(*id)? => Some(text),
            _ => None,
        };
        match condition {
            Expr::Compare(Comparison::Equal, operands) => Some((&operands[0], Test::Equals(constant(&operands[1])?))),
            Expr::Call(function, arguments) => {
                let text = constant(arguments.get(1)?)?;
                let test = match function {
                    Function::Contains => Test::Contains(Box::new(Finder::new(text))),
                    Function::StrStarts => Test::Starts(text),
                    Function::StrEnds => Test::Ends(text),
                    Function::LangMatches => Test::Language(text),
                    Function::Regex => {
                        Test::Regex(self.regexes.get(text, arguments.get(2).map_or(Some(""), constant)?)?, self.budget)
                    }
                    _ => return None,
                };
                Some((&arguments[0], test))
            }
            _ => None,
        }
    }
}

impl Test<'_> {
    #[inline]
    fn holds(&self, text: &str) -> bool {
        match self {
            Self::Contains(finder) => finder.find(text.as_bytes()).is_some(),
            Self::Starts(start) => text.starts_with(start),
            Self::Ends(end) => text.ends_with(end),
            Self::Equals(other) => text == *other,
            Self::Language(range) => language_matches(text.as_bytes(), range.as_bytes()),
            Self::Regex(pattern, budget) => pattern.is_match(text, budget),
        }
    }
}

/// The texts of some rows end to end. Vector instructions change their case, or search them, many times as fast as they
/// would each short one by itself.
#[derive(Default)]
struct Texts {
    all: String,
    /// Each row, with where its text ends.
    ends: Vec<(usize, usize)>,
}

impl Texts {
    #[inline]
    fn push(&mut self, row: usize, text: &str) {
        self.all.push_str(text);
        self.ends.push((row, self.all.len()));
    }

    /// Sets the truth of each of its rows, and forgets them.
    fn test(&mut self, test: &Test<'_>, truths: &mut [Option<bool>]) {
        let (mut start, mut next_match) = (0, None);
        for (row, end) in self.ends.drain(..) {
            truths[row] = Some(match test {
                Test::Contains(finder) => {
                    let search = || finder.find(&self.all.as_bytes()[start..]).map_or(usize::MAX, |at| start + at);
                    let found = *next_match.insert(next_match.filter(|&at| at >= start).unwrap_or_else(search));
                    found.saturating_add(finder.needle().len()) <= end
                }
                _ => test.holds(&self.all[start..end]),
            });
            start = end;
        }
        self.all.clear();
    }
}
