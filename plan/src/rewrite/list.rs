//! The rules on the algebra and those on the plan, in the order in which they are applied.

use confed_limits::{Budget, LimitError};
use confed_sparql::algebra::{Algebra, Pattern};

use super::{
    Rewrite, Rewrites, Setting, count_rows, early_distinct, filter_pushdown, first_match, graph_column, group_maximum,
    in_to_values, inline_bind, limit_pushdown, optional_to_anti_join, projection_pushdown, scan_by_object,
    split_product,
};
use crate::Plan;

type OnAlgebra = fn(&mut Pattern, &Setting<'_>);
type OnPlan = fn(&mut Plan, &Algebra);

const ON_ALGEBRA: &[(Rewrite, OnAlgebra)] = &[
    (Rewrite::GraphColumn, graph_column::apply),
    (Rewrite::InlineBind, inline_bind::apply),
    (Rewrite::SplitProduct, split_product::apply),
    (Rewrite::InToValues, in_to_values::apply),
    (Rewrite::FilterPushdown, filter_pushdown::apply),
    (Rewrite::OptionalToAntiJoin, optional_to_anti_join::apply),
    (Rewrite::CountRows, count_rows::apply),
];

const ON_PLAN: &[(Rewrite, OnPlan)] = &[
    (Rewrite::ProjectionPushdown, projection_pushdown::apply),
    (Rewrite::LimitPushdown, limit_pushdown::apply),
    (Rewrite::FirstMatch, first_match::apply),
    (Rewrite::GroupMaximum, group_maximum::apply),
    (Rewrite::ScanByObject, scan_by_object::apply),
    (Rewrite::EarlyDistinct, early_distinct::apply),
];

pub(crate) fn rewrite_algebra(
    pattern: &mut Pattern,
    setting: &Setting<'_>,
    rewrites: Rewrites<'_>,
    budget: &Budget,
) -> Result<(), LimitError> {
    // Reading the clock takes longer than most rules do, and none changes a leaf.
    for (_, apply) in ON_ALGEBRA.iter().filter(|rule| rewrites.has(rule.0)) {
        pattern.transform_down(&mut |pattern| {
            while pattern.as_leaf().is_none() {
                apply(pattern, setting);
                budget.check()?;
                // A filter with no conditions left is replaced by its inner pattern, which the rule has not seen yet.
                match pattern {
                    Pattern::Filter { inner, conditions } if conditions.is_empty() => *pattern = std::mem::take(inner),
                    _ => break,
                }
            }
            Ok(())
        })?;
    }
    Ok(())
}

pub(crate) fn rewrite_plan(plan: &mut Plan, query: &Algebra, rewrites: Rewrites<'_>) {
    ON_PLAN.iter().filter(|rule| rewrites.has(rule.0)).for_each(|(_, apply)| apply(plan, query));
}
