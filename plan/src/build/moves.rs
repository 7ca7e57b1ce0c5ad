//! The steps for each move of a join's plan, with the assignments and the tests that become possible after it.

use confed_limits::LimitError;
use confed_sparql::algebra::{Expr, Pattern, Var, VarSet};

use super::PlanBuilder;
use super::pipeline::{PipelineBuilder, RowProperties};
use crate::conditions::Movable;
use crate::join::{Items, JoinGraph, JoinTree, Move, START, Tests, members, part_at};
use crate::rewrite::id_ranges;
use crate::{BuildSide, Intersect, Merge, Op, Scan};

/// What is left to do of a join.
pub(super) struct Pending<'p> {
    pub assignments: Vec<&'p (Var, Expr)>,
    pub conditions: Vec<Movable<&'p Expr>>,
    /// The variables that something in the join reads or joins on.
    pub needed: VarSet,
}

/// A piece of a join with its plan.
pub(super) struct Piece<'a, 'p> {
    pub graph: JoinGraph<'p>,
    pub tree: JoinTree,
    /// By part, whether it goes to remote stores as a fragment.
    pub is_fragment: Vec<bool>,
    pub pending: &'a Pending<'p>,
}

/// What one pipeline has done of a piece.
#[derive(Clone, Copy, Default)]
pub(super) struct Done {
    pub items: Items,
    pub tests: Tests,
}

