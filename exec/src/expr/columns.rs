//! Comparisons and arithmetic on whole columns. A term is parsed once, however many rows have it, and what is worked out
//! on the way gets no id.
//!
//! Invariant: the outcome is that of the general evaluator, which takes each row that this cannot decide.

use confed_sparql::UNBOUND;
use confed_sparql::algebra::{Arithmetic, Comparison, Expr, Function, Slot};
use confed_store::{TermId, TermKind};

use super::compare::is_wanted;
use super::evaluator::{Evaluator, Row};
use super::interner::Interner;
use super::memo::Memo;
use super::number::Number;
use super::scalar::Scalar;
use super::value::Value;
use crate::Batch;
use crate::error::Result;

/// The most terms whose values a thread remembers, and the most whole numbers whose ids it does.
const MAX_PARSED: usize = 1 << 15;
const MAX_NUMBERED: usize = 1 << 12;

impl Evaluator<'_> {
    /// Whether the condition holds for each row. `None` if it is not of a kind that columns help with.
    pub(super) fn truths(&self, condition: &Expr, batch: &Batch) -> Result<Option<Vec<Option<bool>>>> {
        Ok(Some(match condition {
            Expr::Not(operand) => match self.truths(operand, batch)? {
                Some(truths) => truths.into_iter().map(|holds| holds.map(|holds| !holds)).collect(),
                None => return Ok(None),
            },
            Expr::Bound(var) => batch.ids(Slot::Var(*var)).iter().map(|&id| Some(id != UNBOUND.0)).collect(),
            Expr::Call(function, arguments)
                if let (Some(kind), [Expr::Var(var)]) = (tested_kind(function), &arguments[..]) =>
            {
                batch.ids(Slot::Var(*var)).iter().map(|&id| Some(self.terms.kind(TermId(id))? == kind)).collect()
            }
            _ if let Some(truths) = self.text_truths(condition, batch)? => truths,
            Expr::Compare(comparison, operands)
                if *comparison != Comparison::SameTerm
                    && let Some(right) = self.integers(&operands[1], batch)
                    && let Some(left) = self.integers(&operands[0], batch) =>
            {
                left.into_iter()
                    .zip(right)
                    .map(|(left, right)| Some(is_wanted(*comparison, left.cmp(&right))))
                    .collect()
            }
            Expr::Compare(comparison, operands) if operands.iter().all(is_scalar) && !condition.is_volatile() => {
                let (left, right) = (self.scalars(&operands[0], batch)?, self.scalars(&operands[1], batch)?);
                let general = |number| self.truth(condition, Row { batch, number });
                let truths = (0..batch.len())
                    .map(|row| left[row].holds(*comparison, right[row]).unwrap_or_else(|| general(row)));
                truths.collect()
            }
            _ => return Ok(None),
        }))
    }

    pub(super) fn scalars(&self, expr: &Expr, batch: &Batch) -> Result<Vec<Scalar>> {
        Ok(match expr {
            Expr::Var(var) => self.scalars_of(bytemuck::cast_slice(&batch.ids(Slot::Var(*var)))),
            Expr::Term(id) => vec![Scalar::of_term(*id, self.terms.get(*id)); batch.len()],
            _ if let Some(integers) = self.integers(expr, batch) => {
                integers.into_iter().map(|integer| Scalar::Number(Number::Integer(integer.into()))).collect()
            }
            Expr::Arithmetic(operator, operands) if !expr.is_volatile() => {
                self.arithmetic(*operator, operands, batch)?
            }
            _ => self.each_row(expr, batch, |row| Scalar::of_value(self.value(expr, row)))?,
        })
    }

    /// Chains such as `a + b + c` nest to the left, so that side is a loop and no recursion.
    fn arithmetic(&self, operator: Arithmetic, operands: &[Expr; 2], batch: &Batch) -> Result<Vec<Scalar>> {
        let (mut first, mut outer) = (&operands[0], vec![(operator, &operands[1])]);
        while let Expr::Arithmetic(operator, operands) = first {
            outer.push((*operator, &operands[1]));
            first = &operands[0];
        }
        let mut results = self.scalars(first, batch)?;
        for (operator, operand) in outer.into_iter().rev() {
            results
                .iter_mut()
                .zip(self.scalars(operand, batch)?)
                .for_each(|(own, other)| *own = own.combined(operator, other));
            self.budget.check()?;
        }
        Ok(results)
    }

    pub(super) fn scalars_of(&self, ids: &[TermId]) -> Vec<Scalar> {
        let Memo { parsed, misses, .. } = &mut *self.memo.borrow_mut();
        if parsed.len() <= *misses && parsed.len() < MAX_PARSED {
            *parsed = vec![(UNBOUND, Scalar::Error); (4 * parsed.len()).clamp(64, MAX_PARSED)];
        }
        let (mask, mut missing) = (parsed.len() - 1, Vec::new());
        let known = |(row, &id): (usize, &TermId)| match parsed[id.0 as usize & mask] {
            (own, scalar) if own == id => scalar,
            _ if id == UNBOUND => Scalar::Error,
            _ if self.terms.kind(id) != Some(TermKind::Literal) => Scalar::Unique(id),
            _ => {
                missing.push(row);
                Scalar::Other
            }
        };
        let mut scalars = Vec::from_iter(ids.iter().enumerate().map(known));
        let unknown = Vec::from_iter(missing.iter().map(|&row| ids[row]));
        self.terms.visit_all(&unknown, |position, term| {
            let row = missing[position];
            let slot = &mut parsed[ids[row].0 as usize & mask];
            if slot.0 != ids[row] {
                (*slot, *misses) = ((ids[row], Scalar::of_term(ids[row], term)), *misses + 1);
            }
            scalars[row] = slot.1;
        });
        scalars
    }

    /// The number that an expression has in a row, given its scalar there.
    #[inline]
    pub(super) fn number(&self, scalar: Scalar, expr: &Expr, batch: &Batch, number: usize) -> Option<Number> {
        match scalar {
            Scalar::Number(number) => Some(number),
            Scalar::Other if matches!(expr, Expr::Arithmetic(..)) => self.value(expr, Row { batch, number })?.number(),
            _ => None,
        }
    }

    /// The scalars of an expression that gives a new number, or an error, in each row. Such a number has no spelling yet.
    pub(super) fn computed_numbers(&self, expr: &Expr, batch: &Batch) -> Result<Option<Vec<Scalar>>> {
        let scalars = (is_computed(expr) && !expr.is_volatile()).then(|| self.scalars(expr, batch)).transpose()?;
        Ok(scalars.filter(|scalars| scalars.iter().all(|own| matches!(own, Scalar::Number(_) | Scalar::Error))))
    }

    /// The id of each number, or [`UNBOUND`].
    #[inline]
    pub(super) fn ids_of(&self, numbers: impl Iterator<Item = Option<Number>>) -> Vec<TermId> {
        let (numbered, mut others, mut rows) = (&mut self.memo.borrow_mut().numbered, Interner::default(), Vec::new());
        let id = |(row, number): (usize, Option<Number>)| match number {
            Some(number @ Number::Integer(small)) if (0..MAX_NUMBERED as i128).contains(&small) => {
                if numbered.get(small as usize).is_none_or(|&id| id == UNBOUND) {
                    numbered.resize(numbered.len().max(small as usize + 1), UNBOUND);
                    numbered[small as usize] = Value::Number(number).intern(&self.terms);
                }
                numbered[small as usize]
            }
            _ => {
                others.push(number.map(Value::Number), &self.terms);
                rows.push(row);
                UNBOUND
            }
        };
        let mut ids = Vec::from_iter(numbers.enumerate().map(id));
        rows.into_iter().zip(others.finish(&self.terms)).for_each(|(row, id)| ids[row] = id);
        ids
    }
}

fn tested_kind(function: &Function) -> Option<TermKind> {
    match function {
        Function::IsIri => Some(TermKind::Iri),
        Function::IsLiteral => Some(TermKind::Literal),
        Function::IsBlank => Some(TermKind::Blank),
        _ => None,
    }
}

fn is_computed(expr: &Expr) -> bool {
    use Function::{Abs, Ceil, Day, Floor, Hours, Minutes, Month, Round, StrLen, Year};
    matches!(
        expr,
        Expr::Arithmetic(..)
            | Expr::Sign(..)
            | Expr::Call(Abs | Ceil | Floor | Round | StrLen | Year | Month | Day | Hours | Minutes, _)
    )
}

fn is_scalar(expr: &Expr) -> bool {
    matches!(expr, Expr::Var(_) | Expr::Term(_) | Expr::Call(Function::Cast(_), _)) || is_computed(expr)
}
