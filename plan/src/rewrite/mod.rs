//! The rewrite rules. Each is a file, and each can be switched off without changing any answer.
//!
//! A rule on the algebra is a function that looks at one pattern and may replace it. It is applied to every pattern,
//! from the root down. Limits and projections are pushed into the plan instead, because how few rows and which columns
//! a step needs depends on the order of the joins.
//!
//! To add a rule, write its file and give it a line in the list of `rewrites!`.

mod count_rows;
mod filter_pushdown;
mod in_to_values;
mod limit_pushdown;
mod projection_pushdown;
mod scan_by_object;
#[cfg(test)]
mod tests;

use confed_limits::{Budget, LimitError};
use confed_sparql::Terms;
use confed_sparql::algebra::{Algebra, Pattern};

use crate::Plan;

enum Rule {
    OnAlgebra(fn(&mut Pattern, &Terms)),
    OnPlan(fn(&mut Plan, &Algebra)),
}

macro_rules! rewrites {
    ($($name:ident = $rule:expr,)*) => {
        /// Names a rewrite rule.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Rewrite {
            $($name,)*
        }

        impl Rewrite {
            pub const ALL: &[Self] = &[$(Self::$name,)*];

            fn rule(self) -> Rule {
                match self {
                    $(Self::$name => $rule,)*
                }
            }
        }
    };
}

// In the order in which they are applied.
rewrites! {
    InToValues = Rule::OnAlgebra(in_to_values::apply),
    FilterPushdown = Rule::OnAlgebra(filter_pushdown::apply),
    CountRows = Rule::OnAlgebra(count_rows::apply),
    ProjectionPushdown = Rule::OnPlan(projection_pushdown::apply),
    LimitPushdown = Rule::OnPlan(limit_pushdown::apply),
    ScanByObject = Rule::OnPlan(scan_by_object::apply),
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
                // A filter with no conditions left is replaced by its inner pattern, which the rule has not seen yet.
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
