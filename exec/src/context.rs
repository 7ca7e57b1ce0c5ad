//! What the operators of one run share.

use std::cell::{Cell, RefCell};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};
use std::thread;
use std::time::{Duration, Instant};

use confed_catalog::Snapshot;
use confed_limits::Budget;
use confed_plan::Step;
use confed_sparql::Terms;
use confed_sparql::algebra::Var;
use confed_store::{GraphName, TermId};
use foldhash::HashMap;
use oxsdatatypes::DateTime;
use parking_lot::Mutex;

use crate::expr::{ErrorLog, Evaluator};
use crate::remote::Session;
use crate::table::JoinTable;
use crate::view::View;
use crate::{Batch, Environment, Report, StepReport};

/// Each thread of a run has its own.
pub(crate) struct Context<'q> {
    pub environment: Environment<'q>,
    // Three parts of the environment, which nearly every operator needs.
    pub snapshot: &'q Snapshot,
    pub terms: &'q Terms,
    pub budget: &'q Budget,
    evaluator: Evaluator<'q>,
    pub remote: Session<'q>,
    /// As [`Report::hints`].
    pub hints: RefCell<Vec<String>>,
    pub shared: Arc<Shared<'q>>,
    /// `None` on a helper, which starts no others.
    pub threads: Option<&'q dyn Threads<'q>>,
}

/// What all threads of a run share.
pub(crate) struct Shared<'q> {
    environment: Environment<'q>,
    pub is_timed: bool,
    now: Arc<OnceLock<DateTime>>,
    /// By the id of each step.
    steps: Vec<StepState<'q>>,
}

#[derive(Default)]
pub(crate) struct StepState<'q> {
    // These three are as in a [`StepReport`].
    rows: AtomicU64,
    nanoseconds: AtomicU64,
    pub errors: ErrorLog,
    /// Those of a hash join, by active graph. The first thread that needs one builds it.
    pub tables: Mutex<HashMap<GraphName, Arc<JoinTable<'q>>>>,
}

impl StepState<'_> {
    pub fn count(&self, rows: u64, since: Option<Instant>) {
        if rows > 0 {
            self.rows.update(Relaxed, Relaxed, |before| before.saturating_add(rows));
        }
        if let Some(start) = since {
            self.nanoseconds.fetch_add(start.elapsed().as_nanos() as u64, Relaxed);
        }
    }
}

/// Starts threads that may borrow from the query.
pub(crate) trait Threads<'q> {
    /// If the system has no thread to give, `work` is dropped.
    fn start(&'q self, work: Box<dyn FnOnce() + Send + 'q>);
}

impl<'q> Threads<'q> for thread::Scope<'q, '_> {
    fn start(&'q self, work: Box<dyn FnOnce() + Send + 'q>) {
        confed_limits::spawn_scoped(self, work).ok();
    }
}

/// Where in the query a batch is.
#[derive(Clone, Copy)]
pub(crate) struct Scope<'a> {
    pub view: View<'a>,
    /// Inside an `EXISTS` that is tried row by row, that row.
    pub tested: Option<&'a Batch>,
    /// Inside `EXISTS`: the column that numbers the tested rows, and which of them have a match already.
    pub decided: Option<(Var, &'a [Cell<bool>])>,
}

impl<'a> Scope<'a> {
    pub fn of(view: View<'a>) -> Self {
        Self { view, tested: None, decided: None }
    }

    pub fn decided_in<'b>(self, batch: &'b Batch) -> Decided<'b>
    where
        'a: 'b,
    {
        Decided(self.decided.and_then(|(row_number, flags)| Some((batch.column(row_number)?, flags))))
    }
}

/// The rows of a batch whose matches can no longer change the outcome of an `EXISTS`.
#[derive(Clone, Copy)]
pub(crate) struct Decided<'a>(Option<(&'a [TermId], &'a [Cell<bool>])>);

impl Decided<'_> {
    #[inline]
    pub fn contains(self, row: usize) -> bool {
        self.0.is_some_and(|(numbers, flags)| flags[numbers[row].0 as usize].get())
    }
}

impl<'q> Shared<'q> {
    pub fn new(environment: Environment<'q>, is_timed: bool) -> Self {
        let steps = std::iter::repeat_with(StepState::default).take(environment.plan.step_count).collect();
        Self { environment, is_timed, now: Arc::default(), steps }
    }
}

impl<'q> Context<'q> {
    pub fn new(shared: Arc<Shared<'q>>, threads: Option<&'q dyn Threads<'q>>) -> Self {
        let environment @ Environment { snapshot, terms, budget, base, .. } = shared.environment;
        Self {
            environment,
            snapshot,
            terms,
            budget,
            evaluator: Evaluator::new(terms, budget, base, shared.now.clone()),
            remote: Session::new(environment),
            hints: RefCell::default(),
            shared,
            threads,
        }
    }

    /// For one batch.
    pub fn evaluator(&self) -> Evaluator<'q> {
        self.evaluator.clone()
    }

    pub fn state(&self, step: &Step) -> &StepState<'q> {
        &self.shared.steps[step.id.0]
    }

    pub fn into_report(self) -> Report {
        let step = |StepState { rows, nanoseconds, errors, .. }: &StepState<'_>| StepReport {
            rows: rows.load(Relaxed),
            time: Duration::from_nanos(nanoseconds.load(Relaxed)),
            errors: errors.take(),
        };
        Report {
            steps: self.shared.steps.iter().map(step).collect(),
            hints: self.hints.into_inner(),
            ..self.remote.into_report()
        }
    }
}
