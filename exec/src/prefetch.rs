//! Fetches for several bind joins in one round, where none of them has to wait for the rows of another.
//!
//! This only fills their tables. Each step then finds its keys asked for already.

use confed_plan::{BindJoin, Body, Fragment, FragmentId, MemberService, Op, Step};

use crate::error::Result;
use crate::remote::{Bindings, Demand, Session};
use crate::view::View;
use crate::{Batch, Environment};
use confed_client::KEYS_IN_A_REQUEST;
use confed_sparql::algebra::{NamedBy, OBJECT, PREDICATE, SUBJECT, Slot};

/// Steps in between may drop rows, so a later step is prefetched only if it expects no more rows than this.
const MAX_GUESSED_ROWS: f64 = 1000.0;
/// A pattern on the same subject is prefetched if it expects at most so many rows for each of the first one's.
const MAX_SIBLING_ROWS: u64 = 2;
const MAX_SIBLING_FANOUT: f64 = 20.0;
/// How many steps of a pipeline are looked at.
const HORIZON: usize = 16;

/// `input` is about to enter the first of `steps`.
pub(crate) fn prefetch(session: &Session<'_>, steps: &[Step], view: View<'_>, input: &Batch) -> Result {
    let mut ids = Vec::new();
    if let [Step { op: Op::BindJoin(_) | Op::Union(_) | Op::Optional(_) | Op::MemberService(_), .. }, ..] = steps
        && !session.environment.plan.fragments.is_empty()
    {
        find_ready(session.environment, steps, true, input, &mut ids);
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
fn find_ready(environment: Environment<'_>, steps: &[Step], is_next: bool, input: &Batch, ids: &mut Vec<FragmentId>) {
    for (place, step) in steps.iter().take(HORIZON).enumerate().filter(|(_, step)| step.row_goal.is_none()) {
        let is_next = is_next && place == 0;
        match &step.op {
            Op::BindJoin(BindJoin { fragment, shared, .. }) => {
                let own = &environment.plan[*fragment];
                let mut fanouts = own.fanouts.iter().filter(|(var, _)| shared.contains(*var));
                let is_small = fanouts.any(|(_, rows)| rows * input.len() as f64 <= MAX_GUESSED_ROWS);
                let is_bound = |var| input.is_always_bound(var);
                let is_sibling =
                    || ids.first().is_some_and(|&first| goes_with(environment, &environment.plan[first], own, input));
                let is_ready = is_next || is_small && shared.iter().all(is_bound) || is_sibling();
                ids.extend(is_ready.then_some(*fragment));
            }
            Op::Union(branches) => {
                branches.iter().for_each(|steps| find_ready(environment, steps, is_next, input, ids))
            }
            Op::Optional(optional) => find_ready(environment, &optional.steps, is_next, input, ids),
            Op::MemberService(MemberService { steps, named_by, silent: false, .. })
                if named_by.is_none_or(
                    |named_by| matches!(named_by, NamedBy::Unbound(var) if input.column(var).is_none()),
                ) =>
            {
                find_ready(environment, steps, is_next, input, ids)
            }
            _ => {}
        }
    }
}

/// Whether `later` asks the same stores about the same subject as `first`, and would gain little by waiting for its rows.
fn goes_with(environment: Environment<'_>, first: &Fragment, later: &Fragment, input: &Batch) -> bool {
    let (Body::Triples { triples, filters }, &[theirs]) = (&first.body, later.triples()) else { return false };
    let &[ours] = &triples[..] else { return false };
    if ours[SUBJECT] != theirs[SUBJECT] || !later.stores.iter().all(|store| first.stores.contains(store)) {
        return false;
    }
    let is_free = |slot: Slot| slot.var().is_some_and(|var| input.column(var).is_none());
    let keeps_most_subjects = filters.is_empty() && is_free(ours[OBJECT]);
    let rows = |fragment: &Fragment| {
        let of_store =
            |&store| Some(environment.plan.statistics.counts(store, fragment.triples()[0], environment.terms)?[0]);
        fragment.stores.iter().map(of_store).try_fold(0u64, |sum, rows| sum.checked_add(rows?))
    };
    match ours[SUBJECT] {
        Slot::Term(_) => theirs[PREDICATE].term().is_some(),
        Slot::Var(subject) if input.is_always_bound(subject) => {
            let is_narrow = later.fanouts.iter().any(|&(var, rows)| var == subject && rows <= MAX_SIBLING_FANOUT);
            keeps_most_subjects && is_narrow && input.len() <= KEYS_IN_A_REQUEST
        }
        subject => {
            let is_alike = rows(first).zip(rows(later)).is_some_and(|(first, later)| later / MAX_SIBLING_ROWS <= first);
            keeps_most_subjects && is_free(subject) && is_free(theirs[OBJECT]) && is_alike
        }
    }
}
