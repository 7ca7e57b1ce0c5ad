//! Tests of `LANG`. confed keeps tags in lower case, and people test them as their files spell them, as in `"en-GB"`.

use confed_store::Term;

use super::lowering::Lowering;
use crate::algebra::{Expr, Function};

impl Lowering<'_> {
    /// If `expr` tests a `LANG` against other text, makes the letter case of that text irrelevant.
    pub(super) fn ignore_case_of_language(&self, expr: &mut Expr) {
        use Function::{Contains, Regex, StrEnds, StrStarts};
        match expr {
            Expr::Compare(comparison, sides) if comparison.is_equality() => match &mut **sides {
                [tag, other] | [other, tag] if is_language(tag) => self.lower_case(other),
                _ => {}
            },
            Expr::In(tag, choices) if is_language(tag) => choices.iter_mut().for_each(|choice| self.lower_case(choice)),
            Expr::Call(Contains | StrStarts | StrEnds, arguments) if is_language(&arguments[0]) => {
                self.lower_case(&mut arguments[1])
            }
            Expr::Call(Regex, arguments) if arguments.len() == 2 && is_language(&arguments[0]) => {
                arguments.push(Expr::Term(self.terms.intern(Term::String("i"))))
            }
            _ => {}
        }
    }

    fn lower_case(&self, expr: &mut Expr) {
        match expr {
            Expr::Term(id) if let Some(Term::String(text)) = self.terms.get(*id) => {
                *id = self.terms.intern(Term::String(&text.to_ascii_lowercase()))
            }
            // What is no string stays as it is, so that the test is false and no error.
            Expr::Var(_) => *expr = Expr::Coalesce(vec![Expr::Call(Function::LCase, vec![expr.clone()]), expr.clone()]),
            _ => {}
        }
    }
}

fn is_language(expr: &Expr) -> bool {
    match expr {
        Expr::Call(Function::Str, inner) => is_language(&inner[0]),
        other => matches!(other, Expr::Call(Function::Lang, _)),
    }
}
