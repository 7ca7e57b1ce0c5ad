//! Gives each step a *row goal* where later steps may stop it early, as `ASK`, `EXISTS` and `LIMIT` do.
//!
//! A goal is only a hint. A path then passes on its first matches early, and a remote store is asked for a sample first.

use confed_sparql::Form;
use confed_sparql::algebra::Algebra;

use crate::{Op, Plan, Select, Step};

pub(super) fn apply(plan: &mut Plan, query: &Algebra) {
    push(&mut plan.steps, (query.form == Form::Ask).then_some(1));
}

fn push(steps: &mut [Step], goal: Option<usize>) {
    for step in steps {
        step.row_goal = goal;
        let inside = match &step.op {
            Op::Exists(_) => Some(1),
            Op::Select(Select { modifiers, .. }) if modifiers.order.is_empty() => {
                modifiers.limit.or(goal).map(|limit| limit.saturating_add(modifiers.offset))
            }
            // These read their inner pipeline to its end.
            Op::Select(_) | Op::Group(_) | Op::HashJoin(_) | Op::AntiJoin(_) => None,
            Op::Union(_) | Op::Optional(_) | Op::Lateral(_) | Op::Graph(_) | Op::MemberService(_) => goal,
            Op::Scan(_)
            | Op::Merge(_)
            | Op::Intersect(_)
            | Op::Deduplicate
            | Op::Path(_)
            | Op::ShortestPath(_)
            | Op::PathData(_)
            | Op::Values(_)
            | Op::Filter(_)
            | Op::Extend(_)
            | Op::ExternalService(_)
            | Op::BindJoin(_) => continue,
        };
        step.op.pipelines_mut().iter_mut().for_each(|steps| push(steps, inside));
    }
}

#[cfg(test)]
mod tests {
    use confed_sparql::PrettyPrinter;

    use crate::Step;
    use crate::rewrite::tests::assert_annotated_plan;

    fn goal(step: &Step, _: &PrettyPrinter<'_>) -> String {
        step.row_goal.map_or_else(String::new, |rows| format!("(goal {rows})"))
    }

    #[test]
    fn a_limit_and_its_offset_reach_each_branch() {
        assert_annotated_plan(
            "SELECT ?s { { ?s :p ?o } UNION { ?s :q+ ?o } } OFFSET 2 LIMIT 3",
            goal,
            &[
                "select ?s OFFSET 2 LIMIT 3",
                "  union (goal 5)",
                "    match ?s :p ?o (goal 5)",
                "    path ?s :q+ ?o (goal 5)",
            ],
        );
    }

    #[test]
    fn ask_and_exists_need_one_row() {
        assert_annotated_plan("ASK { ?s :p ?o }", goal, &["match ?s :p ?o (goal 1)"]);
        assert_annotated_plan(
            "SELECT * { ?s :p ?o FILTER EXISTS { ?s :q ?v } }",
            goal,
            &["match ?s :p ?o", "exists", "  match ?s :q ?v (goal 1)"],
        );
    }

    #[test]
    fn sorting_and_grouping_need_all_rows() {
        assert_annotated_plan(
            "SELECT ?s { ?s :p ?o } ORDER BY ?o LIMIT 1",
            goal,
            &["select ?s ORDER BY ?o LIMIT 1", "  match ?s :p ?o"],
        );
        assert_annotated_plan(
            "SELECT ?s { ?s :p ?o } GROUP BY ?s LIMIT 1",
            goal,
            &["select ?s LIMIT 1", "  group by ?s (goal 1)", "    match ?s :p ?o"],
        );
    }
}
