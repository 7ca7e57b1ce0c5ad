//! Fetches for several remote steps in one round, where none of them has to wait for the rows of another.
//!
//! This only fills their tables. Each step then finds its keys asked for already.

use super::remote::Given;
use super::{Batch, Context, Flow, View};
use crate::plan::{Op, Step};
use crate::remote::Want;

/// Steps in between may drop rows, so a later step fetches ahead only if it expects no more rows than this.
const MAX_GUESSED_ROWS: f64 = 1000.0;
/// How many steps of a pipeline are looked at.
const HORIZON: usize = 16;

impl Context<'_> {
    pub(super) fn fetch_ahead(&self, plan: &[Step], view: View<'_>, input: &Batch) -> Flow {
        let mut ids = Vec::new();
        self.ready_steps(plan, true, input, &mut ids);
        if ids.len() < 2 {
            return Ok(());
        }
        Ok(self.remote.with_tables(&ids, |tables| {
            let mut wants = Vec::new();
            for (table, (id, matches)) in tables.iter().enumerate() {
                let query = &self.remote.remotes.subqueries[*id];
                let own = Given::new(query, matches, view, input).wants(query, matches);
                wants.extend(own.into_iter().map(|want| Want { table, ..want }));
            }
            self.remote.fetch(tables, &wants, None).map(drop)
        })?)
    }

    /// `is_next` says that the pipeline is sure to be given all of `input`.
    fn ready_steps(&self, plan: &[Step], is_next: bool, input: &Batch, ids: &mut Vec<usize>) {
        for (place, step) in plan.iter().take(HORIZON).enumerate().filter(|(_, step)| step.enough.get().is_none()) {
            let is_next = is_next && place == 0;
            match &step.op {
                Op::Remote { id, shared, .. } => {
                    let fanouts = self.remote.remotes.subqueries[*id].fanouts.iter();
                    let is_small = fanouts
                        .filter(|(var, _)| shared.contains(*var))
                        .any(|(_, rows)| rows * input.len() as f64 <= MAX_GUESSED_ROWS);
                    let is_bound = |var| input.is_always_bound(var);
                    ids.extend((is_next || is_small && shared.iter().all(is_bound)).then_some(*id));
                }
                Op::Union(plans) => plans.iter().for_each(|plan| self.ready_steps(plan, is_next, input, ids)),
                Op::Optional { plan, .. } => self.ready_steps(plan, is_next, input, ids),
                _ => {}
            }
        }
    }
}
