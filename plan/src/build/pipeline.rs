//! A pipeline while it is being built, and what is known of the rows at its end.

use confed_sparql::algebra::{Pattern, VarSet};

use crate::estimate::Cardinality;
use crate::{Duplicates, Op, Step, StepId};

/// What is known of the rows at some point of a pipeline.
#[derive(Clone, Default)]
pub(super) struct RowProperties {
    /// The variables that every row binds.
    pub certain: VarSet,
    /// Those that a row can bind, except the `surely_substituted`.
    pub possible: VarSet,
    /// Those that an `OPTIONAL` has added. Later steps may have made them certain.
    pub optional: VarSet,
    /// Inside `EXISTS` and `LATERAL`: the variables of the outer row, which count as constants.
    pub substituted: VarSet,
    pub surely_substituted: VarSet,
    /// Whether this is inside one of those two.
    pub is_correlated: bool,
    /// Whether there is just the one row that the pipeline starts from.
    pub is_start: bool,
    pub cardinality: Cardinality,
    /// About how many rows will be asked for at the pipeline's end, if not all.
    pub goal: Option<f64>,
    /// Whether equal rows will only be counted there, or dropped.
    pub ignores_repeats: bool,
}

impl RowProperties {
    /// The variables that a row can have a value for.
    pub fn given(&self) -> VarSet {
        self.possible.union(&self.substituted)
    }

    /// Whether there may be several, and all are wanted.
    pub fn are_many(&self) -> bool {
        !self.is_start && self.cardinality.rows > 1.0 && self.goal.is_none()
    }

    /// The same rows where they enter a pipeline that only has to find one match for each.
    pub fn tested(&self) -> Self {
        Self { is_start: false, goal: Some(self.cardinality.rows), ignores_repeats: true, ..self.clone() }
    }

    /// The same rows where they enter a pipeline that takes their values for constants.
    pub fn as_constants(&self) -> Self {
        Self {
            possible: VarSet::default(),
            substituted: self.given(),
            surely_substituted: self.certain.clone(),
            is_correlated: true,
            is_start: false,
            ..self.clone()
        }
    }

    /// Whether passing these rows into `pattern` leaves `vars` as the pattern alone would bind them.
    pub fn preserve_bindings(&self, vars: &VarSet, pattern: &Pattern) -> bool {
        let seen = vars.intersection(&self.possible);
        seen.is_empty() || seen.is_subset(&pattern.certain())
    }
}

pub(super) struct PipelineBuilder {
    pub steps: Vec<Step>,
    pub rows: RowProperties,
}

impl PipelineBuilder {
    pub fn push(&mut self, op: Op) {
        self.rows.is_start = false;
        self.steps.push(step(op, self.rows.cardinality.rows));
    }

    /// Adds the step that joins the rows with `pattern`.
    pub fn join(&mut self, op: Op, pattern: &Pattern, cardinality: &Cardinality) {
        self.note_join(pattern, cardinality);
        self.push(op);
    }

    pub fn push_estimated(&mut self, op: Op, rows: f64) {
        self.rows.cardinality.rows = rows;
        self.push(op);
    }

    /// For a join that the next step makes.
    pub fn note_join(&mut self, pattern: &Pattern, cardinality: &Cardinality) {
        self.rows.cardinality = self.rows.cardinality.joined(cardinality);
        self.bind(pattern);
    }

    /// As [`Self::note_join`], with the rows of another pipeline.
    pub fn note_rows(&mut self, other: &RowProperties) {
        let rows = &mut self.rows;
        rows.cardinality = rows.cardinality.joined(&other.cardinality);
        rows.certain = rows.certain.union(&other.certain);
        rows.possible = rows.possible.union(&other.possible.without(&rows.surely_substituted));
    }

    pub fn bind(&mut self, pattern: &Pattern) {
        let rows = &mut self.rows;
        rows.certain = rows.certain.union(&pattern.certain());
        rows.possible = rows.possible.union(&pattern.possible().without(&rows.surely_substituted));
    }
}

/// It gets its id and its variables from [`PlanBuilder::finish`](super::PlanBuilder::finish).
pub(super) fn step(op: Op, estimate: f64) -> Step {
    Step { id: StepId(0), op, estimate, keep: VarSet::default(), duplicates: Duplicates::Listed, row_goal: None }
}
