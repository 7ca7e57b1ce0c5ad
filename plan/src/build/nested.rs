//! The steps that hold a pipeline of their own for one operand: `OPTIONAL`, `MINUS`, `EXISTS`, `LATERAL` and hash joins.

use confed_limits::LimitError;
use confed_sparql::algebra::{Expr, Pattern, VarSet};

use super::PlanBuilder;
use super::pipeline::{PipelineBuilder, RowProperties};
use crate::{BuildSide, Exists, Lateral, Op, Optional, Outcome, ShortestPath, Step};

impl PlanBuilder<'_> {
    #[inline(never)]
    pub(super) fn optional(
        &mut self,
        pipeline: &mut PipelineBuilder,
        right: &Pattern,
        conditions: &[Expr],
    ) -> Result<(), LimitError> {
        let mut inner =
            PipelineBuilder { steps: Vec::new(), rows: RowProperties { is_start: false, ..pipeline.rows.clone() } };
        self.filtered_join(&mut inner, right, conditions)?;
        pipeline.rows.optional.extend(inner.rows.possible.without(&pipeline.rows.possible).iter());
        pipeline.rows.possible = inner.rows.possible;
        pipeline.rows.cardinality.rows = pipeline.rows.cardinality.rows.max(inner.rows.cardinality.rows);
        pipeline.push(Op::Optional(Optional { steps: inner.steps, row_number: self.fresh_var() }));
        Ok(())
    }

    /// Keeps the rows that an `OPTIONAL` finds nothing for.
    #[inline(never)]
    pub(super) fn unmatched(
        &mut self,
        pipeline: &mut PipelineBuilder,
        right: &Pattern,
        conditions: &[Expr],
    ) -> Result<(), LimitError> {
        let mut inner = PipelineBuilder { steps: Vec::new(), rows: pipeline.rows.tested() };
        self.filtered_join(&mut inner, right, conditions)?;
        let mentioned = conditions.iter().fold(right.mentioned(), |vars, condition| vars.union(&condition.mentioned()));
        let op = self.anti_join(inner.steps, mentioned.intersection(&pipeline.rows.given()));
        pipeline.push(op);
        Ok(())
    }

    fn anti_join(&mut self, steps: Vec<Step>, reads: VarSet) -> Op {
        let (row_number, outcome) = (self.fresh_var(), Outcome::Keep(false));
        Op::Exists(Exists {
            steps,
            row_number,
            reads,
            outcome,
            row_by_row: false,
            stops_early: false,
            is_volatile: false,
        })
    }

    #[inline(never)]
    pub(super) fn minus(
        &mut self,
        pipeline: &mut PipelineBuilder,
        left: &Pattern,
        right: &Pattern,
    ) -> Result<(), LimitError> {
        let rows = &pipeline.rows;
        let shared = left.possible().intersection(&right.possible()).without(&rows.surely_substituted);
        if shared.is_empty() {
            return Ok(());
        }
        // Where the two sides are sure to share a variable, a row goes if and only if it joins with something.
        let surely_shared = left.certain().intersection(&right.certain()).without(&rows.substituted);
        let op = if surely_shared.is_empty() {
            Op::AntiJoin(self.build_side(rows, right, &rows.possible)?)
        } else {
            let steps = self.steps(right, rows.tested())?;
            self.anti_join(steps, shared.union(&right.mentioned().intersection(&rows.substituted)))
        };
        pipeline.push(op);
        Ok(())
    }

    #[inline(never)]
    pub(super) fn hash_join(&mut self, pipeline: &mut PipelineBuilder, pattern: &Pattern) -> Result<(), LimitError> {
        let side = self.build_side(&pipeline.rows, pattern, &pipeline.rows.given())?;
        pipeline.join(Op::HashJoin(side), pattern, &self.estimator.cardinality(pattern));
        Ok(())
    }

    /// `visible` are the variables of the `outer` rows that the join compares.
    fn build_side(
        &mut self,
        outer: &RowProperties,
        pattern: &Pattern,
        visible: &VarSet,
    ) -> Result<BuildSide, LimitError> {
        let reads_tested_row = !pattern.mentioned().intersection(&outer.substituted).is_empty();
        let rows = RowProperties {
            certain: outer.surely_substituted.clone(),
            substituted: outer.substituted.clone(),
            surely_substituted: outer.surely_substituted.clone(),
            is_correlated: outer.is_correlated,
            is_start: true,
            ..RowProperties::default()
        };
        Ok(BuildSide {
            steps: self.steps(pattern, rows)?,
            shared: pattern.possible().intersection(visible),
            is_correlated: reads_tested_row || outer.is_correlated && pattern.is_volatile(),
            ..BuildSide::default()
        })
    }

    /// Adds the steps that bind the outcome of each `EXISTS` and path function in `expr`, the inner ones first.
    #[inline(never)]
    pub(super) fn bind_nested(&mut self, pipeline: &mut PipelineBuilder, expr: &Expr) -> Result<(), LimitError> {
        let mut parts = Vec::new();
        expr.walk(&mut |part| parts.push(part));
        for part in parts.into_iter().rev() {
            let op = match part {
                Expr::Exists { pattern, outcome } => self.exists(&pipeline.rows, pattern, Outcome::Bind(*outcome))?,
                Expr::Shortest(call) => {
                    // The call's arguments give both ends.
                    let ((leaf, path), ends) = (call.leaf(), call.pattern.certain());
                    let rows = RowProperties { certain: ends.clone(), substituted: ends, ..RowProperties::default() };
                    Op::ShortestPath(ShortestPath { call: call.clone(), scan: self.path_scan(leaf, path, &rows) })
                }
                _ => continue,
            };
            pipeline.push(op);
        }
        Ok(())
    }

    #[inline(never)]
    pub(super) fn lateral(&mut self, pipeline: &mut PipelineBuilder, right: &Pattern) -> Result<(), LimitError> {
        let mut inner = PipelineBuilder { steps: Vec::new(), rows: pipeline.rows.as_constants() };
        let reads = right.mentioned().intersection(&inner.rows.substituted);
        self.add(&mut inner, right)?;
        let (row_by_row, is_volatile) = (is_correlated(&inner.steps), right.is_volatile());
        let rows = inner.rows.cardinality.rows.max(pipeline.rows.cardinality.rows);
        pipeline.bind(right);
        pipeline.push_estimated(Op::Lateral(Lateral { steps: inner.steps, reads, row_by_row, is_volatile }), rows);
        Ok(())
    }

    pub(super) fn exists(
        &mut self,
        outer: &RowProperties,
        pattern: &Pattern,
        outcome: Outcome,
    ) -> Result<Op, LimitError> {
        let rows = outer.tested().as_constants();
        let (reads, steps) = (pattern.mentioned().intersection(&rows.substituted), self.steps(pattern, rows)?);
        let (row_by_row, is_volatile) = (is_correlated(&steps), pattern.is_volatile());
        Ok(Op::Exists(Exists {
            steps,
            row_number: self.fresh_var(),
            reads,
            outcome,
            row_by_row,
            stops_early: false,
            is_volatile,
        }))
    }
}

/// Whether the pipeline has a part that starts from the row of an enclosing `EXISTS` or `LATERAL`.
fn is_correlated(steps: &[Step]) -> bool {
    steps.iter().any(|step| match &step.op {
        Op::HashJoin(side) | Op::AntiJoin(side) => side.is_correlated,
        Op::Exists(Exists { row_by_row: true, .. }) | Op::Lateral(Lateral { row_by_row: true, .. }) => false,
        other => other.pipelines().iter().any(|steps| is_correlated(steps)),
    })
}
