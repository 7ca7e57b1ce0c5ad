//! "None is greater in its group" becomes a maximum. If it only matters whether a sorted join finds some row, its table
//! keeps of each key's rows the one with the greatest value, or with the least.

use confed_sparql::algebra::{Algebra, Comparison, Expr};

use crate::{Duplicates, JoinComparison, Op, Plan, Step};

pub(super) fn apply(plan: &mut Plan, _: &Algebra) {
    mark(&mut plan.steps);
}

fn mark(mut steps: &mut [Step]) {
    while let Some(step) = steps.split_off_first_mut() {
        if let (Op::HashJoin(side), Some(filter @ Step { op: Op::Filter(Expr::Compare(written, operands)), .. })) =
            (&mut step.op, steps.first())
            && let [JoinComparison { build, comparison, probe, margin: None }] = &side.comparisons[..]
        {
            let is_its_filter =
                [build, probe].into_iter().all(|own| operands.iter().any(|operand| operand.is_same(own)));
            let is_read_later = side.own.meets(&filter.keep);
            let is_alike =
                |own: Comparison| own == if operands[0].is_same(build) { *comparison } else { comparison.mirrored() };
            side.keeps_extremes = is_its_filter
                && is_alike(*written)
                && !comparison.is_equality()
                && !is_read_later
                && filter.duplicates == Duplicates::Ignored;
        }
        step.op.pipelines_mut().iter_mut().for_each(|steps| mark(steps));
    }
}
