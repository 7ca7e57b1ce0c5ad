//! How a query is answered: pipelines of steps that batches of rows flow through.
//!
//! Invariant: a pipeline that is given some rows yields their join with the pattern that it was made from.
//! So bindings are passed into a pattern only where that cannot change its bottom-up meaning. Any other pattern
//! is evaluated [`Op::Apart`], and joined afterwards.
//!
//! `build` makes the steps, in the order that `order` chooses from the sizes in `estimate`. `remote` cuts out what
//! remote stores answer. `prune` then works out what each step may forget and `haste` which may be stopped early.
//! `explain` shows the result.

mod build;
mod draft;
mod estimate;
mod explain;
mod haste;
mod order;
mod prune;
mod remote;

use std::cell::Cell;
use std::sync::Arc;
use std::time::Duration;

pub(crate) use build::Planner;
pub(crate) use estimate::Estimator;
pub(crate) use explain::Explainer;
pub use explain::Explanation;
pub(crate) use haste::note_haste;
pub(crate) use prune::prune;
pub(crate) use remote::{Site, shape_subqueries};

use crate::algebra::{Aggregate, Expr, Leaf, Modifiers, PathCall, ServiceGroup, Slot, Values, Var, VarSet};
use crate::expr::Errors;

pub(crate) type Plan = Vec<Step>;

#[derive(Debug)]
pub(crate) struct Step {
    pub op: Op,
    /// The rows that it is expected to yield.
    pub estimate: f64,
    /// The variables that later steps read.
    pub keep: VarSet,
    pub repeats: Repeats,
    /// How few rows may be enough for later steps, if they can stop this one early.
    pub enough: Cell<Option<usize>>,
    pub rows: Cell<u64>,
    pub errors: Errors,
    /// Without that of later steps. Measured only for an analysis.
    pub time: Cell<Duration>,
}

#[derive(Debug)]
pub(crate) enum Op {
    Match(Leaf),
    Filter(Expr),
    Extend(Vec<(Var, Expr)>),
    Shortest(Arc<PathCall>),
    Values(Arc<Values>),
    Union(Vec<Plan>),
    /// `mark` numbers the rows that enter `plan`, to tell which of them found nothing.
    Optional {
        plan: Plan,
        mark: Var,
    },
    /// `reads` are the variables that the outcome depends on. Unless it `is_volatile`, they decide it.
    Exists {
        plan: Plan,
        mark: Var,
        reads: VarSet,
        outcome: Outcome,
        row_by_row: bool,
        is_volatile: bool,
    },
    /// Evaluates `plan` by itself and matches the rows against the result on `shared`.
    /// Inside `EXISTS` it may be `correlated`: it then starts from the row that is being tested.
    Apart {
        plan: Plan,
        shared: VarSet,
        is_minus: bool,
        correlated: bool,
    },
    Graph {
        name: Slot,
        plan: Plan,
    },
    /// `SERVICE` to a member, for all rows or for those where a variable names it.
    Member {
        member: usize,
        named_by: Option<Var>,
        plan: Plan,
        silent: bool,
    },
    /// `SERVICE` to an endpoint outside the federation, or to what a variable names, unless that has a step of its own.
    Service {
        endpoint: Slot,
        group: Arc<ServiceGroup>,
        silent: bool,
        id: usize,
        shared: VarSet,
    },
    /// Joins with subquery `id`, whose `shared` variables the rows may bind already.
    /// It leaves out the triples that the `overlapped` local members have too.
    Remote {
        id: usize,
        shared: VarSet,
        overlapped: Vec<usize>,
    },
    /// Needs all its rows at once, so it only ever opens a pipeline that is run once.
    Group {
        plan: Plan,
        keys: Vec<Var>,
        aggregates: Vec<(Var, Aggregate)>,
    },
    /// As [`Op::Group`].
    Select {
        plan: Plan,
        modifiers: Modifiers,
    },
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Outcome {
    /// Keeps the rows for which this is the answer.
    Keep(bool),
    Bind(Var),
}

/// What later steps need to know of rows that agree on all the variables that they read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Repeats {
    /// Each of them.
    Listed,
    /// How many there are: one row with a weight will do.
    Counted,
    /// That there is one.
    Ignored,
}

impl Step {
    fn new(op: Op, estimate: f64) -> Self {
        Self {
            op,
            estimate,
            keep: VarSet::default(),
            repeats: Repeats::Listed,
            enough: Cell::new(None),
            rows: Cell::new(0),
            errors: Errors::default(),
            time: Cell::default(),
        }
    }
}

impl Op {
    /// The pipelines inside it.
    pub fn plans(&self) -> &[Plan] {
        match self {
            Self::Match(_) | Self::Filter(_) | Self::Extend(_) | Self::Values(_) | Self::Service { .. } => &[],
            Self::Shortest(_) | Self::Remote { .. } => &[],
            Self::Union(plans) => plans,
            Self::Optional { plan, .. }
            | Self::Exists { plan, .. }
            | Self::Apart { plan, .. }
            | Self::Graph { plan, .. }
            | Self::Member { plan, .. }
            | Self::Group { plan, .. }
            | Self::Select { plan, .. } => std::slice::from_ref(plan),
        }
    }
}
