//! `SERVICE`: to a member, to an external endpoint that the operator has allowed, or to whichever a variable names.

use std::collections::btree_map;
use std::collections::hash_map::Entry;
use std::sync::Arc;
use std::vec;

use confed_catalog::RemoteFailure;
use confed_limits::Held;
use confed_plan::{self as plan, Step};
use confed_sparql::algebra::{NamedBy, Slot};
use confed_sparql::{Members, UNBOUND};
use confed_store::{MemberId, Term, TermId};
use foldhash::HashMap;

use super::bind_join::BindJoin;
use crate::context::{Context, Scope};
use crate::error::Result;
use crate::pipeline::{Operator, Pipeline};
use crate::table::{JoinTable, Probe};
use crate::view::View;
use crate::{Batch, Environment, ExecError};

pub(super) struct MemberService<'q> {
    service: &'q plan::MemberService,
    inner: Pipeline<'q>,
    /// The whole result, where it does not come straight from `inner`.
    buffered: Option<(vec::IntoIter<Batch>, Held<'q>)>,
}

impl<'q> MemberService<'q> {
    pub fn new(service: &'q plan::MemberService, inner: Pipeline<'q>) -> Self {
        Self { service, inner, buffered: None }
    }

    fn next_inside(&mut self, context: &Context<'q>, scope: Scope<'_>) -> Result<Option<Batch>> {
        self.inner.next(context, Scope { view: View::of(std::slice::from_ref(&self.service.member), None), ..scope })
    }

    /// A silent call that fails gives the one empty solution, so nothing may be passed on before its end.
    fn call_silently(
        &mut self,
        context: &Context<'q>,
        scope: Scope<'_>,
        input: Batch,
        held: &mut Held<'q>,
    ) -> Result<Vec<Batch>> {
        let (mut batches, mut bytes) = (Vec::new(), 0);
        self.inner.open(input.clone());
        loop {
            match context.remote.silently_if(true, || self.next_inside(context, scope)) {
                Ok(Some(batch)) => {
                    bytes += batch.bytes();
                    batches.push(batch);
                    held.resize(bytes)?;
                }
                Ok(None) if !context.remote.missing.borrow().contains(&self.service.member) => return Ok(batches),
                Ok(None) | Err(ExecError::Remote(RemoteFailure::Member { .. })) => return Ok(vec![input]),
                Err(error) => return Err(error),
            }
        }
    }
}

impl<'q> Operator<'q> for MemberService<'q> {
    fn open(&mut self, context: &Context<'q>, scope: Scope<'_>, mut input: Batch) -> Result {
        let plan::MemberService { member, named_by, silent, .. } = *self.service;
        self.buffered = None;
        if let Some(named_by) = named_by {
            let is_own = |name| {
                named_member(context, name) == Some(member)
                    || name == UNBOUND && matches!(named_by, NamedBy::Unbound(_))
            };
            let own = input.rows_by(Slot::Var(named_by.var())).into_iter().filter(|(name, _)| is_own(*name));
            input = input.gather_if(&Vec::from_iter(own.flat_map(|(_, rows)| rows)), |_| true);
        }
        if input.is_empty() || silent && context.snapshot[member].source().is_some() {
            let mut held = context.budget.hold(0)?;
            let batches =
                if input.is_empty() { Vec::new() } else { self.call_silently(context, scope, input, &mut held)? };
            self.buffered = Some((batches.into_iter(), held));
        } else {
            self.inner.open(input);
        }
        Ok(())
    }

    fn next(&mut self, context: &Context<'q>, scope: Scope<'_>) -> Result<Option<Batch>> {
        match &mut self.buffered {
            Some((batches, _)) => Ok(batches.next()),
            None => self.next_inside(context, scope),
        }
    }
}

