//! From a pattern to a pipeline.

use std::sync::Arc;

use confed_store::{Term, TermId};
use spargebra::algebra::AggregateFunction;

use super::draft::{Draft, Rows};
use super::estimate::{Estimator, FILTER_PASSES};
use super::order::{Part, join_order};
use super::remote::{Cuts, Site};
use super::{Op, Outcome, Plan};
use crate::Error;
use crate::algebra::{Aggregate, Comparison, Expr, Leaf, Pattern, Target, Values, Var, VarSet, Verb};
use crate::budget::Budget;
use crate::remote::Graphs;
use crate::terms::Terms;

/// What a row from a remote store costs, where one from a matrix costs 1.
const REMOTE_PRICE: f64 = 100.0;

pub(crate) struct Planner<'a> {
    pub(super) estimator: Estimator<'a>,
    pub(super) terms: &'a Terms,
    /// Of the query's variables.
    pub(super) names: &'a [String],
    pub(super) site: Site,
    pub cuts: Cuts,
    budget: &'a Budget,
    next_var: u32,
}

impl<'a> Planner<'a> {
    pub fn new(estimator: Estimator<'a>, site: Site, names: &'a [String], budget: &'a Budget) -> Self {
        let (terms, next_var) = (estimator.terms, names.len() as u32);
        Self { estimator, terms, names, site, cuts: Cuts::default(), budget, next_var }
    }

    pub fn plan(&mut self, pattern: &Pattern) -> Result<Plan, Error> {
        self.pipeline(pattern, &[], Rows { is_start: true, ..Rows::default() })
    }

    /// `conditions` are tested on the joined rows.
    fn pipeline(&mut self, pattern: &Pattern, conditions: &[Expr], rows: Rows) -> Result<Plan, Error> {
        Ok(self.draft(pattern, conditions, rows)?.steps)
    }

    fn draft<'p>(&mut self, pattern: &'p Pattern, conditions: &'p [Expr], rows: Rows) -> Result<Draft<'p>, Error> {
        let mut draft = Draft { steps: Vec::new(), rows, waiting: Vec::new() };
        self.filtered(&mut draft, pattern, conditions)?;
        Ok(draft)
    }

    /// A variable that the query does not have.
    pub(super) fn fresh_var(&mut self) -> Var {
        self.next_var += 1;
        Var(self.next_var - 1)
    }

