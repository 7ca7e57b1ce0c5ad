//! [Expressions](https://www.w3.org/TR/sparql11-query/#expressions), evaluated a column at a time.
//!
//! `None` stands for the standard's type error, which is no failure of the query: a filter drops the row,
//! and `BIND` leaves its variable unbound.
//!
//! Invariant: a term is read as a number or a date only by the operator that needs it to be one, so one that
//! merely passes through keeps its spelling.

mod aggregate;
mod cast;
mod compare;
mod errors;
mod functions;
mod number;
mod patterns;
mod regex_syntax;
mod strings;
mod text_test;
mod times;
mod value;

use std::cell::{OnceCell, RefCell};

pub(crate) use aggregate::Accumulators;
pub(crate) use cast::is_cast;
pub(crate) use compare::SortKey;
use confed_store::TermId;
pub(crate) use errors::{Cause, Errors, Tally};
use foldhash::HashMap;
use oxiri::Iri;
use oxsdatatypes::DateTime;
use patterns::Patterns;
pub(crate) use patterns::is_valid_regex;
use value::Value;

use crate::Error;
use crate::algebra::{Comparison, Expr, Var};
use crate::budget::Budget;
use crate::exec::Batch;
use crate::terms::{Terms, UNBOUND};

/// How many results of an expression over one variable are remembered, by the variable's value.
const MEMO: usize = 512;

/// One row can take long, so the deadline is looked at this often.
const ROWS_PER_CHECK: usize = 128;

pub(crate) struct Evaluator<'q> {
    terms: &'q Terms,
    budget: &'q Budget,
    base: Option<&'q Iri<String>>,
    now: OnceCell<DateTime>,
    patterns: Patterns<'q>,
    /// What `BNODE(label)` has given for each row of the batch at hand.
    labelled: RefCell<HashMap<(usize, String), TermId>>,
}

#[derive(Clone, Copy)]
struct Row<'a> {
    batch: &'a Batch,
    number: usize,
}

impl Row<'_> {
    #[inline]
    fn get(self, var: Var) -> TermId {
        self.batch.get(var, self.number)
    }
}

impl<'q> Evaluator<'q> {
    pub fn new(terms: &'q Terms, budget: &'q Budget, base: Option<&'q Iri<String>>) -> Self {
        Self {
            terms,
            budget,
            base,
            now: OnceCell::new(),
            patterns: Patterns::new(budget),
            labelled: RefCell::default(),
        }
    }

    /// The rows for which the condition holds.
    pub fn passing(&self, condition: &Expr, batch: &Batch, errors: &Errors) -> Result<Vec<u32>, Error> {
        let general = |row: Row<'_>| self.truth(condition, row);
        let holds = match self.text_test(condition).and_then(|test| Some((batch.column(test.var)?, test))) {
            Some((column, mut test)) => {
                let mut holds = Vec::with_capacity(column.len());
                for ids in column.chunks(ROWS_PER_CHECK) {
                    // Looking the terms up first lets the cache misses overlap.
                    for term in ids.iter().map(|&id| self.terms.get(id)).collect::<Vec<_>>() {
                        let quick = term.and_then(|term| test.holds(term));
                        holds.push(quick.or_else(|| general(Row { batch, number: holds.len() })));
                    }
                    self.budget.check()?;
                }
                holds
            }
            None => self.each_row(condition, batch, general)?,
        };
        self.note_errors((errors, 0), condition, batch, (0..holds.len()).filter(|&row| holds[row].is_none()));
        Ok((0..).zip(holds).filter(|(_, holds)| *holds == Some(true)).map(|(row, _)| row).collect())
    }

    /// As [`Self::column`], and notes the errors. To copy an unbound variable is none.
    pub fn checked_column(&self, expr: &Expr, batch: &Batch, errors: (&Errors, usize)) -> Result<Vec<TermId>, Error> {
        let values = self.column(expr, batch)?;
        if !matches!(expr, Expr::Var(_)) {
            self.note_errors(errors, expr, batch, (0..values.len()).filter(|&row| values[row] == UNBOUND));
        }
        Ok(values)
    }

    pub fn column(&self, expr: &Expr, batch: &Batch) -> Result<Vec<TermId>, Error> {
        match expr {
            Expr::Var(var) => Ok(batch.column(*var).map_or_else(|| vec![UNBOUND; batch.len()], <[TermId]>::to_vec)),
            Expr::Term(id) => Ok(vec![*id; batch.len()]),
            _ => self
                .each_row(expr, batch, |row| self.value(expr, row).map_or(UNBOUND, |value| value.intern(self.terms))),
        }
    }

