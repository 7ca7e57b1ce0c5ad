//! `SERVICE`: to a member, to an external endpoint that the operator has allowed, or to whichever a variable names.

use std::collections::hash_map::Entry;

use confed_catalog::RemoteFailure;
use confed_plan::{self as plan, Step};
use confed_sparql::algebra::Slot;
use confed_sparql::{Members, UNBOUND};
use confed_store::{MemberId, Term, TermId};
use foldhash::HashMap;

use super::bind_join::BindJoin;
use super::join_table::JoinTable;
use crate::context::{Context, Scope};
use crate::flow::{Flow, Halt, Sink};
use crate::pipeline::{Operator, Pipeline};
use crate::view::View;
use crate::{Batch, Environment, ExecError};

pub(super) struct MemberService<'q> {
    pub service: &'q plan::MemberService,
    pub inner: Pipeline<'q>,
}

impl<'q> Operator<'q> for MemberService<'q> {
    fn push(&mut self, context: &Context<'q>, scope: Scope<'_>, mut input: Batch, sink: Sink<'_>) -> Flow {
        let plan::MemberService { member, named_by, silent, .. } = self.service;
        if let Some(var) = *named_by {
            let own = input
                .rows_by(Slot::Var(var))
                .into_iter()
                .filter(|(endpoint, _)| named_member(context, *endpoint) == Some(*member));
            input = input.gather_if(&Vec::from_iter(own.flat_map(|(_, rows)| rows)), |_| true);
            if input.is_empty() {
                return Ok(());
            }
        }
        let scope = Scope { view: View::of(std::slice::from_ref(member), None), ..scope };
        if !silent || context.snapshot[*member].remote().is_none() {
            return self.inner.run(context, scope, input, sink);
        }
        // A silent call that fails gives the one empty solution, so nothing may be passed on before its end.
        let (mut batches, mut held, mut bytes) = (Vec::new(), context.budget.hold(0)?, 0);
        let outcome = self.inner.run(context, scope, input.clone(), &mut |batch| {
            bytes += batch.bytes();
            batches.push(batch);
            Ok(held.resize(bytes)?)
        });
        match outcome {
            Err(Halt::Failed(error)) if matches!(*error, ExecError::Remote(RemoteFailure::Member { .. })) => {
                sink(input)
            }
            Ok(()) if context.remote.missing.borrow().contains(member) => sink(input),
            outcome => outcome.and_then(|()| batches.into_iter().try_for_each(sink)),
        }
    }
}

pub(super) struct ExternalService<'q> {
    step: &'q Step,
    service: &'q plan::ExternalService,
    /// The group's solutions in each member that the variable has named, by that name.
    member_rows: HashMap<TermId, JoinTable<'q>>,
}

impl<'q> Operator<'q> for ExternalService<'q> {
    fn push(&mut self, context: &Context<'q>, scope: Scope<'_>, input: Batch, sink: Sink<'_>) -> Flow {
        let (step, plan::ExternalService { endpoint, group, silent, join }) = (self.step, self.service);
        for (endpoint, rows) in input.rows_by(*endpoint) {
            if named_member(context, endpoint).is_some_and(|member| group.copied_for.contains(&member)) {
                continue;
            }
            let batch = input.gather_if(&rows, |_| true);
            match self.rows_in_member(context, endpoint) {
                Ok(Some(table)) => {
                    context.remote.blank_node_sources.borrow().check(context.snapshot)?;
                    table.join(step, &batch, sink)?;
                }
                Ok(None) => BindJoin { step, join, endpoint, is_silent: *silent }.push(context, scope, batch, sink)?,
                Err(_) if *silent => {
                    context.budget.check()?;
                    sink(batch)?;
                }
                Err(failure) => return Err(failure),
            }
        }
        Ok(())
    }
}

impl<'q> ExternalService<'q> {
    pub fn new(step: &'q Step, service: &'q plan::ExternalService) -> Self {
        Self { step, service, member_rows: HashMap::default() }
    }

    /// The group's solutions in the member that `endpoint` names, or `None` if it names none.
    #[inline(never)]
    fn rows_in_member(&mut self, context: &Context<'q>, endpoint: TermId) -> Flow<Option<&JoinTable<'q>>> {
        let iri = match context.terms.get(endpoint) {
            Some(Term::Iri(iri)) => iri,
            Some(other) => return Err(ExecError::ServiceIsNoIri(other.to_string()).into()),
            None => return Err(ExecError::UnboundService.into()),
        };
        let Some(member) = context.snapshot.member_at(iri)? else { return Ok(None) };
        Ok(Some(match self.member_rows.entry(endpoint) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(place) => {
                place.insert(JoinTable::new(ask_member(context, self.service, member, endpoint)?, context.budget)?)
            }
        }))
    }
}

fn named_member(context: &Context<'_>, endpoint: TermId) -> Option<MemberId> {
    context.snapshot.member_at(context.terms.iri(endpoint)?).ok()?
}

/// Runs the group as a query of its own, and gives its rows in this query's ids.
fn ask_member(
    context: &Context<'_>,
    service: &plan::ExternalService,
    member: MemberId,
    endpoint: TermId,
) -> Flow<Batch> {
    let Environment { plan, terms, budget, partial, member_queries, .. } = context.environment;
    let plan::ExternalService { group, silent, join, .. } = service;
    let visible = group.vars.iter().enumerate().filter(|(_, (var, _))| plan[join.fragment].visible.contains(*var));
    let mut columns: Vec<_> = visible.map(|(position, (var, _))| (position, *var, Vec::new())).collect();
    let (mut len, mut blanks, mut held) = (0, HashMap::default(), budget.hold(0)?);
    // A silent call that fails gives the one empty solution, and none of its rows.
    let report = member_queries.select(group, member, partial && !silent, budget.remainder(), &mut |row| {
        for (position, _, column) in &mut columns {
            column.push(match row[*position] {
                Some(Term::Blank(id)) if !terms.is_stored(id) => {
                    *blanks.entry(id).or_insert_with(|| terms.fresh_blank())
                }
                term => term.map_or(UNBOUND, |term| terms.intern(term)),
            });
        }
        len += 1;
        Ok(held.resize(8 * len * (1 + row.len()))?)
    })?;
    if !blanks.is_empty() {
        let mut sources = context.remote.blank_node_sources.borrow_mut();
        sources.add_service(join.fragment, endpoint, &report.blank_node_sources, blanks.into_values());
    }
    context.hints.borrow_mut().extend(report.hints);
    if !report.missing.is_empty() {
        context.remote.missing.borrow_mut().insert(member);
    }
    Ok(Batch::new(len, columns.into_iter().map(|(_, var, column)| (var, column)).collect()))
}
