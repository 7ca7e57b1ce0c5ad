//! Runs a plan. Each step is handed a [`Batch`] of rows and pushes batches on to the next.
//!
//! Nothing is pulled and nothing waits, so a query is one thread with a deep stack. A step that has seen enough
//! says so with [`Halt::Enough`], which unwinds through all the steps before it.

mod ahead;
mod batch;
mod graph;
mod group;
mod nested;
mod output;
mod path;
mod remote;
mod row_set;
mod scan;
mod select;
mod service;
mod table;
mod view;

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::{Duration, Instant};

pub(crate) use batch::Batch;
use confed_store::{GraphName, TermId};
use foldhash::HashMap;
pub(crate) use path::PathOptions;
use remote::RemoteJoin;
pub(crate) use row_set::RowSet;
use table::Table;
pub(crate) use view::{Dataset, View};

use crate::algebra::{Expr, Var, Verb};
use crate::budget::Budget;
use crate::expr::Evaluator;
use crate::plan::{Op, Step};
use crate::remote::Session;
use crate::routing::Routes;
use crate::terms::{Terms, UNBOUND};
use crate::{Error, Snapshot};

/// Large enough to spread the cost of a step, and small enough to stay in the cache.
const BATCH_ROWS: usize = 4096;

#[derive(Debug)]
pub(crate) enum Halt {
    /// Whoever raises this catches it too, and knows it for its own by a flag.
    Enough,
    Failed(Box<Error>),
}

impl<E: Into<Error>> From<E> for Halt {
    fn from(error: E) -> Self {
        Self::Failed(Box::new(error.into()))
    }
}

pub(crate) type Flow<T = ()> = Result<T, Halt>;

/// Takes batches, none of which is empty.
pub(crate) type Sink<'a> = &'a mut dyn FnMut(Batch) -> Flow;

/// What all steps of one run share.
pub(crate) struct Context<'q> {
    pub snapshot: &'q Snapshot,
    pub terms: &'q Terms,
    pub routes: &'q Routes,
    pub budget: &'q Budget,
    pub paths: &'q PathOptions,
    pub is_timed: bool,
    pub evaluator: Evaluator<'q>,
    pub remote: &'q Session<'q>,
    pub kept: Kept<'q>,
}

/// What steps keep from one batch to the next, for each active graph.
#[derive(Default)]
pub(crate) struct Kept<'q> {
    tables: RefCell<HashMap<(*const Step, GraphName), Rc<Table<'q>>>>,
    searches: path::Searches,
}

/// Where in the query a step runs.
#[derive(Clone, Copy)]
pub(crate) struct Scope<'a> {
    pub view: View<'a>,
    /// Inside an `EXISTS` that is tried row by row, that row.
    pub tested: Option<&'a Batch>,
}

impl<'q> Context<'q> {
    pub fn run(&self, plan: &[Step], scope: Scope<'_>, input: Batch, sink: Sink<'_>) -> Flow {
        let Some((step, rest)) = plan.split_first() else { return sink(input) };
        let now = || self.is_timed.then(Instant::now);
        let since = |start: Option<Instant>| start.map_or(Duration::ZERO, |start| start.elapsed());
        let (start, later) = (now(), Cell::new(Duration::ZERO));
        let _held = self.budget.hold(input.bytes())?;
        if matches!(step.op, Op::Remote { .. } | Op::Union(_) | Op::Optional { .. })
            && self.remote.remotes.holdings.has_remote()
        {
            self.fetch_ahead(plan, scope.view, &input)?;
        }
        let outcome = self.step(step, scope, input, &mut |batch| {
            if batch.is_empty() {
                return Ok(());
            }
            step.rows.set(step.rows.get().saturating_add(batch.weight()));
            let start = now();
            let outcome = self.run(rest, scope, batch, sink);
            later.set(later.get() + since(start));
            outcome
        });
        step.time.set(step.time.get() + since(start).saturating_sub(later.get()));
        outcome
    }

    fn step(&self, step: &Step, scope: Scope<'_>, input: Batch, sink: Sink<'_>) -> Flow {
        match &step.op {
            Op::Match(leaf) => match &leaf.verb {
                Verb::Predicate(predicate) => self.scan(step, leaf, *predicate, scope.view, &input, sink),
                Verb::Path(path) => self.path(step, leaf, path, scope.view, &input, sink),
            },
            Op::Filter(condition) => {
                sink(input.gather(&self.evaluator.passing(condition, &input, &step.errors)?, &step.keep))
            }
            Op::Extend(assignments) => sink(self.extend(step, assignments, input)?),
            Op::Shortest(call) => sink(self.shortest(call, scope.view, input)?),
            Op::Values(values) => self.values(step, values, &input, sink),
            Op::Union(plans) => plans.iter().try_for_each(|plan| self.run(plan, scope, input.clone(), sink)),
            Op::Optional { plan, mark } => self.optional(step, plan, *mark, scope, &input, sink),
            Op::Exists { .. } => sink(self.exists(step, scope, input)?),
            Op::Apart { .. } => self.apart(step, scope, &input, sink),
            Op::Graph { name, plan } => self.graph(*name, plan, scope, input, sink),
            Op::Member { .. } => self.member(step, scope, input, sink),
            Op::Service { .. } => self.service(step, scope, &input, sink),
            Op::Remote { id, overlapped, .. } => {
                let join =
                    RemoteJoin { step, id: *id, endpoint: UNBOUND, view: scope.view, overlapped, is_silent: false };
                self.join_remote(&join, &input, sink)
            }
            Op::Group { plan, keys, aggregates } => {
                self.group((plan, &step.errors), keys, aggregates, scope, input, sink)
            }
            Op::Select { plan, modifiers } => self.select((plan, &step.errors), modifiers, scope, input, sink),
        }
    }

    fn extend(&self, step: &Step, assignments: &[(Var, Expr)], mut batch: Batch) -> Flow<Batch> {
        self.evaluator.forget_blank_labels();
        let mut held = self.budget.hold(0)?;
        let mut clashes = vec![false; batch.len()];
        for (position, (var, expr)) in assignments.iter().enumerate() {
            let values = self.evaluator.checked_column(expr, &batch, (&step.errors, position))?;
            batch.bind(*var, values, &mut clashes);
            held.resize(batch.bytes())?;
        }
        Ok(batch.without(&clashes))
    }
}

/// The value of a column that may be missing.
#[inline]
fn value_at(column: Option<&[TermId]>, row: usize) -> TermId {
    column.map_or(UNBOUND, |column| column[row])
}