    pub fn boolean(&self, value: bool) -> TermId {
        Value::Boolean(value).intern(self.terms)
    }

    /// Called before each batch of rows that are new solutions.
    pub fn forget_blank_labels(&self) {
        self.labelled.borrow_mut().clear();
    }

    fn each_row<T: Copy>(&self, expr: &Expr, batch: &Batch, evaluate: impl Fn(Row<'_>) -> T) -> Result<Vec<T>, Error> {
        let inputs = expr.inputs();
        let mut vars = inputs.iter();
        let only = vars.next().filter(|_| vars.next().is_none() && batch.len() > 8 && !expr.is_volatile());
        let keys = only.and_then(|var| batch.column(var));
        let mut memo = vec![None; keys.map_or(0, |_| MEMO)];
        let mut results = Vec::with_capacity(batch.len());
        for number in 0..batch.len() {
            if number % ROWS_PER_CHECK == ROWS_PER_CHECK - 1 {
                self.budget.check()?;
            }
            let row = Row { batch, number };
            results.push(match keys.map(|keys| (keys[number], &mut memo[keys[number].0 as usize % MEMO])) {
                Some((key, Some((known, result)))) if key == *known => *result,
                Some((key, slot)) => slot.insert((key, evaluate(row))).1,
                None => evaluate(row),
            });
        }
        self.patterns.check().and_then(|()| self.budget.check()).map(|()| results)
    }

    /// The effective Boolean value.
    fn truth(&self, expr: &Expr, row: Row<'_>) -> Option<bool> {
        match expr {
            Expr::Bound(var) => Some(row.get(*var) != UNBOUND),
            Expr::Not(operand) => self.truth(operand, row).map(|holds| !holds),
            Expr::Or(operands) => any(operands.iter().map(|operand| self.truth(operand, row))),
            Expr::And(operands) => {
                any(operands.iter().map(|operand| self.truth(operand, row).map(|holds| !holds))).map(|fails| !fails)
            }
            Expr::Compare(comparison, operands) => {
                compare::holds(*comparison, &self.value(&operands[0], row)?, &self.value(&operands[1], row)?)
            }
            Expr::In(needle, choices) => {
                let needle = self.value(needle, row);
                any(choices
                    .iter()
                    .map(|choice| compare::holds(Comparison::Equal, needle.as_ref()?, &self.value(choice, row)?)))
            }
            _ => self.value(expr, row)?.truth(),
        }
    }

    fn value(&self, expr: &Expr, row: Row<'_>) -> Option<Value<'q>> {
        match expr {
            Expr::Var(var) | Expr::Exists { outcome: var, .. } => self.terms.get(row.get(*var)).map(Value::from),
            Expr::Shortest(call) => self.terms.get(row.get(call.outcome)).map(Value::from),
            Expr::Term(id) => self.terms.get(*id).map(Value::from),
            Expr::Arithmetic(operator, operands) => {
                let (a, b) = (self.value(&operands[0], row)?, self.value(&operands[1], row)?);
                match a.number().zip(b.number()) {
                    Some((a, b)) => a.combined(*operator, b).map(Value::Number),
                    None => times::combined(*operator, &a, &b),
                }
            }
            Expr::Sign(is_minus, operand) => {
                let number = self.value(operand, row)?.number()?;
                if *is_minus { number.negated() } else { Some(number) }.map(Value::Number)
            }
            Expr::If(operands) => self.value(&operands[if self.truth(&operands[0], row)? { 1 } else { 2 }], row),
            Expr::Coalesce(choices) => choices.iter().find_map(|choice| self.value(choice, row)),
            Expr::Call(function, arguments) => self.call(function, arguments, row),
            Expr::Bound(_) | Expr::Not(_) | Expr::Or(_) | Expr::And(_) | Expr::Compare(..) | Expr::In(..) => {
                self.truth(expr, row).map(Value::Boolean)
            }
        }
    }
}

/// `||`: one true operand outweighs the errors of others.
fn any(operands: impl Iterator<Item = Option<bool>>) -> Option<bool> {
    let mut otherwise = Some(false);
    for operand in operands {
        match operand {
            Some(true) => return operand,
            Some(false) => {}
            None => otherwise = None,
        }
    }
    otherwise
}
