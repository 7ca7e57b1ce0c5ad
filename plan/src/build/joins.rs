//! A join, with the conditions on it: its parts are put in order, and each condition follows the part that completes it.

use confed_limits::LimitError;
use confed_sparql::algebra::{Expr, Pattern};

use super::PlanBuilder;
use super::pipeline::PipelineBuilder;
use crate::conditions::{self, Movable};
use crate::estimate::{Estimator, FILTER_SELECTIVITY};
use crate::join_order::{JoinInput, join_order};
use crate::{Op, Outcome};

/// What a row from a remote store costs, where one from a matrix costs 1.
const REMOTE_PRICE: f64 = 100.0;

impl PlanBuilder<'_> {
    /// A pattern that is no join counts as a join of one part.
    pub(super) fn filtered_join(
        &mut self,
        pipeline: &mut PipelineBuilder,
        join: &Pattern,
        conditions: &[Expr],
    ) -> Result<(), LimitError> {
        let (mut waiting, last) = match conditions {
            [] => Default::default(),
            _ => conditions::split(conditions, &join.certain(), &join.possible()),
        };
        let mut parts: Vec<&Pattern> =
            if let Pattern::Join(parts) = join { parts.iter().collect() } else { vec![join] };
        let groups = self.take_exclusive_groups(&mut parts);
        let first_group = parts.len();
        parts.extend(&groups);
        for position in self.order(pipeline, &parts, &waiting)? {
            let part = parts[position];
            if position >= first_group || part.as_leaf().is_some_and(|leaf| self.is_remote_triple(leaf)) {
                self.bind_join(pipeline, part, &waiting)?;
            } else {
                self.add(pipeline, part)?;
            }
            let ready: Vec<_> =
                waiting.extract_if(.., |movable| movable.needs.is_subset(&pipeline.rows.certain)).collect();
            ready.into_iter().try_for_each(|movable| self.add_condition(pipeline, movable.condition))?;
        }
        let mut rest = waiting.into_iter().map(|movable| movable.condition).chain(last);
        rest.try_for_each(|condition| self.add_condition(pipeline, condition))
    }

    /// Positions in `parts`.
    pub(super) fn order(
        &self,
        pipeline: &PipelineBuilder,
        parts: &[&Pattern],
        conditions: &[Movable<&Expr>],
    ) -> Result<Vec<usize>, LimitError> {
        if parts.len() == 1 {
            return Ok(vec![0]);
        }
        let Estimator { routes, statistics, .. } = self.estimator;
        let input = |&part: &&Pattern| {
            let mut input = JoinInput::new(part, self.estimator.cardinality(part), conditions);
            let is_remote = |leaf| routes.of(leaf).iter().any(|&member| statistics.is_remote(member));
            if statistics.has_remote() && part.leaves().into_iter().any(is_remote) {
                input.price = REMOTE_PRICE;
            }
            input
        };
        join_order(&pipeline.rows.cardinality, &parts.iter().map(input).collect::<Vec<_>>(), self.budget)
    }

    #[inline(never)]
    fn add_condition(&mut self, pipeline: &mut PipelineBuilder, condition: &Expr) -> Result<(), LimitError> {
        let (wanted, tested) = if let Expr::Not(negated) = condition { (false, &**negated) } else { (true, condition) };
        let op = if let Expr::Exists { pattern, .. } = tested {
            self.exists(&pipeline.rows, pattern, Outcome::Keep(wanted))?
        } else {
            self.bind_nested(pipeline, condition)?;
            Op::Filter(condition.clone())
        };
        pipeline.rows.cardinality = pipeline.rows.cardinality.scaled(FILTER_SELECTIVITY);
        pipeline.push(op);
        Ok(())
    }
}
