//! Rows that an expression's error dropped, or left without a value.

use confed_exec::{Cause, ErrorCount, Report};
use confed_plan::{Group, JoinComparison, Op, Select, Step};
use confed_sparql::algebra::AggregateFunction::{Avg, GroupConcat, Sum};
use confed_sparql::algebra::{Aggregate, Expr};
use confed_sparql::{PrettyPrinter, list};
use confed_store::TermId;
use confed_store::wording::counted;

use crate::Prepared;

/// In characters. A header has no room for a long literal, and the cause comes after it.
const LONGEST_PART: usize = 160;

impl Prepared {
    pub(super) fn expression_errors(&self, report: &Report) -> Vec<String> {
        let mut failures = Vec::new();
        gather(&self.plan.steps, report, &mut failures);
        if failures.is_empty() {
            return Vec::new();
        }
        let printer = self.printer();
        let hint = |Failure { op, position, count: ErrorCount { rows, cause }, unit }| {
            let (rows, expr) = (counted(rows, unit), |expr| short(printer.expr(expr)));
            let effect = match op {
                Op::Filter(condition) => format!("FILTER {} dropped {rows}", expr(condition)),
                Op::Extend(assignments) => {
                    let (var, value) = &assignments[position];
                    match self.query.variables.name(*var) {
                        Some(name) => format!("{} left ?{name} unbound in {rows}", expr(value)),
                        None => format!("{} had no value for {rows}", expr(value)),
                    }
                }
                Op::Select(Select { modifiers, .. }) => {
                    format!("ORDER BY {} had no value for {rows}", expr(&modifiers.order[position].0))
                }
                Op::Group(Group { aggregates, .. }) => match &aggregates[position] {
                    (var, Aggregate::Of { function: Sum | Avg | GroupConcat { .. }, .. }) => {
                        format!("{} is unbound for the groups of {rows}", short(printer.var(*var)))
                    }
                    (var, _) => format!("{} passed over {rows}", short(printer.var(*var))),
                },
                Op::HashJoin(side) => {
                    let JoinComparison { build, probe, .. } = &side.comparisons[position];
                    format!("the FILTER that compares {} with {} dropped {rows}", expr(build), expr(probe))
                }
                _ => return None,
            };
            Some(format!("{effect} because of an error: {}", explained(&cause, &printer)))
        };
        // A value that an aggregate left unbound is that aggregate's error.
        failures
            .retain(|Failure { count, .. }| !matches!(count.cause, Cause::Unbound(var) if printer.is_aggregate(var)));
        failures.into_iter().filter_map(hint).collect()
    }
}

/// The errors of the expression at a position in a step.
struct Failure<'a> {
    op: &'a Op,
    position: usize,
    count: ErrorCount,
    /// What was counted.
    unit: &'static str,
}

fn gather<'a>(steps: &'a [Step], report: &Report, failures: &mut Vec<Failure<'a>>) {
    let mut unit = "row";
    for Step { id, op, .. } in steps {
        op.pipelines().iter().for_each(|steps| gather(steps, report, failures));
        // The filters after a merge see each term once, however many triples have it.
        unit = match op {
            Op::Merge(_) => "distinct value",
            Op::Filter(_) => unit,
            _ => "row",
        };
        let errors = report.steps.get(id.0).into_iter().flat_map(|measured| &measured.errors);
        failures.extend(errors.map(|(&position, count)| Failure { op, position, count: count.clone(), unit }));
    }
}

fn explained(cause: &Cause, printer: &PrettyPrinter<'_>) -> String {
    let terms = |ids: &[TermId], separator| list(ids.iter().take(4), separator, |&id| short(printer.term(id)));
    match cause {
        Cause::Unbound(var) => format!("{} is unbound", printer.var(*var)),
        Cause::Operands(Expr::Compare(..), values) => terms(values, " cannot be compared with "),
        Cause::Operands(expr, values) => {
            format!("{} is not defined for {}", short(printer.expr(expr)), terms(values, " and "))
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
