//! Counts the rows for which an expression was an error, and finds the cause of the first.

use std::cell::RefCell;
use std::collections::BTreeMap;

use confed_store::TermId;
use spargebra::algebra::Function;

use super::value::Value;
use super::{Evaluator, Row};
use crate::algebra::{Expr, Var};
use crate::exec::Batch;

/// The errors of one step of a plan, by the position of each expression in it.
#[derive(Debug, Default)]
pub(crate) struct Errors(RefCell<BTreeMap<usize, Tally>>);

#[derive(Clone, Debug)]
pub(crate) struct Tally {
    pub rows: u64,
    pub cause: Cause,
}

#[derive(Clone, Debug)]
pub(crate) enum Cause {
    Unbound(Var),
    /// This part of the expression does not take these values.
    Operands(Expr, Vec<TermId>),
    /// With its flags, if it has any.
    InvalidRegex(Vec<TermId>),
    NoTruthValue(TermId),
    /// An aggregate cannot add this to what it has.
    Summand(TermId),
}

impl Errors {
    /// `cause` is asked for the first only. Without one, the rows do not count as errors.
    pub fn add(&self, position: usize, rows: u64, cause: impl FnOnce() -> Option<Cause>) {
        let mut tallies = self.0.borrow_mut();
        if let Some(tally) = tallies.get_mut(&position) {
            tally.rows = tally.rows.saturating_add(rows);
        } else if let Some(cause) = cause() {
            tallies.insert(position, Tally { rows, cause });
        }
    }

    pub fn tallies(&self) -> BTreeMap<usize, Tally> {
        self.0.borrow().clone()
    }
}

impl Evaluator<'_> {
    /// Notes the `failed` rows of a batch.
    pub fn note_errors(
        &self,
        (errors, position): (&Errors, usize),
        expr: &Expr,
        batch: &Batch,
        mut failed: impl Iterator<Item = usize>,
    ) {
        let Some(first) = failed.next() else { return };
        let rows = failed.fold(batch.weight_of(first), |rows, row| rows.saturating_add(batch.weight_of(row)));
        errors.add(position, rows, || self.cause(expr, batch, first));
    }

    /// Why the expression has no value, or no truth value, for this row. `None` if it only found no path.
    pub fn cause(&self, expr: &Expr, batch: &Batch, number: usize) -> Option<Cause> {
        let row = Row { batch, number };
        if let Some(value) = self.value(expr, row) {
            return value.truth().is_none().then(|| Cause::NoTruthValue(value.intern(self.terms)));
        }
        let (operands, lacks_truth) = (expr.operands(), |operand: &&Expr| self.truth(operand, row).is_none());
        let failed = match expr {
            Expr::Var(var) => return Some(Cause::Unbound(*var)),
            Expr::Shortest(_) => return None,
            Expr::Or(_) | Expr::And(_) | Expr::Not(_) => operands.clone().find(lacks_truth),
            Expr::If(parts) => Some(&parts[self.truth(&parts[0], row).map_or(0, |holds| if holds { 1 } else { 2 })]),
            _ => operands.clone().find(|operand| self.value(operand, row).is_none()),
        };
        if let Some(operand) = failed {
            return self.cause(operand, batch, number);
        }
        let values: Vec<Value<'_>> = operands.filter_map(|operand| self.value(operand, row)).collect();
        let ids = |values: &mut dyn Iterator<Item = &Value<'_>>| values.map(|value| value.intern(self.terms)).collect();
        if let Expr::Call(function @ (Function::Regex | Function::Replace), _) = expr {
            let (pattern, flags) = (values.get(1)?, values.get(if *function == Function::Regex { 2 } else { 3 }));
            let texts =
                pattern.clone().into_plain().zip(flags.map_or(Some("".into()), |flags| flags.clone().into_plain()));
            if texts.is_some_and(|(pattern, flags)| self.patterns.get(&pattern, &flags).is_none()) {
                return Some(Cause::InvalidRegex(ids(&mut [pattern].into_iter().chain(flags))));
            }
        }
        Some(Cause::Operands(expr.clone(), ids(&mut values.iter())))
    }
}
