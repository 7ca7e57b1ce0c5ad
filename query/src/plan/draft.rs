//! A pipeline while it is being built, and what is known of the rows at its end.

use super::estimate::Size;
use super::{Op, Plan, Step};
use crate::algebra::{Expr, Pattern, VarSet};

/// What is known of the rows at some point of a pipeline.
#[derive(Clone, Default)]
pub(super) struct Rows {
    pub certain: VarSet,
    /// Leaves out what is in `substituted` for certain.
    pub possible: VarSet,
    /// Inside `EXISTS`: the variables of the row that is tested, which count as constants.
    pub substituted: VarSet,
    pub surely_substituted: VarSet,
    pub is_in_exists: bool,
    /// Whether there is just the one row that the pipeline starts from.
    pub is_start: bool,
    pub size: Size,
}

impl Rows {
    /// The variables that a row can have a value for.
    pub fn given(&self) -> VarSet {
        self.possible.union(&self.substituted)
    }
}

/// A pipeline as it grows.
pub(super) struct Draft<'a> {
    pub steps: Plan,
    pub rows: Rows,
    /// Conditions that are tested as soon as their variables have their final values.
    pub waiting: Vec<(&'a Expr, VarSet)>,
}

impl Draft<'_> {
    pub fn push(&mut self, op: Op) {
        self.rows.is_start = false;
        self.steps.push(Step::new(op, self.rows.size.rows));
    }

    /// Adds the step that joins the rows with `pattern`.
    pub fn join(&mut self, op: Op, pattern: &Pattern, size: &Size) {
        self.rows.size = self.rows.size.joined(size);
        self.bind(pattern);
        self.push(op);
    }

    pub fn bind(&mut self, pattern: &Pattern) {
        let rows = &mut self.rows;
        rows.certain = rows.certain.union(&pattern.certain());
        rows.possible = rows.possible.union(&pattern.possible().without(&rows.surely_substituted));
    }

    /// Whether the rows leave alone all of `vars` that `pattern` does not bind for certain itself.
    pub fn is_harmless(&self, vars: &VarSet, pattern: &Pattern) -> bool {
        let seen = vars.intersection(&self.rows.possible);
        seen.is_empty() || seen.is_subset(&pattern.certain())
    }
}
