//! A join, with its `BIND`s and the conditions on it: it is cut into pieces, and the search plans each of them.

use std::borrow::Cow;

use confed_limits::LimitError;
use confed_sparql::algebra::{Expr, Pattern, VarSet};

use super::PlanBuilder;
use super::moves::{Pending, Piece};
use super::pipeline::{PipelineBuilder, RowProperties};
use crate::conditions;
use crate::estimate::FILTER_SELECTIVITY;
use crate::join::{JoinGraph, MAX_PARTS, START, Start, best_tree, members};
use crate::rewrite::bind_early::FlatJoin;
use crate::rewrite::or_to_union::Split;
use crate::rewrite::{optional_to_anti_join, or_to_union, same_term_join};
use crate::{Op, Outcome};

/// A join of more parts than this is planned in smaller pieces.
const MANY_PARTS: usize = 4 * MAX_PARTS;
const SMALL_PIECE: usize = 4;

impl PlanBuilder<'_> {
    /// A pattern that is no join counts as a join of one part.
    pub(super) fn filtered_join(
        &mut self,
        pipeline: &mut PipelineBuilder,
        join: &Pattern,
        conditions: &[Expr],
    ) -> Result<(), LimitError> {
        let given = pipeline.rows.given();
        if let Some(split) = or_to_union::split(join, conditions, &given, self.terms, self.rewrites) {
            return self.union_of_joins(pipeline, join, split);
        } else if let Some((left, right, own)) = optional_to_anti_join::find(join, conditions, &given, self.rewrites) {
            self.add(pipeline, left)?;
            self.unmatched(pipeline, right, own)?;
        } else if self.has_choices(&pipeline.rows, join, conditions) {
            return self.planned_join(pipeline, join, conditions);
        } else {
            self.add(pipeline, join)?;
        }
        conditions.iter().try_for_each(|condition| self.add_condition(pipeline, condition))
    }

    #[inline(never)]
    fn union_of_joins(
        &mut self,
        pipeline: &mut PipelineBuilder,
        join: &Pattern,
        split: Split<'_>,
    ) -> Result<(), LimitError> {
        let (mut all, mut rows) = (Vec::new(), 0.0);
        for conditions in &split.branches {
            let mut branch = PipelineBuilder { steps: Vec::new(), rows: pipeline.rows.clone() };
            self.planned_join(&mut branch, join, conditions)?;
            rows += branch.rows.cardinality.rows;
            all.push(branch.steps);
        }
        pipeline.note_join(join, &self.estimator.cardinality(join));
        pipeline.push_estimated(Op::Union(all), rows);
        split.rest.into_iter().try_for_each(|condition| self.add_condition(pipeline, condition))
    }

    /// Whether there is more to it than adding the pattern and then its conditions.
    #[inline(never)]
    fn has_choices(&self, rows: &RowProperties, join: &Pattern, conditions: &[Expr]) -> bool {
        match join {
            Pattern::Join(_) => true,
            Pattern::Leaf(_) => !conditions.is_empty(),
            _ if self.flatten(rows, join).is_opened() => true,
            _ => !rows.is_start && conditions.iter().any(|condition| condition.inputs().meets(&rows.given())),
        }
    }

    pub(super) fn flatten<'p>(&self, rows: &RowProperties, pattern: &'p Pattern) -> FlatJoin<'p> {
        FlatJoin::of(pattern, &rows.possible, self.estimator.statistics.has_remote(), self.rewrites)
    }

    #[inline(never)]
    pub(super) fn planned_join(
        &mut self,
        pipeline: &mut PipelineBuilder,
        join: &Pattern,
        conditions: &[Expr],
    ) -> Result<(), LimitError> {
        let (mut flat, given) = (self.flatten(&pipeline.rows, join), pipeline.rows.given());
        flat.conditions.extend(conditions);
        same_term_join::apply(&mut flat, &pipeline.rows.certain, &given, self.rewrites);
        let FlatJoin { parts, assignments, conditions, .. } = &flat;
        let mut parts: Vec<&Pattern> = parts.iter().map(Cow::as_ref).collect();
        let groups = self.take_exclusive_groups(&mut parts);
        let mut parts = Vec::from_iter(
            parts.into_iter().map(|part| (part, part.as_leaf().is_some_and(|leaf| self.is_remote_triple(leaf)))),
        );
        parts.extend(groups.iter().map(|group| (group, true)));

        let mut bound = parts.iter().fold(given, |vars, part| vars.union(&part.0.possible()));
        let read = assignments.iter().map(|own| &own.1).chain(conditions.iter().copied());
        let mut needed = read.fold(bound.clone(), |vars, expr| vars.union(&expr.inputs()));
        for &(var, _) in assignments.iter().map(Cow::as_ref) {
            needed.extend(bound.contains(var).then_some(var));
            bound.insert(var);
        }
        let (conditions, last) = conditions::split(conditions.iter().copied(), &bound, &bound);
        let mut pending = Pending { assignments: assignments.iter().map(Cow::as_ref).collect(), conditions, needed };

        if parts.len() > MAX_PARTS {
            let order = self.order(
                pipeline,
                &Vec::from_iter(parts.iter().map(|part| part.0)),
                &pending.conditions,
                &pending.assignments,
            )?;
            parts = order.into_iter().map(|position| parts[position]).collect();
        }
        let mut pieces = Vec::from_iter(parts.chunks(if parts.len() > MANY_PARTS { SMALL_PIECE } else { MAX_PARTS }));
        pieces.resize(pieces.len().max(1), &[]);
        let mut later = vec![VarSet::default(); pieces.len()];
        for position in (1..pieces.len()).rev() {
            later[position - 1] =
                pieces[position].iter().fold(later[position].clone(), |vars, part| vars.union(&part.0.possible()));
        }
        for (parts, later) in pieces.into_iter().zip(&later) {
            self.budget.check()?;
            self.add_piece(pipeline, parts, later, &mut pending)?;
        }
        self.assign(pipeline, pending.assignments);
        pipeline.bind(join);
        let mut rest = pending.conditions.into_iter().map(|movable| movable.condition).chain(last);
        rest.try_for_each(|condition| self.add_condition(pipeline, condition))
    }

    /// Takes from `pending` what it does.
    fn add_piece<'p>(
        &mut self,
        pipeline: &mut PipelineBuilder,
        parts: &[(&'p Pattern, bool)],
        later: &VarSet,
        pending: &mut Pending<'p>,
    ) -> Result<(), LimitError> {
        let rows = &pipeline.rows;
        let start = Start {
            certain: &rows.certain,
            possible: rows.given(),
            optional: rows.optional.without(&rows.certain),
            cardinality: &rows.cardinality,
            is_unit: rows.is_start,
            goal: rows.goal,
            unread: rows.ignores_repeats.then(|| self.uses.only_in(parts.iter().map(|part| part.0))),
        };
        let conditions = Vec::from_iter(pending.conditions.iter().map(|movable| movable.condition));
        let own = self.parts(rows, parts.iter().map(|part| part.0).collect());
        let mut graph = JoinGraph::new(start, own, &pending.assignments, &conditions, later, self.rewrites);
        let tree = best_tree(&mut graph, &self.estimator);
        let piece = Box::new(Piece { graph, tree, is_fragment: parts.iter().map(|part| part.1).collect(), pending });
        let done = self.add_plan(pipeline, &piece, piece.tree.best, START)?;

        let Piece { graph, .. } = *piece;
        let tested = Vec::from_iter(members(done.tests).map(|test| graph.tests[test].position));
        remove_where(&mut pending.conditions, |position| tested.contains(&position));
        remove_where(&mut pending.assignments, |position| done.items & graph.assignment(position) != 0);
        Ok(())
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
        pipeline.push_estimated(op, pipeline.rows.cardinality.rows * FILTER_SELECTIVITY);
        Ok(())
    }
}

fn remove_where<T>(list: &mut Vec<T>, is_done: impl Fn(usize) -> bool) {
    let mut positions = 0..;
    list.retain(|_| !positions.next().is_some_and(&is_done));
}
