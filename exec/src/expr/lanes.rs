//! Columns of plain machine values, for the commonest expressions: whole numbers of 64 bits, and text that stays where it is.
//!
//! Each gives `None` for an expression or a batch that it cannot take, and otherwise what the general evaluator would.

use confed_sparql::algebra::{Arithmetic, Expr, Function, Slot};
use confed_store::{Term, TermId};

use super::evaluator::Evaluator;
use super::number::Number;
use super::scalar::Scalar;
use super::strings::find;
use crate::Batch;

/// Longer chains of arithmetic are left to a loop that needs no stack.
const MAX_DEPTH: usize = 32;

/// A string, and whether it has a language.
pub(super) type Str<'a> = (&'a str, bool);

impl Evaluator<'_> {
    /// Each row has a whole number, and none overflows.
    pub(super) fn integers(&self, expr: &Expr, batch: &Batch) -> Option<Vec<i64>> {
        self.integers_within(expr, batch, MAX_DEPTH)
    }

    fn integers_within(&self, expr: &Expr, batch: &Batch, depth: usize) -> Option<Vec<i64>> {
        match expr {
            Expr::Var(var) => self.integers_of(batch.column(*var)?),
            Expr::Term(id) => Some(vec![self.integers_of(&[*id])?[0]; batch.len()]),
            Expr::Arithmetic(operator, operands) => {
                let [left, right] = &**operands;
                let mut results = self.integers_within(left, batch, depth.checked_sub(1)?)?;
                let others = self.integers_within(right, batch, depth - 1)?;
                let fits = match operator {
                    Arithmetic::Add => combine(&mut results, &others, i64::overflowing_add),
                    Arithmetic::Subtract => combine(&mut results, &others, i64::overflowing_sub),
                    Arithmetic::Multiply => combine(&mut results, &others, i64::overflowing_mul),
                    Arithmetic::Divide => false,
                };
                fits.then_some(results)
            }
            Expr::Call(Function::StrLen, arguments) => {
                let length = |text: &str| if text.is_ascii() { text.len() } else { text.chars().count() };
                self.strings(&arguments[0], batch)?.into_iter().map(|string| Some(length(string?.0) as i64)).collect()
            }
            _ => None,
        }
    }

    fn integers_of(&self, ids: &[TermId]) -> Option<Vec<i64>> {
        let integer =
            |scalar| if let Scalar::Number(Number::Integer(own)) = scalar { i64::try_from(own).ok() } else { None };
        // A column that is of no use mostly shows that at once.
        integer(self.scalars_of(ids.get(..1)?)[0])?;
        let (mut integers, mut missing) = (vec![0; ids.len()], Vec::new());
        let memo = self.memo.borrow();
        for (row, (own, &id)) in integers.iter_mut().zip(ids).enumerate() {
            match memo.parsed(id) {
                Some(&scalar) => *own = integer(scalar)?,
                None => missing.push(row),
            }
        }
        drop(memo);
        let parsed = self.scalars_of(&Vec::from_iter(missing.iter().map(|&row| ids[row])));
        for (row, scalar) in missing.into_iter().zip(parsed) {
            integers[row] = integer(scalar)?;
        }
        Some(integers)
    }

    /// A row has `None` if it has no string.
    pub(super) fn strings(&self, expr: &Expr, batch: &Batch) -> Option<Vec<Option<Str<'_>>>> {
        fn string(term: Term<'_>) -> Option<Str<'_>> {
            match term {
                Term::String(value) => Some((value, false)),
                Term::Tagged { value, .. } => Some((value, true)),
                _ => None,
            }
        }
        fn language(term: Term<'_>) -> Option<Str<'_>> {
            let language = if let Term::Tagged { language, .. } = term { language } else { "" };
            term.is_literal().then_some((language, false))
        }
        let (function, arguments) = match expr {
            Expr::Var(_) => return self.parts_of_terms(expr, batch, string),
            Expr::Call(function, arguments) => (function, &arguments[..]),
            _ => return None,
        };
        match (function, arguments) {
            (Function::Str, [var]) => self.parts_of_terms(var, batch, |term| Some((term.text()?, false))),
            (Function::Lang, [var]) => self.parts_of_terms(var, batch, language),
            (Function::StrBefore | Function::StrAfter, [whole, Expr::Term(needle)]) => {
                let Term::String(needle) = self.terms.get(*needle)? else { return None };
                let (mut strings, is_before) = (self.strings(whole, batch)?, *function == Function::StrBefore);
                for own @ &mut (text, is_tagged) in strings.iter_mut().flatten() {
                    let part = |start| if is_before { &text[..start] } else { &text[start + needle.len()..] };
                    *own = find(text, needle).map_or(("", false), |start| (part(start), is_tagged));
                }
                Some(strings)
            }
            _ => None,
        }
    }

    #[inline]
    fn parts_of_terms<'a>(
        &'a self,
        var: &Expr,
        batch: &Batch,
        part: impl Fn(Term<'a>) -> Option<Str<'a>>,
    ) -> Option<Vec<Option<Str<'a>>>> {
        let Expr::Var(var) = var else { return None };
        let mut parts = Vec::with_capacity(batch.len());
        self.terms
            .visit_all(bytemuck::cast_slice(&batch.ids(Slot::Var(*var))), |_, term| parts.push(term.and_then(&part)));
        Some(parts)
    }
}

/// Gives whether all results fit.
#[inline]
fn combine(results: &mut [i64], others: &[i64], operator: impl Fn(i64, i64) -> (i64, bool)) -> bool {
    let mut overflows = false;
    for (own, &other) in results.iter_mut().zip(others) {
        let (result, is_over) = operator(*own, other);
        (*own, overflows) = (result, overflows | is_over);
    }
    !overflows
}
