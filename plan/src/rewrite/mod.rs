//! The rewrite rules. Each is a file, and each can be switched off without changing any answer.
//!
//! A rule on the algebra is a function that looks at one pattern and may replace it. It is applied to every pattern,
//! from the root down. Limits and projections are pushed into the plan instead, because how few rows and which columns
//! a step needs depends on the order of the joins.
//!
//! To add a rule, write its file, add it to [`Rewrite`] and [`Rewrite::ALL`], and name it in [`Rewrite::rule`]. The
//! random queries in `query/tests/sparql/` then run with and without it.

mod count_rows;
mod filter_pushdown;
mod in_to_values;
mod limit_pushdown;
mod projection_pushdown;
#[cfg(test)]
mod tests;

use confed_limits::{Budget, LimitError};
use confed_sparql::Terms;
use confed_sparql::algebra::{Algebra, Pattern};

use crate::Plan;

/// Names a rewrite rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rewrite {
    InToValues,
    FilterPushdown,
    CountRows,
    ProjectionPushdown,
    LimitPushdown,
}

enum Rule {
    OnAlgebra(fn(&mut Pattern, &Terms)),
    OnPlan(fn(&mut Plan, &Algebra)),
}

impl Rewrite {
    /// In the order in which they are applied.
    pub const ALL: &[Self] =
        &[Self::InToValues, Self::FilterPushdown, Self::CountRows, Self::ProjectionPushdown, Self::LimitPushdown];

    fn rule(self) -> Rule {
        match self {
            Self::InToValues => Rule::OnAlgebra(in_to_values::apply),
            Self::FilterPushdown => Rule::OnAlgebra(filter_pushdown::apply),
            Self::CountRows => Rule::OnAlgebra(count_rows::apply),
            Self::ProjectionPushdown => Rule::OnPlan(projection_pushdown::apply),
            Self::LimitPushdown => Rule::OnPlan(limit_pushdown::apply),
        }
    }
}

fn rules(disabled: &[Rewrite]) -> impl Iterator<Item = Rule> {
    Rewrite::ALL.iter().filter(|rewrite| !disabled.contains(rewrite)).map(|rewrite| rewrite.rule())
}

pub(crate) fn rewrite_algebra(
    pattern: &mut Pattern,
    terms: &Terms,
    disabled: &[Rewrite],
    budget: &Budget,
) -> Result<(), LimitError> {
    for rule in rules(disabled) {
        if let Rule::OnAlgebra(apply) = rule {
            pattern.transform_down(&mut |pattern| {
                apply(pattern, terms);
                // A filter that has lost all its conditions gives way to its pattern, which has yet to be looked at.
                while let Pattern::Filter { inner, conditions } = pattern
                    && conditions.is_empty()
                {
                    *pattern = std::mem::take(inner);
                    apply(pattern, terms);
                }
                budget.check()
            })?;
        }
    }
    Ok(())
}

pub(crate) fn rewrite_plan(plan: &mut Plan, query: &Algebra, disabled: &[Rewrite]) {
    for rule in rules(disabled) {
        if let Rule::OnPlan(apply) = rule {
            apply(plan, query);
        }
    }
}
