//! Has a full scan go by object if the next look-up, or else the next step, reads the objects and not the subjects.
//!
//! A look-up then gets its keys in order, and is a merge. A filter reads the texts from first to last, since they lie in
//! the order of their ids. A grouping gets the rows of each group together.

use confed_sparql::algebra::{Algebra, VarSet};

use crate::{Exists, Op, Optional, Plan, Step};

pub(super) fn apply(plan: &mut Plan, _: &Algebra) {
    mark(&mut plan.steps, &VarSet::default());
}

/// `read_last` is what the reader of the pipeline would like in order.
fn mark(mut steps: &mut [Step], read_last: &VarSet) {
    while let Some(step) = steps.split_off_first_mut() {
        if let Op::Scan(scan) = &mut step.op {
            let look_up = steps.iter().find(|next| !matches!(next.op, Op::Filter(_)));
            let next = look_up.filter(|next| matches!(next.op, Op::Scan(_))).or(steps.first());
            let read = next.map_or_else(|| read_last.clone(), |next| read_first(&next.op));
            let [subject, _, object] = scan.triple.map(|slot| slot.var().is_some_and(|var| read.contains(var)));
            scan.is_by_object = object && !subject;
        }
        let keys =
            if let Op::Group(group) = &step.op { group.keys.iter().copied().collect() } else { VarSet::default() };
        step.op.pipelines_mut().iter_mut().for_each(|steps| mark(steps, &keys));
    }
}

fn read_first(op: &Op) -> VarSet {
    match op {
        Op::Filter(condition) => condition.inputs(),
        Op::Scan(scan) => scan.vars().collect(),
        Op::Optional(Optional { steps, .. }) | Op::Exists(Exists { steps, .. }) => {
            steps.first().map(|first| read_first(&first.op)).unwrap_or_default()
        }
        _ => VarSet::default(),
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
