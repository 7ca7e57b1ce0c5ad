//! Rows that an expression's error dropped, or left without a value.

use confed_store::TermId;
use confed_store::wording::counted;
use spargebra::algebra::AggregateFunction::{Avg, GroupConcat, Sum};

use crate::Prepared;
use crate::algebra::{Aggregate, Expr, written_name};
use crate::expr::{Cause, Tally};
use crate::plan::{Op, Step};
use crate::speller::{Speller, list};

/// In characters. A header has no room for a long literal, and the cause comes after it.
const LONGEST_PART: usize = 160;

impl Prepared {
    pub(super) fn expression_errors(&self) -> Vec<String> {
        let mut failures = Vec::new();
        gather(&self.plan, &mut failures);
        if failures.is_empty() {
            return Vec::new();
        }
        let speller = self.speller();
        let hint = |(op, position, Tally { rows, cause }): (&Op, usize, Tally)| {
            let (rows, expr) = (counted(rows, "row"), |expr| short(speller.expr(expr)));
            let effect = match op {
                Op::Filter(condition) => format!("FILTER {} dropped {rows}", expr(condition)),
                Op::Extend(assignments) => {
                    let (var, value) = &assignments[position];
                    match written_name(&self.names, *var) {
                        Some(name) => format!("{} left ?{name} unbound in {rows}", expr(value)),
                        None => format!("{} had no value for {rows}", expr(value)),
                    }
                }
                Op::Select { modifiers, .. } => {
                    format!("ORDER BY {} had no value for {rows}", expr(&modifiers.order[position].0))
                }
                Op::Group { aggregates, .. } => match &aggregates[position] {
                    (var, Aggregate::Of { function: Sum | Avg | GroupConcat { .. }, .. }) => {
                        format!("{} is unbound for the groups of {rows}", short(speller.var(*var)))
                    }
                    (var, _) => format!("{} passed over {rows}", short(speller.var(*var))),
                },
                _ => return None,
            };
            Some(format!("{effect} because of an error: {}", explained(&cause, &speller)))
        };
        // A value that an aggregate left unbound is that aggregate's error.
        failures.retain(|(.., tally)| !matches!(tally.cause, Cause::Unbound(var) if speller.is_aggregate(var)));
        failures.into_iter().filter_map(hint).collect()
    }
}

fn gather<'a>(plan: &'a [Step], failures: &mut Vec<(&'a Op, usize, Tally)>) {
    for step in plan {
        step.op.plans().iter().for_each(|plan| gather(plan, failures));
        failures.extend(step.errors.tallies().into_iter().map(|(position, tally)| (&step.op, position, tally)));
    }
}

fn explained(cause: &Cause, speller: &Speller<'_>) -> String {
    let terms = |ids: &[TermId], separator| list(ids.iter().take(4), separator, |&id| short(speller.term(id)));
    match cause {
        Cause::Unbound(var) => format!("{} is unbound", speller.var(*var)),
        Cause::Operands(Expr::Compare(..), values) => terms(values, " cannot be compared with "),
        Cause::Operands(expr, values) => {
            format!("{} is not defined for {}", short(speller.expr(expr)), terms(values, " and "))
        }
        Cause::InvalidRegex(parts) => format!("the regular expression {} is invalid", terms(parts, " with the flags ")),
        Cause::NoTruthValue(value) => format!("{} is neither true nor false", terms(&[*value], "")),
        Cause::Summand(value) => format!("it cannot add {}", terms(&[*value], "")),
    }
}

fn short(text: String) -> String {
    match text.char_indices().nth(LONGEST_PART) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text,
    }
}