pub(super) struct ExternalService<'q> {
    step: &'q Step,
    service: &'q plan::ExternalService,
    /// The group's solutions in each member that the variable has named, by that name.
    member_rows: HashMap<TermId, Arc<JoinTable<'q>>>,
    input: Batch,
    /// The endpoints that are still to be called, each with its rows.
    endpoints: btree_map::IntoIter<TermId, Vec<u32>>,
    call: Option<ServiceCall<'q>>,
}

/// The rows for one endpoint, as they are being joined.
enum ServiceCall<'q> {
    Member(Box<Probe<'q>>),
    External(Box<BindJoin<'q>>),
    /// It was silent, so its rows pass as they are.
    Failed(Option<Batch>),
}

impl<'q> Operator<'q> for ExternalService<'q> {
    fn open(&mut self, _: &Context<'q>, _: Scope<'_>, input: Batch) -> Result {
        (self.endpoints, self.call) = (input.rows_by(self.service.endpoint).into_iter(), None);
        self.input = input;
        Ok(())
    }

    fn next(&mut self, context: &Context<'q>, scope: Scope<'_>) -> Result<Option<Batch>> {
        loop {
            let batch = match &mut self.call {
                Some(ServiceCall::Member(probe)) => context.budget.check().map(|()| probe.next(scope))?,
                Some(ServiceCall::External(join)) => join.next(context, scope)?,
                Some(ServiceCall::Failed(rows)) => rows.take(),
                None => None,
            };
            if batch.is_some() {
                return Ok(batch);
            }
            let Some((endpoint, rows)) = self.endpoints.next() else { return Ok(None) };
            let has_own_step =
                named_member(context, endpoint).is_some_and(|member| self.service.group.copied_for.contains(&member));
            self.call = if has_own_step {
                None
            } else {
                Some(self.call(context, scope, endpoint, self.input.gather_if(&rows, |_| true))?)
            };
        }
    }
}

impl<'q> ExternalService<'q> {
    pub fn new(step: &'q Step, service: &'q plan::ExternalService) -> Self {
        let (member_rows, input, endpoints) = Default::default();
        Self { step, service, member_rows, input, endpoints, call: None }
    }

    fn call(
        &mut self,
        context: &Context<'q>,
        scope: Scope<'_>,
        endpoint: TermId,
        rows: Batch,
    ) -> Result<ServiceCall<'q>> {
        let (step, plan::ExternalService { silent, join, .. }) = (self.step, self.service);
        Ok(match self.rows_in_member(context, endpoint) {
            Ok(Some(table)) => {
                context.remote.blank_node_sources.borrow().check(context.snapshot)?;
                ServiceCall::Member(Box::new(Probe::new(context, scope, step, table, rows)?))
            }
            Ok(None) => {
                let mut join = Box::new(BindJoin::new(step, join, endpoint, *silent));
                join.open(context, scope, rows)?;
                ServiceCall::External(join)
            }
            Err(_) if *silent => context.budget.check().map(|()| ServiceCall::Failed(Some(rows)))?,
            Err(error) => return Err(error),
        })
    }

    /// The group's solutions in the member that `endpoint` names, or `None` if it names none.
    fn rows_in_member(&mut self, context: &Context<'q>, endpoint: TermId) -> Result<Option<Arc<JoinTable<'q>>>> {
        let iri = match context.terms.get(endpoint) {
            Some(Term::Iri(iri)) => iri,
            Some(other) => return Err(ExecError::ServiceIsNoIri(other.to_string())),
            None => return Err(ExecError::UnboundService),
        };
        let Some(member) = context.snapshot.member_at(iri)? else { return Ok(None) };
        Ok(Some(match self.member_rows.entry(endpoint) {
            Entry::Occupied(known) => known.get().clone(),
            Entry::Vacant(place) => {
                let rows = ask_member(context, self.service, member, endpoint)?;
                place.insert(Arc::new(JoinTable::new(rows, context.budget)?)).clone()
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
) -> Result<Batch> {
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
