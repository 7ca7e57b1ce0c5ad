//! The commonest filters, those that test one variable's text against a constant, run over a column at once.
//!
//! The constant is compiled once, and no value is built for a row. Invariant: the outcome is that of the general
//! evaluator, which takes every row that is not plainly a string, an IRI or a literal of the right kind.

use std::rc::Rc;

use confed_sparql::algebra::{Comparison, Expr, Function, Var};
use confed_store::Term;
use memchr::memmem::Finder;

use super::Evaluator;
use super::regex::CompiledRegex;
use super::strings::language_matches;

pub(super) struct TextTest<'a> {
    pub var: Var,
    part: TermPart,
    case: Option<Case>,
    test: Test<'a>,
    is_negated: bool,
    buffer: String,
}

/// What is read of the variable's term.
#[derive(Clone, Copy)]
enum TermPart {
    String,
    Str,
    Lang,
}

#[derive(Clone, Copy)]
enum Case {
    Lower,
    Upper,
}

enum Test<'a> {
    Contains(Box<Finder<'a>>),
    Starts(&'a str),
    Ends(&'a str),
    Equals(&'a str),
    Language(&'a str),
    FragmentRows(Rc<CompiledRegex>),
}

impl Evaluator<'_> {
    pub(super) fn text_test(&self, condition: &Expr) -> Option<TextTest<'_>> {
        let constant = |expr: &Expr| match expr {
            Expr::Term(id) => {
                if let Term::String(text) = self.terms.get(*id)? {
                    Some(text)
                } else {
                    None
                }
            }
            _ => None,
        };
        let (is_negated, condition) =
            if let Expr::Not(inner) = condition { (true, &**inner) } else { (false, condition) };
        let (subject, test) = match condition {
            Expr::Compare(Comparison::Equal, operands) => (&operands[0], Test::Equals(constant(&operands[1])?)),
            Expr::Call(function, arguments) => {
                let text = constant(arguments.get(1)?)?;
                let test = match function {
                    Function::Contains => Test::Contains(Box::new(Finder::new(text))),
                    Function::StrStarts => Test::Starts(text),
                    Function::StrEnds => Test::Ends(text),
                    Function::LangMatches => Test::Language(text),
                    Function::Regex => {
                        Test::FragmentRows(self.regexes.get(text, arguments.get(2).map_or(Some(""), constant)?)?)
                    }
                    _ => return None,
                };
                (&arguments[0], test)
            }
            _ => return None,
        };
        let (case, subject) = match subject {
            Expr::Call(Function::LCase, arguments) => (Some(Case::Lower), &arguments[0]),
            Expr::Call(Function::UCase, arguments) => (Some(Case::Upper), &arguments[0]),
            _ => (None, subject),
        };
        let (part, subject) = match subject {
            Expr::Call(Function::Str, arguments) => (TermPart::Str, &arguments[0]),
            Expr::Call(Function::Lang, arguments) => (TermPart::Lang, &arguments[0]),
            _ => (TermPart::String, subject),
        };
        let Expr::Var(var) = *subject else { return None };
        Some(TextTest { var, part, case, test, is_negated, buffer: String::new() })
    }
}

impl TextTest<'_> {
    /// `None` leaves the term to the general evaluator.
    #[inline]
    pub fn holds(&mut self, term: Term<'_>) -> Option<bool> {
        let takes_tagged = !matches!(self.test, Test::Equals(_) | Test::Language(_));
        let mut text = match (self.part, term) {
            (TermPart::String, Term::String(value)) => value,
            (TermPart::String, Term::Tagged { value, .. }) if takes_tagged => value,
            (TermPart::Str, _) => term.text()?,
            (TermPart::Lang, Term::Tagged { language, .. }) => language,
            (TermPart::Lang, Term::String(_) | Term::Typed { .. }) => "",
            _ => return None,
        };
        if let Some(case) = self.case {
            // Beyond ASCII, a letter's other case depends on its neighbours.
            text.is_ascii().then(|| text.clone_into(&mut self.buffer))?;
            match case {
                Case::Lower => self.buffer.make_ascii_lowercase(),
                Case::Upper => self.buffer.make_ascii_uppercase(),
            }
            text = &self.buffer;
        }
        let holds = match &self.test {
            Test::Contains(finder) => finder.find(text.as_bytes()).is_some(),
            Test::Starts(start) => text.starts_with(start),
            Test::Ends(end) => text.ends_with(end),
            Test::Equals(other) => text == *other,
            Test::Language(range) => language_matches(text.as_bytes(), range.as_bytes()),
            Test::FragmentRows(pattern) => pattern.is_match(text),
        };
        Some(holds != self.is_negated)
    }
}
