//! Finds out why an expression was an error for a row.

use confed_sparql::algebra::{Expr, Function};

use super::errors::{Cause, ErrorLog};
use super::evaluator::{Evaluator, Row};
use super::value::Value;
use crate::Batch;

impl Evaluator<'_> {
    /// Notes the `failed` rows of a batch.
    pub fn note_errors(
        &self,
        (errors, position): (&ErrorLog, usize),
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
            return value.truth().is_none().then(|| Cause::NoTruthValue(value.intern(&self.terms)));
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
        let ids =
            |values: &mut dyn Iterator<Item = &Value<'_>>| values.map(|value| value.intern(&self.terms)).collect();
        if let Expr::Call(function @ (Function::Regex | Function::Replace), _) = expr {
            let (pattern, flags) = (values.get(1)?, values.get(if *function == Function::Regex { 2 } else { 3 }));
            let texts =
                pattern.clone().into_plain().zip(flags.map_or(Some("".into()), |flags| flags.clone().into_plain()));
            if texts.is_some_and(|(pattern, flags)| self.regexes.get(&pattern, &flags).is_none()) {
                return Some(Cause::InvalidRegex(ids(&mut [pattern].into_iter().chain(flags))));
            }
        }
        Some(Cause::Operands(expr.clone(), ids(&mut values.iter())))
    }
}
