//! What the operators of one run share.

use std::cell::{Cell, RefCell};
use std::time::{Duration, Instant};

use confed_catalog::Snapshot;
use confed_limits::Budget;
use confed_plan::Step;
use confed_sparql::Terms;

use crate::expr::{ErrorLog, Evaluator};
use crate::remote::Session;
use crate::view::View;
use crate::{Batch, Environment, Report, StepReport};

pub(crate) struct Context<'q> {
    pub environment: Environment<'q>,
    // Three parts of the environment, which nearly every operator needs.
    pub snapshot: &'q Snapshot,
    pub terms: &'q Terms,
    pub budget: &'q Budget,
    pub is_timed: bool,
    evaluator: Evaluator<'q>,
    pub remote: Session<'q>,
    /// As [`Report::hints`].
    pub hints: RefCell<Vec<String>>,
    /// By the id of each step.
    counters: Vec<Counters>,
}

/// As [`StepReport`].
#[derive(Default)]
pub(crate) struct Counters {
    rows: Cell<u64>,
    time: Cell<Duration>,
    pub errors: ErrorLog,
}

impl Counters {
    pub fn add(&self, rows: u64, since: Option<Instant>) {
        self.rows.set(self.rows.get().saturating_add(rows));
        self.time.set(self.time.get() + since.map_or(Duration::ZERO, |start| start.elapsed()));
    }
}

/// Where in the query a batch is.
#[derive(Clone, Copy)]
pub(crate) struct Scope<'a> {
    pub view: View<'a>,
    /// Inside an `EXISTS` that is tried row by row, that row.
    pub tested: Option<&'a Batch>,
}

impl<'q> Context<'q> {
    pub fn new(environment: Environment<'q>, is_timed: bool) -> Self {
        let Environment { plan, snapshot, terms, budget, base, .. } = environment;
        Self {
            environment,
            snapshot,
            terms,
            budget,
            is_timed,
            evaluator: Evaluator::new(terms, budget, base),
            remote: Session::new(environment),
            hints: RefCell::default(),
            counters: std::iter::repeat_with(Counters::default).take(plan.step_count).collect(),
        }
    }

    /// For one batch.
    pub fn evaluator(&self) -> Evaluator<'q> {
        self.evaluator.clone()
    }

    pub fn counters(&self, step: &Step) -> &Counters {
        &self.counters[step.id.0]
    }

    pub fn into_report(self) -> Report {
        let step = |Counters { rows, time, errors }| StepReport {
            rows: rows.get(),
            time: time.get(),
            errors: errors.into_counts(),
        };
        Report {
            steps: self.counters.into_iter().map(step).collect(),
            hints: self.hints.into_inner(),
            ..self.remote.into_report()
        }
    }
}
