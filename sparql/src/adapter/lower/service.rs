//! `SERVICE`. A group for an external endpoint is not lowered, since that server may know functions that confed does not.

use std::sync::Arc;

use confed_store::MemberId;
use spargebra::algebra::GraphPattern;
use spargebra::term::{NamedNodePattern, Variable};

use super::lowering::Lowering;
use crate::adapter::print::print_group;
use crate::adapter::properties::{GroupProperties, certain_variables};
use crate::algebra::{Pattern, ServiceGroup, Target, Values};
use crate::{Form, Prefixes, Query, SemanticError, UNBOUND};

/// The most text that is copied for the members that a `SERVICE ?variable` may name.
const MAX_COPIED_BYTES: usize = 100_000;

impl Lowering<'_> {
    pub(super) fn service(
        &mut self,
        name: &NamedNodePattern,
        inner: &GraphPattern,
        silent: bool,
    ) -> Result<Pattern, SemanticError> {
        let member = match name {
            NamedNodePattern::NamedNode(iri) => self.members.member_at(iri.as_str()),
            NamedNodePattern::Variable(_) => Ok(None),
        };
        match member {
            Ok(Some(member)) => Ok(Pattern::Service {
                target: Target::Member(member),
                named_by: None,
                silent,
                inner: self.boxed(inner)?,
            }),
            Ok(None) => self.external_service(name, inner, silent),
            Err(_) if silent => Ok(Pattern::default()),
            Err(error) => Err(error.into()),
        }
    }

    fn external_service(
        &mut self,
        name: &NamedNodePattern,
        inner: &GraphPattern,
        silent: bool,
    ) -> Result<Pattern, SemanticError> {
        let (mut group, endpoint, mut parts) = (self.service_group(inner)?, self.name_slot(name), Vec::new());
        // A remote member's blank nodes join with the rest of the query only if one plan fetches them all. So the
        // group gets a copy in this query for each such member that the variable may name.
        let members: Vec<MemberId> = endpoint.var().map_or_else(Vec::new, |_| self.members.remote_with_blank_nodes());
        for member in members {
            if let Some(inner) = self.copy_of(inner, &group) {
                group.copied_for.push(member);
                parts.push(Pattern::Service {
                    target: Target::Member(member),
                    named_by: endpoint.var(),
                    silent,
                    inner,
                });
            }
        }
        // The group is opaque, so it counts as a `VALUES` in which each of its variables may be bound or not.
        let columns = group.vars.iter().map(|(var, _)| (*var, vec![UNBOUND])).collect();
        let inner = Box::new(Pattern::Values(Arc::new(Values { len: 1, columns })));
        let target = Target::External(endpoint, Arc::new(group));
        let rest = Pattern::Service { target, named_by: None, silent, inner };
        Ok(if parts.is_empty() { rest } else { Pattern::Union(parts.into_iter().chain([rest]).collect()) })
    }

    /// `None` if the group is too large or faulty. A fault is reported once a row names a member.
    fn copy_of(&mut self, inner: &GraphPattern, group: &ServiceGroup) -> Option<Box<Pattern>> {
        let copied_bytes = self.copied_bytes + group.text.len() + self.scope.len();
        if copied_bytes > MAX_COPIED_BYTES {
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

    fn service_group(&mut self, inner: &GraphPattern) -> Result<ServiceGroup, SemanticError> {
        let GroupProperties { names, volatility } = GroupProperties::of(inner);
        if let Some(rule) = names.into_iter().find(|name| self.rules.get(name.as_str()).is_some()) {
            return Err(SemanticError::RuleInService(rule.as_str().to_owned()));
        }
        let mut vars = Vec::new();
        inner.on_in_scope_variable(|variable| vars.push((self.var(variable), variable.as_str().to_owned())));
        vars.sort_unstable();
        vars.dedup();
        let certain = certain_variables(inner).into_iter().map(|variable| self.var(variable)).collect();
        let variables = vars.iter().map(|(_, name)| Variable::new_unchecked(name)).collect();
        let query = Query {
            form: Form::Select,
            dataset: None,
            base: self.query.base.clone(),
            prefixes: Prefixes::default(),
            rules: Arc::default(),
            pattern: GraphPattern::Project { inner: Box::new(inner.clone()), variables },
            delete: Vec::new(),
            insert: Vec::new(),
            written: self.query.written.clone(),
            star_order: None,
        };
        Ok(ServiceGroup { text: print_group(inner), query, vars, certain, copied_for: Vec::new(), volatility })
    }
}
