//! Repeated rows go as soon as a column is dropped, where `DISTINCT`, `EXISTS` or a count allows it and later joins would
//! multiply them. A walk of eight steps then carries the nodes that it has reached, and not the ways to them.

use confed_sparql::algebra::{Algebra, VarSet};

use crate::{Duplicates, Op, Plan, Step, StepId};

/// It pays if a later step is expected to give this many times as many rows.
const GROWTH: f64 = 2.0;

pub(super) fn apply(plan: &mut Plan, _: &Algebra) {
    insert(&mut plan.steps, &mut plan.step_count);
}

fn insert(steps: &mut Vec<Step>, count: &mut usize) {
    // The most rows of a later step that lists its matches.
    let mut most = f64::MIN;
    for position in (0..steps.len()).rev() {
        steps[position].op.pipelines_mut().iter_mut().for_each(|steps| insert(steps, count));
        let (step, before) = (&steps[position], position.checked_sub(1).map(|before| &steps[before].keep));
        let (estimate, lists_matches) = (step.estimate, lists_matches(step, before));
        let is_worth_it = step.duplicates != Duplicates::Listed && most >= GROWTH * estimate;
        let was_bound = |vars: &VarSet| {
            steps[..position].iter().any(|earlier| binds(&earlier.op).is_none_or(|own| own.meets(vars)))
        };
        if is_worth_it
            && before.is_some_and(|before| was_bound(&before.without(&step.keep)) && !before.is_subset(&step.keep))
        {
            let own = Step { id: StepId(*count), op: Op::Deduplicate, keep: step.keep.clone(), ..*step };
            steps.insert(position + 1, own);
            *count += 1;
        }
        if lists_matches {
            most = estimate.max(most);
        }
    }
}

/// `None` if it is not known.
fn binds(op: &Op) -> Option<VarSet> {
    match op {
        Op::Scan(scan) => Some(scan.vars().collect()),
        Op::Path(scan) => Some(scan.leaf.vars().collect()),
        _ => None,
    }
}

/// Whether it can give several rows for one, which later steps tell apart.
fn lists_matches(step: &Step, before: Option<&VarSet>) -> bool {
    match &step.op {
        Op::Filter(_) | Op::Extend(_) | Op::Exists(_) | Op::AntiJoin(_) | Op::ShortestPath(_) => false,
        _ => before.is_some() && binds(&step.op).is_none_or(|own| own.meets(&step.keep)),
    }
}
