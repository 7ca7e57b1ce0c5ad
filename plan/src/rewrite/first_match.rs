//! `EXISTS` and `MINUS` stop at each row's first match: the rows take turns, and one that has a match is given up.

use confed_sparql::algebra::Algebra;

use crate::{Op, Plan, Step};

pub(super) fn apply(plan: &mut Plan, _: &Algebra) {
    mark(&mut plan.steps);
}

fn mark(steps: &mut [Step]) {
    for step in steps {
        if let Op::Exists(exists) = &mut step.op {
            // A remote store is asked best for many keys at once.
            exists.stops_early = !exists.steps.iter().skip(1).any(Step::asks_remote_stores);
        }
        step.op.pipelines_mut().iter_mut().for_each(|steps| mark(steps));
    }
}