    fn add<'p>(&mut self, draft: &mut Draft<'p>, pattern: &'p Pattern) -> Result<(), Error> {
        self.budget.check()?;
        if Self::takes_bindings(draft, pattern) {
            self.add_directly(draft, pattern)?;
        } else {
            let op = self.apart(draft, pattern, false)?;
            draft.join(op, pattern, &self.estimator.size(pattern));
        }
        self.test_ready(draft)
    }

    /// Tests the conditions whose variables now have their values.
    fn test_ready(&mut self, draft: &mut Draft<'_>) -> Result<(), Error> {
        let ready = |(_, needs): &mut (&Expr, VarSet)| needs.is_subset(&draft.rows.certain);
        for (condition, _) in draft.waiting.extract_if(.., ready).collect::<Vec<_>>() {
            self.test(draft, condition)?;
        }
        Ok(())
    }

    fn takes_bindings(draft: &Draft<'_>, pattern: &Pattern) -> bool {
        if draft.rows.is_start {
            return true;
        }
        let read = || pattern.expressions().iter().fold(VarSet::default(), |vars, expr| vars.union(&expr.mentioned()));
        let is_steady = || !pattern.expressions().iter().any(|expr| expr.is_volatile());
        match pattern {
            Pattern::Filter { inner, .. } | Pattern::Extend { inner, .. } => {
                draft.is_harmless(&read(), inner) && is_steady()
            }
            Pattern::LeftJoin { left, right, .. } | Pattern::Minus { left, right } => {
                draft.is_harmless(&read().union(&right.possible()), left) && is_steady()
            }
            Pattern::Select { modifiers, .. } => modifiers.is_plain(),
            Pattern::Group { .. } => false,
            _ => true,
        }
    }

    fn add_directly<'p>(&mut self, draft: &mut Draft<'p>, pattern: &'p Pattern) -> Result<(), Error> {
        if let Some(op) = self.whole(draft, pattern) {
            draft.join(op, pattern, &self.estimator.size(pattern));
            return Ok(());
        }
        let rows = draft.rows.clone();
        let op = match pattern {
            Pattern::Join(parts) => return self.join(draft, &parts.iter().collect::<Vec<_>>(), Vec::new()),
            Pattern::Filter { inner, conditions } => return self.filtered(draft, inner, conditions),
            Pattern::LeftJoin { left, right, conditions } => {
                self.add(draft, left)?;
                return self.optional(draft, right, conditions);
            }
            Pattern::Minus { left, right } => {
                self.add(draft, left)?;
                return self.minus(draft, left, right);
            }
            Pattern::Extend { inner, assignments } => {
                self.add(draft, inner)?;
                self.extend(draft, assignments)?;
                draft.bind(pattern);
                return Ok(());
            }
            Pattern::Select { inner, modifiers } if modifiers.is_plain() => return self.add(draft, inner),
            Pattern::Leaf(leaf) if self.is_remote_triple(leaf) => {
                self.add_triples(draft, pattern);
                return Ok(());
            }
            Pattern::Leaf(leaf) => {
                let has_given_end = leaf.has_given_end || leaf.vars().any(|var| rows.substituted.contains(var));
                let mut leaf = Leaf { has_given_end, ..leaf.clone() };
                if let Verb::Path(path) = &leaf.verb {
                    leaf.has_given_end = self.cut_path(&leaf, path, &rows);
                }
                Op::Match(leaf)
            }
            Pattern::Values(values) => Op::Values(values.clone()),
            Pattern::Union(parts) => {
                Op::Union(parts.iter().map(|part| self.pipeline(part, &[], rows.clone())).collect::<Result<_, _>>()?)
            }
            Pattern::Graph { name, inner } => {
                let site = Site { graphs: name.term().map(|name| Graphs::Merge(vec![name])), ..self.site.clone() };
                Op::Graph { name: *name, plan: self.at(site, |planner| planner.pipeline(inner, &[], rows))? }
            }
            Pattern::Service { target: Target::Member(member), named_by, inner, silent } => {
                let site = Site { members: vec![*member], graphs: Some(Graphs::Default) };
                let plan = self.at(site, |planner| planner.pipeline(inner, &[], rows))?;
                Op::Member { member: *member, named_by: *named_by, plan, silent: *silent }
            }
            Pattern::Service { target: Target::Elsewhere(endpoint, group), silent, .. } => {
                let (id, shared) = self.cut_service(draft, group);
                Op::Service { endpoint: *endpoint, silent: *silent, id, shared, group: group.clone() }
            }
            Pattern::Group { inner, keys, aggregates } => {
                let certain = inner.certain();
                let aggregates =
                    aggregates.iter().map(|(var, aggregate)| (*var, simplified(aggregate, &certain))).collect();
                Op::Group { plan: self.input_of(pattern, inner, rows)?, keys: keys.clone(), aggregates }
            }
            Pattern::Select { inner, modifiers } => {
                Op::Select { plan: self.input_of(pattern, inner, rows)?, modifiers: modifiers.clone() }
            }
        };
        draft.join(op, pattern, &self.estimator.size(pattern));
        Ok(())
    }

    /// The pipeline for `inner`, and for each `EXISTS` in the expressions of `pattern`.
    fn input_of(&mut self, pattern: &Pattern, inner: &Pattern, rows: Rows) -> Result<Plan, Error> {
        let mut draft = self.draft(inner, &[], rows)?;
        pattern.expressions().into_iter().try_for_each(|expr| self.settle_exists(&mut draft, expr))?;
        Ok(draft.steps)
    }

    /// `lists` are values that some variables must have.
    fn join<'p>(&mut self, draft: &mut Draft<'p>, patterns: &[&'p Pattern], lists: Vec<Pattern>) -> Result<(), Error> {
        if let ([only], []) = (patterns, &lists[..]) {
            return self.add(draft, only);
        }
        let mut patterns = patterns.to_vec();
        // The parts that the query does not have as such: the lists, and triple patterns that travel together.
        let derived: Vec<Pattern> = lists.into_iter().chain(self.take_groups(&mut patterns)).collect();
        let parts: Vec<Part> = patterns.iter().copied().chain(&derived).map(|part| self.part(draft, part)).collect();
        for position in join_order(&draft.rows.size, &parts, self.budget)? {
            if let Some(pattern) = patterns.get(position) {
                self.add(draft, pattern)?;
                continue;
            }
            match &derived[position - patterns.len()] {
                list @ Pattern::Values(values) => draft.join(Op::Values(values.clone()), list, &parts[position].size),
                group => {
                    self.add_triples(draft, group);
                    self.test_ready(draft)?;
                }
            }
        }
        Ok(())
    }

    /// What ordering a join needs to know of one of its patterns.
    fn part(&self, draft: &Draft<'_>, pattern: &Pattern) -> Part {
        let Estimator { routes, holdings, .. } = self.estimator;
        let certain = pattern.certain();
        let is_decided = |needs: &VarSet| !needs.is_empty() && needs.is_subset(&certain);
        let filters = draft.waiting.iter().filter(|(_, needs)| is_decided(needs)).count();
        let mut part = Part::new(pattern, self.estimator.size(pattern), filters);
        let is_remote = |leaf| routes.of(leaf).iter().any(|&member| holdings.is_remote(member));
        if holdings.has_remote() && pattern.leaves().into_iter().any(is_remote) {
            part.price = REMOTE_PRICE;
        }
        part
    }

    fn filtered<'p>(&mut self, draft: &mut Draft<'p>, inner: &'p Pattern, conditions: &'p [Expr]) -> Result<(), Error> {
        if conditions.is_empty() {
            return self.add(draft, inner);
        }
        let (certain, possible) = (inner.certain(), inner.possible());
        let (mut lists, mut last) = (Vec::new(), Vec::new());
        for condition in conditions {
            let needs = condition.inputs().intersection(&possible);
            match self.as_list(condition).filter(|(var, _)| certain.contains(*var)) {
                Some((var, ids)) => {
                    lists.push(Pattern::Values(Arc::new(Values { len: ids.len(), columns: vec![(var, ids)] })))
                }
                None if condition.is_volatile() || !condition.exists().is_empty() => last.push(condition),
                None if needs.is_empty() || !needs.is_subset(&certain) => last.push(condition),
                None => draft.waiting.push((condition, needs)),
            }
        }
        let parts = if let Pattern::Join(parts) = inner { parts.iter().collect() } else { vec![inner] };
        self.join(draft, &parts, lists)?;
        last.into_iter().try_for_each(|condition| self.test(draft, condition))
    }

    /// The terms that a variable must be one of, if the condition says just that. Numbers have other spellings.
    fn as_list(&self, condition: &Expr) -> Option<(Var, Vec<TermId>)> {
        let unique = |expr: &Expr| match expr {
            Expr::Term(id) if matches!(self.terms.get(*id)?, Term::Iri(_) | Term::String(_)) => Some(*id),
            _ => None,
        };
        let (var, mut ids) = match condition {
            Expr::Compare(Comparison::Equal | Comparison::SameTerm, operands) => match &**operands {
                [Expr::Var(var), term] | [term, Expr::Var(var)] => (*var, vec![unique(term)?]),
                _ => return None,
            },
            Expr::In(needle, choices) => {
                let Expr::Var(var) = **needle else { return None };
                (var, choices.iter().map(unique).collect::<Option<_>>()?)
            }
            Expr::Or(choices) => {
                let lists: Vec<_> = choices.iter().map(|choice| self.as_list(choice)).collect::<Option<_>>()?;
                let var = lists.first().map(|list| list.0).filter(|&var| lists.iter().all(|list| list.0 == var))?;
                (var, lists.into_iter().flat_map(|list| list.1).collect())
            }
            _ => return None,
        };
        ids.sort_unstable();
        ids.dedup();
        Some((var, ids))
    }

    fn test(&mut self, draft: &mut Draft<'_>, condition: &Expr) -> Result<(), Error> {
        let (wanted, tested) = if let Expr::Not(negated) = condition { (false, &**negated) } else { (true, condition) };
        let op = if let Expr::Exists { pattern, .. } = tested {
            self.exists(&draft.rows, pattern, Outcome::Keep(wanted))?
        } else {
            self.settle_exists(draft, condition)?;
            Op::Filter(condition.clone())
        };
        draft.rows.size = draft.rows.size.scaled(FILTER_PASSES);
        draft.push(op);
        Ok(())
    }

    fn extend(&mut self, draft: &mut Draft<'_>, assignments: &[(Var, Expr)]) -> Result<(), Error> {
        for run in assignments.chunk_by(|_, (_, next)| next.exists().is_empty()) {
            self.settle_exists(draft, &run[0].1)?;
            draft.rows.possible.extend(run.iter().map(|(var, _)| *var));
            draft.push(Op::Extend(run.to_vec()));
        }
        Ok(())
    }

    /// Adds the steps that bind the outcome of each `EXISTS` and path function in `expr`, the inner ones first.
    fn settle_exists(&mut self, draft: &mut Draft<'_>, expr: &Expr) -> Result<(), Error> {
        let mut parts = Vec::new();
        expr.walk(&mut |part| parts.push(part));
        for part in parts.into_iter().rev() {
            let op = match part {
                Expr::Exists { pattern, outcome } => self.exists(&draft.rows, pattern, Outcome::Bind(*outcome))?,
                Expr::Shortest(call) => {
                    let (leaf, path) = call.leaf();
                    // The call's arguments give both ends.
                    let ends =
                        Rows { certain: leaf.vars().collect(), possible: leaf.vars().collect(), ..Rows::default() };
                    self.cut_path(&Leaf { has_given_end: true, ..leaf.clone() }, path, &ends);
                    Op::Shortest(call.clone())
                }
                _ => continue,
            };
            draft.push(op);
        }
        Ok(())
    }

    fn exists(&mut self, outer: &Rows, pattern: &Pattern, outcome: Outcome) -> Result<Op, Error> {
        let rows = Rows {
            possible: VarSet::default(),
            substituted: outer.given(),
            surely_substituted: outer.certain.clone(),
            is_in_exists: true,
            is_start: false,
            ..outer.clone()
        };
        let (reads, plan) = (pattern.mentioned().intersection(&rows.substituted), self.pipeline(pattern, &[], rows)?);
        let (row_by_row, is_volatile) = (is_correlated(&plan), pattern.is_volatile());
        Ok(Op::Exists { plan, mark: self.fresh_var(), reads, outcome, row_by_row, is_volatile })
    }

    fn optional(&mut self, draft: &mut Draft<'_>, right: &Pattern, conditions: &[Expr]) -> Result<(), Error> {
        let inner = self.draft(right, conditions, Rows { is_start: false, ..draft.rows.clone() })?;
        draft.rows.possible = inner.rows.possible;
        draft.rows.size.rows = draft.rows.size.rows.max(inner.rows.size.rows);
        draft.push(Op::Optional { plan: inner.steps, mark: self.fresh_var() });
        Ok(())
    }

    fn minus(&mut self, draft: &mut Draft<'_>, left: &Pattern, right: &Pattern) -> Result<(), Error> {
        let shared = left.possible().intersection(&right.possible()).without(&draft.rows.surely_substituted);
        if shared.is_empty() {
            return Ok(());
        }
        // Where the two sides are sure to share a variable, a row goes if and only if it joins with something.
        let op = if shared.intersection(&left.certain()).intersection(&right.certain()).is_empty() {
            self.apart(draft, right, true)?
        } else {
            let plan = self.pipeline(right, &[], Rows { is_start: false, ..draft.rows.clone() })?;
            let reads = shared.union(&right.mentioned().intersection(&draft.rows.substituted));
            let (mark, outcome) = (self.fresh_var(), Outcome::Keep(false));
            Op::Exists { plan, mark, reads, outcome, row_by_row: false, is_volatile: false }
        };
        draft.push(op);
        Ok(())
    }

    fn apart(&mut self, draft: &Draft<'_>, pattern: &Pattern, is_minus: bool) -> Result<Op, Error> {
        let Rows { substituted, surely_substituted, possible, is_in_exists, .. } = draft.rows.clone();
        let correlated =
            !pattern.mentioned().intersection(&substituted).is_empty() || is_in_exists && pattern.is_volatile();
        let visible = if is_minus { possible } else { possible.union(&substituted) };
        let rows = Rows {
            certain: surely_substituted.clone(),
            substituted,
            surely_substituted,
            is_in_exists,
            is_start: true,
            ..Rows::default()
        };
        Ok(Op::Apart {
            plan: self.pipeline(pattern, &[], rows)?,
            shared: pattern.possible().intersection(&visible),
            is_minus,
            correlated,
        })
    }
}

/// Counting a variable that is always bound is counting rows, which needs no values.
fn simplified(aggregate: &Aggregate, certain: &VarSet) -> Aggregate {
    match aggregate {
        Aggregate::Of { function: AggregateFunction::Count, argument: Expr::Var(var), distinct: false }
            if certain.contains(*var) =>
        {
            Aggregate::Rows
        }
        other => other.clone(),
    }
}

/// Whether the pipeline has a part that starts from the row that an enclosing `EXISTS` is testing.
fn is_correlated(plan: &Plan) -> bool {
    plan.iter().any(|step| match &step.op {
        Op::Apart { correlated, .. } => *correlated,
        Op::Exists { row_by_row: true, .. } => false,
        other => other.plans().iter().any(is_correlated),
    })
}
