//! The walk over an expression, for each row of a batch.

use std::cell::RefCell;
use std::hint::black_box;
use std::rc::Rc;
use std::sync::{Arc, OnceLock};

use confed_limits::Budget;
use confed_sparql::algebra::{Comparison, Expr, Var};
use confed_sparql::{Terms, UNBOUND};
use confed_store::TermId;
use foldhash::HashMap;
use oxiri::Iri;
use oxsdatatypes::DateTime;

use super::errors::ErrorLog;
use super::interner::Interner;
use super::memo::Memo;
use super::regex::RegexCache;
use super::scalar::Scalar;
use super::value::Value;
use super::{compare, times};
use crate::ExecError;
use crate::batch::{Batch, positions_where};
use crate::row_set::RowSet;

/// Up to this many rows are evaluated as they come.
const FEW_ROWS: usize = 8;

/// One row can take long, so the deadline is looked at this often.
const ROWS_PER_CHECK: usize = 128;

/// A clone shares its state, and has a handle of its own on the [`Terms`].
#[derive(Clone)]
pub(crate) struct Evaluator<'q> {
    pub(super) terms: Terms,
    pub(super) budget: &'q Budget,
    pub(super) base: Option<&'q Iri<String>>,
    pub(super) now: Arc<OnceLock<DateTime>>,
    pub(super) memo: Rc<RefCell<Memo>>,
    pub(super) regexes: Rc<RegexCache<'q>>,
    /// What `BNODE(label)` has given for each row of the batch at hand.
    pub(super) labelled: Rc<RefCell<HashMap<(usize, String), TermId>>>,
}

#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    pub batch: &'a Batch,
    pub number: usize,
}

impl Row<'_> {
    #[inline]
    fn get(self, var: Var) -> TermId {
        self.batch.get(var, self.number)
    }
}

impl<'q> Evaluator<'q> {
    pub fn new(
        terms: &'q Terms,
        budget: &'q Budget,
        base: Option<&'q Iri<String>>,
        now: Arc<OnceLock<DateTime>>,
    ) -> Self {
        Self {
            terms: terms.clone(),
            budget,
            base,
            now,
            memo: Rc::default(),
            regexes: Rc::new(RegexCache::new(budget)),
            labelled: Rc::default(),
        }
    }

    pub fn terms(&self) -> &Terms {
        &self.terms
    }

    /// The rows for which the condition holds.
    pub fn passing(&self, condition: &Expr, batch: &Batch, errors: &ErrorLog) -> Result<Vec<u32>, ExecError> {
        let holds = match self.truths(condition, batch)? {
            Some(holds) => holds,
            None => self.each_row(condition, batch, |row| self.truth(condition, row))?,
        };
        self.note_errors((errors, 0), condition, batch, (0..holds.len()).filter(|&row| holds[row].is_none()));
        self.budget.check()?;
        Ok(positions_where(holds.into_iter().map(|holds| holds == Some(true))))
    }

    /// As [`Self::column`], and notes the errors. Copying an unbound variable is no error.
    pub fn checked_column(
        &self,
        expr: &Expr,
        batch: &Batch,
        errors: (&ErrorLog, usize),
    ) -> Result<Vec<TermId>, ExecError> {
        let values = self.column(expr, batch)?;
        if !matches!(expr, Expr::Var(_)) {
            self.note_errors(errors, expr, batch, (0..values.len()).filter(|&row| values[row] == UNBOUND));
        }
        Ok(values)
    }

    pub fn column(&self, expr: &Expr, batch: &Batch) -> Result<Vec<TermId>, ExecError> {
        match expr {
            Expr::Var(var) => Ok(batch.column(*var).map_or_else(|| vec![UNBOUND; batch.len()], <[TermId]>::to_vec)),
            Expr::Term(id) => Ok(vec![*id; batch.len()]),
            _ if let Some(numbers) = self.computed_numbers(expr, batch)? => {
                Ok(self.ids_of(numbers.into_iter().map(Scalar::number)))
            }
            _ => self.each_case(expr, batch, |cases| {
                let mut interner = Interner::default();
                self.visit_rows(expr, cases, |number| {
                    interner.push(self.value(expr, Row { batch: cases, number }), &self.terms)
                })?;
                Ok(interner.finish(&self.terms))
            }),
        }
    }

    /// The id of each value, or [`UNBOUND`].
    pub(super) fn intern_all<'a>(&self, values: impl Iterator<Item = Option<Value<'a>>>) -> Vec<TermId> {
        let mut interner = Interner::default();
        values.for_each(|value| interner.push(value, &self.terms));
        interner.finish(&self.terms)
    }

    pub fn boolean(&self, value: bool) -> TermId {
        Value::Boolean(value).intern(&self.terms)
    }

    /// Called before each batch of rows that are new solutions.
    pub fn forget_blank_labels(&self) {
        self.labelled.borrow_mut().clear();
    }

    pub(super) fn each_row<T: Copy>(
        &self,
        expr: &Expr,
        batch: &Batch,
        evaluate: impl Fn(Row<'_>) -> T,
    ) -> Result<Vec<T>, ExecError> {
        self.each_case(expr, batch, |cases| {
            let mut results = Vec::with_capacity(cases.len());
            self.visit_rows(expr, cases, |number| results.push(evaluate(Row { batch: cases, number })))?;
            Ok(results)
        })
    }

    /// An expression of one variable is evaluated once for each of its values in the batch.
    fn each_case<T: Copy>(
        &self,
        expr: &Expr,
        batch: &Batch,
        evaluate: impl FnOnce(&Batch) -> Result<Vec<T>, ExecError>,
    ) -> Result<Vec<T>, ExecError> {
        let inputs = Vec::from_iter(expr.inputs().iter());
        if inputs.len() > 1 || batch.len() <= FEW_ROWS || expr.is_volatile() {
            return evaluate(batch);
        }
        let (cases, firsts) = RowSet::new(inputs.len()).insert_all(batch, &inputs);
        let results = evaluate(&batch.gather_if(&firsts, |var| inputs.contains(&var)))?;
        Ok(cases.into_iter().map(|case| results[case as usize]).collect())
    }

    /// Visits the number of each row. The terms that the expression reads are fetched ahead, so their cache misses overlap.
    pub(super) fn visit_rows(&self, expr: &Expr, batch: &Batch, mut visit: impl FnMut(usize)) -> Result<(), ExecError> {
        let inputs = if batch.len() > FEW_ROWS { expr.inputs() } else { Default::default() };
        for start in (0..batch.len()).step_by(ROWS_PER_CHECK) {
            let rows = start..batch.len().min(start + ROWS_PER_CHECK);
            for column in inputs.iter().filter_map(|var| batch.column(var)) {
                self.terms.dictionary().read_keys(&column[rows.clone()], black_box(&mut [""; ROWS_PER_CHECK]));
            }
            rows.for_each(&mut visit);
            self.budget.check()?;
        }
        self.regexes.check()
    }

    /// The effective Boolean value.
    pub(super) fn truth(&self, expr: &Expr, row: Row<'_>) -> Option<bool> {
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

    pub(super) fn value(&self, expr: &Expr, row: Row<'_>) -> Option<Value<'_>> {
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
