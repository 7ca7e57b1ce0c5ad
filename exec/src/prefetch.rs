//! Fetches for several bind joins in one round, where none of them has to wait for the rows of another.
//!
//! This only fills their tables. Each step then finds its keys asked for already.

use confed_plan::{BindJoin, FragmentId, MemberService, Op, Plan, Step};

use crate::Batch;
use crate::error::Result;
use crate::remote::{Bindings, Demand, Session};
use crate::view::View;
use confed_sparql::algebra::NamedBy;

/// Steps in between may drop rows, so a later step is prefetched only if it expects no more rows than this.
const MAX_GUESSED_ROWS: f64 = 1000.0;
/// How many steps of a pipeline are looked at.
const HORIZON: usize = 16;

/// `input` is about to enter the first of `steps`.
pub(crate) fn prefetch(session: &Session<'_>, steps: &[Step], view: View<'_>, input: &Batch) -> Result {
    let mut ids = Vec::new();
    if let [Step { op: Op::BindJoin(_) | Op::Union(_) | Op::Optional(_) | Op::MemberService(_), .. }, ..] = steps
        && !session.environment.plan.fragments.is_empty()
    {
        find_ready(session.environment.plan, steps, true, input, &mut ids);
    }
    if ids.len() < 2 {
        return Ok(());
    }
    session.with_tables(&ids, |tables| {
        let mut demands = Vec::new();
        for (position, table) in tables.iter().enumerate() {
            let own = Bindings::new(table, view, input).demands(table, input);
            demands.extend(own.into_iter().map(|demand| Demand { table: position, ..demand }));
        }
        session.fetch(tables, &demands, None).map(drop)
    })
}

/// `is_next` says that the pipeline is sure to be given all of `input`.
fn find_ready(plan: &Plan, steps: &[Step], is_next: bool, input: &Batch, ids: &mut Vec<FragmentId>) {
    for (place, step) in steps.iter().take(HORIZON).enumerate().filter(|(_, step)| step.row_goal.is_none()) {
        let is_next = is_next && place == 0;
        match &step.op {
            Op::BindJoin(BindJoin { fragment, shared, .. }) => {
                let mut fanouts = plan[*fragment].fanouts.iter().filter(|(var, _)| shared.contains(*var));
                let is_small = fanouts.any(|(_, rows)| rows * input.len() as f64 <= MAX_GUESSED_ROWS);
                let is_bound = |var| input.is_always_bound(var);
                ids.extend((is_next || is_small && shared.iter().all(is_bound)).then_some(*fragment));
            }
            Op::Union(branches) => branches.iter().for_each(|steps| find_ready(plan, steps, is_next, input, ids)),
            Op::Optional(optional) => find_ready(plan, &optional.steps, is_next, input, ids),
            Op::MemberService(MemberService { steps, named_by, silent: false, .. })
                if named_by.is_none_or(
                    |named_by| matches!(named_by, NamedBy::Unbound(var) if input.column(var).is_none()),
                ) =>
            {
                find_ready(plan, steps, is_next, input, ids)
            }
            _ => {}
        }
    }
}
