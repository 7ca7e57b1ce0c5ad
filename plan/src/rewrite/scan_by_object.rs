//! Has a full scan go by object if a filter on the objects comes next.
//!
//! Texts lie in the order of their ids, so the filter then reads them from first to last, and each block of them once.

use confed_sparql::algebra::Algebra;

use crate::{Op, Plan, Step};

pub(super) fn apply(plan: &mut Plan, _: &Algebra) {
    mark(&mut plan.steps);
}

fn mark(mut steps: &mut [Step]) {
    while let Some(step) = steps.split_off_first_mut() {
        if let (Op::Scan(scan), Some(Step { op: Op::Filter(condition), .. })) = (&mut step.op, steps.first()) {
            let inputs = condition.inputs();
            let [subject, _, object] = scan.triple.map(|slot| slot.var().is_some_and(|var| inputs.contains(var)));
            scan.is_by_object = object && !subject;
        }
        step.op.pipelines_mut().iter_mut().for_each(|steps| mark(steps));
    }
}

#[cfg(test)]
mod tests {
    use confed_sparql::PrettyPrinter;

    use crate::rewrite::tests::assert_annotated_plan;
    use crate::{Op, Step};

    fn direction(step: &Step, _: &PrettyPrinter<'_>) -> String {
        if matches!(&step.op, Op::Scan(scan) if scan.is_by_object) { "(by object)".into() } else { String::new() }
    }

    #[test]
    fn only_a_filter_on_the_object_alone_turns_a_scan() {
        assert_annotated_plan(
            "SELECT * { { ?s :p ?o FILTER(?o > 1) } UNION { ?s :q ?o FILTER(?o != ?s) } }",
            direction,
            &["union", "  match ?s :p ?o (by object)", "  filter (?o > 1)", "  match ?s :q ?o", "  filter !(?o = ?s)"],
        );
    }
}
