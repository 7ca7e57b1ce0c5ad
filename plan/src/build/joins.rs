//! A join, with its `BIND`s and the conditions on it: the search chooses a tree of moves, and here they become steps.

use std::borrow::Cow;

use confed_limits::LimitError;
use confed_sparql::algebra::{Expr, Pattern, Var, VarSet};

use super::PlanBuilder;
use super::pipeline::{PipelineBuilder, RowProperties};
use crate::conditions::{self, Movable};
use crate::estimate::FILTER_SELECTIVITY;
use crate::join::{Items, JoinGraph, JoinTree, MAX_PARTS, Move, START, Start, Tests, best_tree, members};
use crate::rewrite::bind_early::FlatJoin;
use crate::rewrite::or_to_union::Split;
use crate::rewrite::{id_ranges, optional_to_anti_join, or_to_union, same_term_join};
use crate::{BuildSide, Intersect, Merge, Op, Outcome};

/// A join of more parts than this is planned in smaller pieces.
const MANY_PARTS: usize = 4 * MAX_PARTS;
const SMALL_PIECE: usize = 4;

/// What is left to do of a join.
struct Pending<'p> {
    assignments: Vec<&'p (Var, Expr)>,
    conditions: Vec<Movable<&'p Expr>>,
    /// The variables that something in the join reads or joins on.
    needed: VarSet,
}

/// A piece of a join with its plan.
struct Piece<'a, 'p> {
    graph: JoinGraph<'p>,
    tree: JoinTree,
    /// By part, whether it goes to remote stores as a fragment.
    is_fragment: Vec<bool>,
    pending: &'a Pending<'p>,
}

/// What one pipeline has done of a piece.
#[derive(Clone, Copy, Default)]
struct Done {
    items: Items,
    tests: Tests,
}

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

        let bound = parts.iter().fold(given, |vars, part| vars.union(&part.0.possible()));
        let read = assignments.iter().map(|own| &own.1).chain(conditions.iter().copied());
        let needed = read.fold(bound.clone(), |vars, expr| vars.union(&expr.inputs()));
        let (mut needed, mut bound) = (needed, bound);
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

    /// Adds the steps of a plan. `items` is [`START`], or nothing for a build side.
    fn add_plan(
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
        done.items |= graph.part(part);
        pipeline.rows.cardinality.rows = graph.rows(done.items, done.tests);
        if let Some(step) =
            pipeline.steps.last_mut().filter(|_| matches!(pattern, Pattern::Leaf(_) | Pattern::Values(_)))
        {
            step.estimate = pipeline.rows.cardinality.rows;
        }
        Ok(())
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
        let sides = graph.parts_in(parts).filter_map(|part| self.scan(graph.parts[part].pattern.as_leaf()?)).collect();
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
        let sides = order.iter().filter_map(|&part| self.scan(graph.parts[part].pattern.as_leaf()?)).collect();
        let (conditions, [keys, passing]) =
            (members(tests).map(|test| graph.tests[test].condition), graph.merge_rows(var, parts));
        pipeline.push_estimated(
            Op::Merge(Merge { var, sides, ranges: id_ranges::ranges(conditions.clone(), self.terms, self.rewrites) }),
            keys,
        );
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

    fn assign(&mut self, pipeline: &mut PipelineBuilder, assignments: Vec<&(Var, Expr)>) {
        if !assignments.is_empty() {
            pipeline.rows.possible.extend(
                assignments.iter().map(|own| own.0).filter(|&var| !pipeline.rows.surely_substituted.contains(var)),
            );
            pipeline.push(Op::Extend(assignments.into_iter().cloned().collect()));
        }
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
