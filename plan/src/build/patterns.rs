//! The operator for each kind of pattern.

use confed_limits::LimitError;
use confed_sparql::algebra::{Expr, Leaf, Pattern, Target, Var, VarSet, Verb};

use super::pipeline::{PipelineBuilder, RowProperties};
use super::{PlanBuilder, Site};
use crate::estimate::GraphScope;
use crate::{Graphs, Group, InGraph, MemberService, Op, PathData, Select, Step};

impl PlanBuilder<'_> {
    pub fn outermost_pipeline(&mut self, pattern: &Pattern, is_ask: bool) -> Result<Vec<Step>, LimitError> {
        self.steps(
            pattern,
            RowProperties {
                is_start: true,
                goal: is_ask.then_some(1.0),
                ignores_repeats: is_ask,
                ..RowProperties::default()
            },
        )
    }

    /// The pipeline that joins such rows with `pattern`.
    pub(super) fn steps(&mut self, pattern: &Pattern, rows: RowProperties) -> Result<Vec<Step>, LimitError> {
        let mut pipeline = PipelineBuilder { steps: Vec::new(), rows };
        self.add(&mut pipeline, pattern).map(|()| pipeline.steps)
    }

    /// Adds the steps that join the pipeline's rows with `pattern`.
    pub(super) fn add(&mut self, pipeline: &mut PipelineBuilder, pattern: &Pattern) -> Result<(), LimitError> {
        self.budget.check()?;
        if !takes_bindings(&pipeline.rows, pattern) {
            return self.hash_join(pipeline, pattern);
        }
        if self.send_whole(pipeline, pattern) {
            return Ok(());
        }
        match pattern {
            Pattern::Join(_) => self.planned_join(pipeline, pattern, &[]),
            Pattern::Filter { inner, conditions } => self.filtered_join(pipeline, inner, conditions),
            Pattern::LeftJoin { left, right, conditions } => {
                self.add(pipeline, left)?;
                self.optional(pipeline, right, conditions)
            }
            Pattern::Minus { left, right } => {
                self.add(pipeline, left)?;
                self.minus(pipeline, left, right)
            }
            Pattern::Lateral { left, right } => {
                self.add(pipeline, left)?;
                self.lateral(pipeline, right)
            }
            Pattern::Extend { .. } if self.binds_early(&pipeline.rows, pattern) => {
                self.planned_join(pipeline, pattern, &[])
            }
            Pattern::Extend { inner, assignments } => {
                self.add(pipeline, inner)?;
                self.extend(pipeline, assignments).map(|()| pipeline.bind(pattern))
            }
            Pattern::Select { inner, modifiers } if modifiers.is_plain() => self.add(pipeline, inner),
            Pattern::Leaf(leaf) if self.is_remote_triple(leaf) => self.bind_join(pipeline, pattern, &[]),
            _ => self.add_one_step(pipeline, pattern),
        }
    }

    /// Whether a `BIND` is planned together with the join below it, or with the rows that bind its variable too.
    #[inline(never)]
    fn binds_early(&self, rows: &RowProperties, pattern: &Pattern) -> bool {
        let Pattern::Extend { inner, assignments } = pattern else { return false };
        let has_choices = matches!(**inner, Pattern::Join(_) | Pattern::Filter { .. })
            || assignments.iter().any(|own| rows.given().contains(own.0));
        has_choices && self.flatten(rows, pattern).is_opened()
    }

    /// Not inlined, since a long group recurses through [`Self::add`], whose frame has to stay small.
    #[inline(never)]
    fn add_one_step(&mut self, pipeline: &mut PipelineBuilder, pattern: &Pattern) -> Result<(), LimitError> {
        let rows = &pipeline.rows;
        let op = match pattern {
            Pattern::Leaf(leaf) => self.leaf(leaf, rows),
            Pattern::PathData(data) => {
                let scan = self.path_scans.get(&data.leaf.id).expect("the join has its path pattern first").clone();
                Op::PathData(PathData { pattern: data.clone(), scan })
            }
            Pattern::Values(values) => Op::Values(values.clone()),
            Pattern::Union(parts) => {
                Op::Union(parts.iter().map(|part| self.steps(part, rows.clone())).collect::<Result<_, _>>()?)
            }
            Pattern::Graph { name, inner } => {
                let site = Site { graphs: name.term().map(|name| Graphs::Merge(vec![name])), ..self.site.clone() };
                let steps = self.at(site, GraphScope::named(*name), |builder| builder.steps(inner, rows.clone()))?;
                Op::Graph(InGraph { name: *name, steps })
            }
            Pattern::Service { target: Target::Member(member), named_by, inner, silent } => {
                let site = Site { members: vec![*member], graphs: Some(Graphs::Default) };
                let steps = self.at(site, GraphScope::Default, |builder| builder.steps(inner, rows.clone()))?;
                Op::MemberService(MemberService { member: *member, named_by: *named_by, steps, silent: *silent })
            }
            Pattern::Service { target: Target::External(endpoint, group), silent, .. } => {
                self.external_service(*endpoint, group, *silent, rows)
            }
            Pattern::Service { target: Target::Verbatim(member, group), .. } => {
                Op::BindJoin(self.group_join(group, vec![*member], rows))
            }
            Pattern::Group { inner, keys, aggregates } => Op::Group(Group {
                steps: self.input_of(pattern, inner, rows)?,
                keys: keys.clone(),
                aggregates: aggregates.clone(),
            }),
            Pattern::Select { inner, modifiers } => {
                Op::Select(Select { steps: self.input_of(pattern, inner, rows)?, modifiers: modifiers.clone() })
            }
            Pattern::Join(_)
            | Pattern::Filter { .. }
            | Pattern::LeftJoin { .. }
            | Pattern::Minus { .. }
            | Pattern::Lateral { .. }
            | Pattern::Extend { .. } => {
                return self.add(pipeline, pattern);
            }
        };
        pipeline.join(op, pattern, &self.estimator.cardinality(pattern));
        Ok(())
    }

    fn leaf(&mut self, leaf: &Leaf, rows: &RowProperties) -> Op {
        match &leaf.verb {
            Verb::Predicate(_) => Op::Scan(self.scan(leaf).expect("it is a triple pattern")),
            Verb::Path(path) => Op::Path(self.path_scan(leaf, path, rows)),
        }
    }

    /// The pipeline for `inner`, and for each `EXISTS` in the expressions of `pattern`.
    fn input_of(&mut self, pattern: &Pattern, inner: &Pattern, rows: &RowProperties) -> Result<Vec<Step>, LimitError> {
        let goal = match pattern {
            Pattern::Select { modifiers, .. } if modifiers.order.is_empty() => {
                modifiers.limit.map(|limit| limit as f64).or(rows.goal).map(|limit| limit + modifiers.offset as f64)
            }
            _ => None,
        };
        let ignores_repeats = match pattern {
            Pattern::Select { modifiers, .. } => modifiers.distinct,
            _ => true,
        };
        let mut pipeline =
            PipelineBuilder { steps: Vec::new(), rows: RowProperties { goal, ignores_repeats, ..rows.clone() } };
        self.add(&mut pipeline, inner)?;
        pattern.expressions().into_iter().try_for_each(|expr| self.bind_nested(&mut pipeline, expr))?;
        Ok(pipeline.steps)
    }

    fn extend(&mut self, pipeline: &mut PipelineBuilder, assignments: &[(Var, Expr)]) -> Result<(), LimitError> {
        for run in assignments.chunk_by(|_, (_, next)| next.exists().is_empty()) {
            self.bind_nested(pipeline, &run[0].1)?;
            pipeline.rows.possible.extend(run.iter().map(|(var, _)| *var));
            pipeline.push(Op::Extend(run.to_vec()));
        }
        Ok(())
    }
}

/// Whether passing the rows into the pattern gives their join with it: sideways information passing is sound here.
fn takes_bindings(rows: &RowProperties, pattern: &Pattern) -> bool {
    if rows.is_start {
        return true;
    }
    let read = || pattern.expressions().iter().fold(VarSet::default(), |vars, expr| vars.union(&expr.mentioned()));
    let is_volatile = || pattern.expressions().iter().any(|expr| expr.is_volatile());
    match pattern {
        Pattern::Filter { inner, .. } | Pattern::Extend { inner, .. } => {
            rows.preserve_bindings(&read(), inner) && !is_volatile()
        }
        Pattern::LeftJoin { left, right, .. } | Pattern::Minus { left, right } => {
            rows.preserve_bindings(&read().union(&right.possible()), left) && !is_volatile()
        }
        Pattern::Lateral { left, right } => rows.preserve_bindings(&right.mentioned(), left) && !right.is_volatile(),
        Pattern::Select { modifiers, .. } => modifiers.is_plain(),
        Pattern::Group { .. } => false,
        _ => true,
    }
}
