//! `SERVICE`. A group for an endpoint elsewhere stays text, since that server may know functions that confed does not.

use std::sync::Arc;

use confed_index::Summary;
use spargebra::algebra::GraphPattern;
use spargebra::term::{NamedNodePattern, Variable};

use super::Lowering;
use crate::Error;
use crate::algebra::{Pattern, ServiceGroup, Target, Values};
use crate::syntax::print_group;
use crate::terms::UNBOUND;

/// How much of a query's text is planned again for single members.
const MAX_COPIED_BYTES: usize = 100_000;

impl Lowering<'_> {
    pub(super) fn service(
        &mut self,
        name: &NamedNodePattern,
        inner: &GraphPattern,
        silent: bool,
    ) -> Result<Pattern, Error> {
        let member = match name {
            NamedNodePattern::NamedNode(iri) => self.snapshot.member_at(iri.as_str()),
            NamedNodePattern::Variable(_) => Ok(None),
        };
        match member {
            Ok(Some(member)) => Ok(Pattern::Service {
                target: Target::Member(member),
                named_by: None,
                silent,
                inner: self.boxed(inner)?,
            }),
            Ok(None) => self.service_elsewhere(name, inner, silent),
            Err(_) if silent => Ok(Pattern::Join(Vec::new())),
            Err(error) => Err(error),
        }
    }

    fn service_elsewhere(
        &mut self,
        name: &NamedNodePattern,
        inner: &GraphPattern,
        silent: bool,
    ) -> Result<Pattern, Error> {
        let (mut group, endpoint, mut parts) = (self.service_group(inner)?, self.name_slot(name), Vec::new());
        // A remote member's blank nodes join with the rest of the query only if one plan fetches them all.
        for member in (0..self.snapshot.members().len()).filter(|_| endpoint.var().is_some()) {
            if let Some(inner) = self.copy_for(member, inner, &group) {
                group.copied_for.push(member);
                parts.push(Pattern::Service {
                    target: Target::Member(member),
                    named_by: endpoint.var(),
                    silent,
                    inner,
                });
            }
        }
        // All that the rest of the query may assume: any of these variables can be bound.
        let columns = group.vars.iter().map(|(var, _)| (*var, vec![UNBOUND])).collect();
        let inner = Box::new(Pattern::Values(Arc::new(Values { len: 1, columns })));
        let target = Target::Elsewhere(endpoint, Arc::new(group));
        let rest = Pattern::Service { target, named_by: None, silent, inner };
        Ok(if parts.is_empty() { rest } else { Pattern::Union(parts.into_iter().chain([rest]).collect()) })
    }

    /// `None` if the member needs no copy or can have none. A fault in the group shows once a row names that member.
    fn copy_for(&mut self, member: usize, inner: &GraphPattern, group: &ServiceGroup) -> Option<Box<Pattern>> {
        let summary = &self.snapshot.members()[member].remote.as_ref()?.summary;
        let ends = summary.as_ref().and_then(Summary::all_ends);
        let has_blanks = ends.is_none_or(|mut ends| ends.any(|(from, to)| from.has_blanks() || to.has_blanks()));
        let copied_bytes = self.copied_bytes + group.text.len() + self.scope.len();
        if !has_blanks || copied_bytes > MAX_COPIED_BYTES {
            return None;
        }
        self.copied_bytes = copied_bytes;
        let (leaves, scope) = (self.leaves.len(), self.scope.clone());
        let copy = self.boxed(inner).ok();
        if copy.is_none() {
            self.leaves.truncate(leaves);
            self.scope = scope;
        }
        copy
    }

    fn service_group(&mut self, inner: &GraphPattern) -> Result<ServiceGroup, Error> {
        let printed = print_group(inner);
        if let Some(rule) = printed.predicates.iter().find(|iri| self.rules.get(iri).is_some()) {
            let remedy = "make the endpoint a store, and write SERVICE <urn:confed:store:NAME>";
            return Err(Error::Impossible(format!(
                "the rule <{rule}> cannot go to a SERVICE elsewhere or with a variable; {remedy}"
            )));
        }
        let mut vars = Vec::new();
        inner.on_in_scope_variable(|variable| vars.push((self.var(variable), variable.as_str().to_owned())));
        vars.sort_unstable();
        vars.dedup();
        let mut certain = Vec::new();
        surely_bound(inner, &mut certain);
        let certain = certain.into_iter().map(|variable| self.var(variable)).collect();
        let variables = vars.iter().map(|(_, name)| Variable::new_unchecked(name)).collect();
        let query = GraphPattern::Project { inner: Box::new(inner.clone()), variables };
        Ok(ServiceGroup { text: printed.text, query, vars, certain, copied_for: Vec::new() })
    }
}

/// Some of the variables that every solution binds.
fn surely_bound<'a>(pattern: &'a GraphPattern, found: &mut Vec<&'a Variable>) {
    match pattern {
        GraphPattern::Bgp { .. } => pattern.on_in_scope_variable(|variable| found.push(variable)),
        GraphPattern::Join { left, right } => [left, right].into_iter().for_each(|part| surely_bound(part, found)),
        GraphPattern::LeftJoin { left: inner, .. }
        | GraphPattern::Minus { left: inner, .. }
        | GraphPattern::Filter { inner, .. }
        | GraphPattern::Extend { inner, .. }
        | GraphPattern::Graph { inner, .. } => surely_bound(inner, found),
        _ => {}
    }
}
