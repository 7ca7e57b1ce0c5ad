//! `SERVICE`: to a member, to an endpoint that the operator has allowed, or to whichever a variable names.

use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;

use confed_store::{Term, TermId};
use foldhash::HashMap;

use super::remote::RemoteJoin;
use super::scan::Reader;
use super::table::Table;
use super::{Batch, Context, Flow, Halt, Scope, Sink, View};
use crate::algebra::{Lowering, ServiceGroup, Slot};
use crate::plan::{Op, Step};
use crate::prepared::Source;
use crate::template::Template;
use crate::terms::{Terms, UNBOUND};
use crate::{Error, Form, Request};

impl<'q> Context<'q> {
    pub(super) fn member(&self, step: &Step, scope: Scope<'_>, mut input: Batch, sink: Sink<'_>) -> Flow {
        let Op::Member { member, named_by, plan, silent } = &step.op else { return Ok(()) };
        if let Some(var) = *named_by {
            let groups = by_endpoint(Slot::Var(var), &input).into_iter();
            let own = groups.filter(|(endpoint, _)| self.named_member(*endpoint) == Some(*member));
            input = input.gather_if(&Vec::from_iter(own.flat_map(|(_, rows)| rows)), |_| true);
            if input.is_empty() {
                return Ok(());
            }
        }
        let scope = Scope { view: View::of(std::slice::from_ref(member), None), ..scope };
        if !silent || !self.remote.remotes.holdings.is_remote(*member) {
            return self.run(plan, scope, input, sink);
        }
        // A call that fails gives the one empty solution, so nothing may be passed on before its end.
        let (mut batches, mut held, mut bytes) = (Vec::new(), self.budget.hold(0)?, 0);
        let outcome = self.run(plan, scope, input.clone(), &mut |batch| {
            bytes += batch.bytes();
            batches.push(batch);
            Ok(held.resize(bytes)?)
        });
        match outcome {
            Err(Halt::Failed(error)) if matches!(*error, Error::StoreFailed { .. }) => sink(input),
            Ok(()) if self.remote.remotes.missing.borrow().contains(member) => sink(input),
            outcome => outcome.and_then(|()| batches.into_iter().try_for_each(sink)),
        }
    }

    pub(super) fn service(&self, step: &Step, scope: Scope<'_>, input: &Batch, sink: Sink<'_>) -> Flow {
        let Op::Service { endpoint, silent, id, ref group, .. } = step.op else { return Ok(()) };
        for (endpoint, rows) in by_endpoint(endpoint, input) {
            if self.named_member(endpoint).is_some_and(|member| group.copied_for.contains(&member)) {
                continue;
            }
            let batch = input.gather_if(&rows, |_| true);
            match self.member_rows(step, (id, group), endpoint, silent) {
                Ok(Some(table)) => {
                    self.remote.remotes.blank_readers.borrow().check(self.snapshot)?;
                    table.join(step, &batch, sink)?;
                }
                Ok(None) => {
                    let join = RemoteJoin { step, id, endpoint, view: scope.view, overlapped: &[], is_silent: silent };
                    self.join_remote(&join, &batch, sink)?;
                }
                Err(_) if silent => self.budget.check().map_err(Halt::from).and_then(|()| sink(batch))?,
                Err(failure) => return Err(failure),
            }
        }
        Ok(())
    }

    fn named_member(&self, endpoint: TermId) -> Option<usize> {
        self.snapshot.member_at(self.terms.iri(endpoint)?).ok()?
    }

    /// The group's solutions in the member that `endpoint` names, or `None` if it names none.
    fn member_rows(
        &self,
        step: &Step,
        group: (usize, &ServiceGroup),
        endpoint: TermId,
        silent: bool,
    ) -> Flow<Option<Rc<Table<'q>>>> {
        let iri = match self.terms.get(endpoint) {
            Some(Term::Iri(iri)) => iri,
            Some(other) => {
                return Err(Error::Impossible(format!("SERVICE takes an IRI, and its variable is {other}")).into());
            }
            None => {
                return Err(
                    Error::Impossible("the variable of a SERVICE is unbound; bind it before the call".into()).into()
                );
            }
        };
        let Some(member) = self.snapshot.member_at(iri)? else { return Ok(None) };
        self.kept_table(step, Some(endpoint), || self.ask_member(member, group, endpoint, silent)).map(Some)
    }

    /// Runs the group as a query of its own, since which member it is for was not known when this one was planned.
    fn ask_member(
        &self,
        member: usize,
        (id, group): (usize, &ServiceGroup),
        endpoint: TermId,
        silent: bool,
    ) -> Flow<Batch> {
        let (remotes, visible) = (self.remote.remotes, &self.remote.remotes.subqueries[id].visible);
        let request = Request {
            store: Some(self.snapshot.members()[member].name().to_owned()),
            default_graphs: Vec::new(),
            named_graphs: Vec::new(),
            // A silent call that fails gives the one empty solution, and none of its rows.
            partial: remotes.request.partial && !silent,
            ..remotes.request.clone()
        };
        let template = &|_: &mut Lowering<'_>, _: &Terms| Template::default();
        let source = Source {
            form: Form::Select,
            pattern: &group.query,
            dataset: None,
            base: remotes.base.as_ref(),
            rules: &[],
            template,
        };
        let budget = Arc::new(self.budget.remainder());
        let query = remotes.federation.prepare(remotes.snapshot.clone(), &source, &request, budget)?;
        let var =
            |name| group.vars.iter().find(|(var, own)| own == name && visible.contains(*var)).map(|(var, _)| *var);
        let mut columns: Vec<_> = query.variables().into_iter().map(|name| (var(name), Vec::new())).collect();
        let (mut len, mut blanks, mut held) = (0, HashMap::default(), self.budget.hold(0)?);
        query.for_each_row(|row| {
            for ((_, column), term) in columns.iter_mut().zip(row).filter(|((var, _), _)| var.is_some()) {
                column.push(match *term {
                    Some(Term::Blank(id)) if !self.terms.is_stored(id) => {
                        *blanks.entry(id).or_insert_with(|| self.terms.fresh_blank())
                    }
                    term => term.map_or(UNBOUND, |term| self.terms.intern(term)),
                });
            }
            len += 1;
            held.resize(8 * len * (1 + row.len()))
        })?;
        if !blanks.is_empty() {
            let inner = query.remotes.blank_readers.borrow();
            remotes.blank_readers.borrow_mut().add_service(id, endpoint, &inner, blanks.into_values());
        }
        remotes.hints.borrow_mut().extend(query.hints_before().into_iter().chain(query.hints_after(len as u64)));
        if !query.missing_stores().is_empty() {
            remotes.missing.borrow_mut().insert(member);
        }
        Ok(Batch::new(len, columns.into_iter().filter_map(|(var, column)| Some((var?, column))).collect()))
    }
}

fn by_endpoint(endpoint: Slot, input: &Batch) -> BTreeMap<TermId, Vec<u32>> {
    let (endpoints, mut rows) = (Reader::new(endpoint, input), BTreeMap::<_, Vec<u32>>::new());
    (0..input.len()).for_each(|row| rows.entry(endpoints.at(row)).or_default().push(row as u32));
    rows
}