impl PlanBuilder<'_> {
    /// Adds the steps of a plan. `items` is [`START`], or nothing for a build side.
    pub(super) fn add_plan(
        &mut self,
        pipeline: &mut PipelineBuilder,
        piece: &Piece<'_, '_>,
        plan: usize,
        items: Items,
    ) -> Result<Done, LimitError> {
        let mut done = Done { items, tests: 0 };
        self.add_assignments(pipeline, piece, &mut done);
        for own in piece.tree.moves(plan) {
            match own {
                Move::LookUp(part) => self.add_part(pipeline, piece, part, &mut done)?,
                Move::Merge(var, parts) => self.add_merge(pipeline, piece, var, parts, &mut done)?,
                Move::Intersect(var, parts) => self.add_intersection(pipeline, piece, var, parts, &mut done)?,
                Move::Build(side) => self.add_build(pipeline, piece, side, &mut done)?,
            }
            self.add_what_is_ready(pipeline, piece, &mut done);
        }
        Ok(done)
    }

    fn add_part(
        &mut self,
        pipeline: &mut PipelineBuilder,
        piece: &Piece<'_, '_>,
        part: usize,
        done: &mut Done,
    ) -> Result<(), LimitError> {
        let (graph, pattern) = (&piece.graph, piece.graph.parts[part].pattern);
        if piece.is_fragment[part] {
            self.bind_join(pipeline, pattern, &piece.pending.conditions)?;
        } else if graph.parts[part].is_better_kept(&pipeline.rows.given()) && pipeline.rows.are_many() {
            self.hash_join(pipeline, pattern)?;
        } else {
            self.add(pipeline, pattern)?;
        }
        done.items |= part_at(part);
        pipeline.rows.cardinality.rows = graph.rows(done.items, done.tests);
        if let Some(step) =
            pipeline.steps.last_mut().filter(|_| matches!(pattern, Pattern::Leaf(_) | Pattern::Values(_)))
        {
            step.estimate = pipeline.rows.cardinality.rows;
        }
        Ok(())
    }

    fn scans(&self, graph: &JoinGraph<'_>, parts: impl Iterator<Item = usize>) -> Vec<Scan> {
        parts.filter_map(|part| self.scan(graph.parts[part].pattern.as_leaf()?)).collect()
    }

    /// A side with a variable for its predicate only narrows down the terms, and is then matched for each of them.
    fn add_intersection(
        &mut self,
        pipeline: &mut PipelineBuilder,
        piece: &Piece<'_, '_>,
        var: Var,
        parts: Items,
        done: &mut Done,
    ) -> Result<(), LimitError> {
        let (graph, mut later) = (&piece.graph, Vec::new());
        let sides = self.scans(graph, graph.parts_in(parts));
        for (position, part) in graph.parts_in(parts).map(|position| (position, &graph.parts[position])) {
            match part.edge() {
                Some(_) => pipeline.note_join(part.pattern, &part.cardinality),
                None => later.push(position),
            }
        }
        done.items |= parts;
        pipeline.push_estimated(Op::Intersect(Intersect { var, sides }), graph.rows(done.items, done.tests));
        later.into_iter().try_for_each(|part| self.add_part(pipeline, piece, part, done))
    }

    fn add_merge(
        &mut self,
        pipeline: &mut PipelineBuilder,
        piece: &Piece<'_, '_>,
        var: Var,
        parts: Items,
        done: &mut Done,
    ) -> Result<(), LimitError> {
        let (graph, tests) = (&piece.graph, piece.graph.tests_on(var));
        let mut order = Vec::from_iter(graph.parts_in(parts));
        order.sort_by(|&a, &b| graph.parts[a].cardinality.rows.total_cmp(&graph.parts[b].cardinality.rows));
        let sides = self.scans(graph, order.iter().copied());
        let (conditions, [keys, passing]) =
            (members(tests).map(|test| graph.tests[test].condition), graph.merge_rows(var, parts));
        let sampled = graph.passing_ids.iter().find(|own| own.0 == var).map(|own| own.1.clone());
        let within = sampled.unwrap_or_else(|| id_ranges::ranges(conditions.clone(), self.terms, 0, self.rewrites));
        pipeline.push_estimated(Op::Merge(Merge { var, sides, within }), keys);
        conditions.for_each(|condition| pipeline.push_estimated(Op::Filter(condition.clone()), passing));
        done.tests |= tests;
        let all = graph.rows(done.items | parts, done.tests);
        for part in order {
            self.add_part(pipeline, piece, part, done)?;
            // The keys that a later side lacks are gone already.
            pipeline.steps.last_mut().into_iter().for_each(|step| step.estimate = step.estimate.min(all));
            self.add_what_is_ready(pipeline, piece, done);
        }
        Ok(())
    }

    fn add_build(
        &mut self,
        pipeline: &mut PipelineBuilder,
        piece: &Piece<'_, '_>,
        plan: usize,
        done: &mut Done,
    ) -> Result<(), LimitError> {
        let mut side =
            PipelineBuilder { steps: Vec::new(), rows: RowProperties { is_start: true, ..RowProperties::default() } };
        let (graph, built) = (&piece.graph, self.add_plan(&mut side, piece, plan, 0)?);
        let (tests, comparisons): (Vec<Tests>, Vec<_>) =
            graph.comparisons(done.items, built.items).map(|(test, own)| (test, own.clone())).unzip();
        let shared = side.rows.possible.intersection(&pipeline.rows.given());
        // A shared variable that the entering rows may lack gets its value from this side.
        let own = side.rows.possible.without(&pipeline.rows.certain);
        *done = Done { items: done.items | built.items, tests: done.tests | built.tests };
        pipeline.note_rows(&side.rows);
        let rows = graph.rows(done.items, tests.into_iter().fold(done.tests, |all, test| all | test));
        pipeline.push_estimated(
            Op::HashJoin(BuildSide { steps: side.steps, shared, own, comparisons, ..BuildSide::default() }),
            rows,
        );
        Ok(())
    }

    fn add_what_is_ready(&mut self, pipeline: &mut PipelineBuilder, piece: &Piece<'_, '_>, done: &mut Done) {
        let add_tests = |pipeline: &mut PipelineBuilder, done: &mut Done| {
            for test in members(piece.graph.tests_in(done.items) & !done.tests) {
                done.tests |= 1 << test;
                let rows = piece.graph.rows(done.items, done.tests).min(pipeline.rows.cardinality.rows);
                pipeline.push_estimated(Op::Filter(piece.graph.tests[test].condition.clone()), rows);
            }
        };
        add_tests(pipeline, done);
        self.add_assignments(pipeline, piece, done);
        add_tests(pipeline, done);
    }

    /// One that nothing in the join needs waits, if the rows will be fewer or not all be asked for.
    fn add_assignments(&mut self, pipeline: &mut PipelineBuilder, piece: &Piece<'_, '_>, done: &mut Done) {
        let (graph, all, mut ready) = (&piece.graph, piece.tree.items(piece.tree.best), Vec::new());
        for (position, &assignment) in piece.pending.assignments.iter().enumerate() {
            let is_cheap = || {
                done.items & START != 0
                    && pipeline.rows.goal.is_none()
                    && pipeline.rows.cardinality.rows < graph.rows(all, graph.tests_in(all))
            };
            let is_due = piece.pending.needed.contains(assignment.0) || is_cheap();
            if done.items & graph.assignment(position) == 0 && graph.can_assign(position, done.items) && is_due {
                done.items |= graph.assignment(position);
                ready.push(assignment);
            }
        }
        if !ready.is_empty() {
            pipeline.rows.cardinality.rows = graph.rows(done.items, done.tests);
        }
        self.assign(pipeline, ready);
    }

    pub(super) fn assign(&mut self, pipeline: &mut PipelineBuilder, assignments: Vec<&(Var, Expr)>) {
        if !assignments.is_empty() {
            pipeline.rows.possible.extend(
                assignments.iter().map(|own| own.0).filter(|&var| !pipeline.rows.surely_substituted.contains(var)),
            );
            pipeline.push(Op::Extend(assignments.into_iter().cloned().collect()));
        }
    }
}
