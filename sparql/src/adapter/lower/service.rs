//! `SERVICE`. A group for an external endpoint is not lowered, since that server may know functions that confed does not.
//! Nor is one that asks a member for what only its server has.

use std::cell::OnceCell;
use std::sync::Arc;

use super::lowering::Lowering;
use crate::adapter::print::{print_group, print_group_with};
use crate::adapter::properties::{Call, GroupProperties, certain_variables, variables_that_need_their_value};
use crate::adapter::unbound_services::UnboundServices;
use crate::algebra::{Expr, NamedBy, Pattern, ServiceGroup, Target, Values, Var};
use crate::{Form, Prefixes, Query, SemanticError, UNBOUND};
use confed_limits::LimitError;
use confed_store::{MemberId, Term};
use spargebra::algebra::GraphPattern;
use spargebra::term::{NamedNode, NamedNodePattern, Variable};

/// The most text that is copied for the members that a `SERVICE ?variable` may name.
const MAX_COPIED_BYTES: usize = 100_000;
/// What a branch for a member counts beside the text of its group.
const BYTES_PER_BRANCH: usize = 1000;

impl Lowering<'_> {
    pub(super) fn service(
        &mut self,
        name: &NamedNodePattern,
        inner: &GraphPattern,
        silent: bool,
    ) -> Result<Pattern, SemanticError> {
        let member = match name {
            NamedNodePattern::NamedNode(iri) => self.members.member_at(iri.as_str()),
            NamedNodePattern::Variable(variable) if self.is_for_all_members(inner) => {
                return self.at_each_member(variable, inner, silent);
            }
            NamedNodePattern::Variable(_) => Ok(None),
        };
        match member {
            Ok(Some(member)) => self.member_service(member, None, inner, silent),
            Ok(None) => self.external_service(name, inner, silent),
            Err(_) if silent => Ok(Pattern::default()),
            Err(error) => Err(error.into()),
        }
    }

    fn is_for_all_members(&self, group: &GraphPattern) -> bool {
        !self.query.is_service_group
            && self.unbound_services.get_or_init(|| UnboundServices::of(&self.query.pattern)).contains(group)
    }

    fn member_service(
        &mut self,
        member: MemberId,
        named_by: Option<NamedBy>,
        inner: &GraphPattern,
        silent: bool,
    ) -> Result<Pattern, SemanticError> {
        let inner = match self.verbatim_group(member, inner)? {
            Some(group) => opaque(Target::Verbatim(member, Arc::new(group)), false),
            None => {
                let outer = self.service_member.replace(member);
                let lowered = self.pattern(inner);
                self.service_member = outer;
                lowered?
            }
        };
        Ok(Pattern::Service { target: Target::Member(member), named_by, silent, inner: Box::new(inner) })
    }

    /// `None` unless the group needs what only the member's server has.
    fn verbatim_group(
        &mut self,
        member: MemberId,
        inner: &GraphPattern,
    ) -> Result<Option<ServiceGroup>, SemanticError> {
        let members = self.members;
        let Some(properties) = members.has_endpoint(member).then(|| GroupProperties::of(inner)) else {
            return Ok(None);
        };
        // Nobody else can call a URN.
        let is_own_service = |iri: &str| {
            members.is_extension(member, iri) || iri.starts_with("urn:") && matches!(members.member_at(iri), Ok(None))
        };
        let is_own = |call: &Call<'_>| match call {
            Call::UnknownFunction => true,
            Call::Predicate(iri) => members.is_extension(member, iri.as_str()),
            Call::Service(iri) => is_own_service(iri.as_str()),
        };
        if !properties.calls.iter().any(is_own) {
            return Ok(None);
        }
        // Or else a query could make the member call any host, past the list of those that are allowed.
        let is_foreign = |name: &&&NamedNodePattern| !matches!(name, NamedNodePattern::NamedNode(iri) if is_own_service(iri.as_str()));
        if let Some(name) = properties.services.iter().find(is_foreign) {
            return Err(SemanticError::ServiceInVerbatim(name.to_string()));
        }
        let ambiguous = OnceCell::new();
        let stored = |seen: &str| {
            members.stored_iri(member, seen).unwrap_or_else(|| ambiguous.get_or_init(|| seen.to_owned()).clone())
        };
        let group = ServiceGroup { text: print_group_with(inner, &stored), ..self.service_group(inner)? };
        ambiguous.into_inner().map_or(Ok(Some(group)), |iri| Err(SemanticError::AmbiguousInVerbatim(iri)))
    }

    /// `SERVICE ?store`, where nothing else binds the variable.
    fn at_each_member(
        &mut self,
        variable: &Variable,
        inner: &GraphPattern,
        silent: bool,
    ) -> Result<Pattern, SemanticError> {
        let (var, bytes, mut branches) = (self.var(variable), print_group(inner).len() + BYTES_PER_BRANCH, Vec::new());
        for &member in self.addressed {
            self.repeated_bytes += bytes;
            if self.repeated_bytes > self.limits.query_size {
                return Err(LimitError::TooManyParts(self.limits.query_parts).into());
            }
            let name = Expr::Term(self.terms.intern(Term::Iri(&self.members.iri_of(member))));
            let service = self.member_service(member, Some(NamedBy::Unbound(var)), inner, silent)?;
            branches.push(Pattern::Extend { inner: Box::new(service), assignments: vec![(var, name)] });
        }
        Ok(match branches.len() {
            0 => Pattern::Values(Arc::new(Values { len: 0, columns: Vec::new() })),
            1 => branches.remove(0),
            _ => Pattern::Union(branches),
        })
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
        if let Some(var) = endpoint.var() {
            for member in self.members.remote_with_blank_nodes() {
                if let Some(copy) = self.copy_for(member, var, inner, &group, silent) {
                    group.copied_for.push(member);
                    parts.push(copy);
                }
            }
        }
        let rest = opaque(Target::External(endpoint, Arc::new(group)), silent);
        Ok(if parts.is_empty() { rest } else { Pattern::Union(parts.into_iter().chain([rest]).collect()) })
    }

    /// `None` if the group is too large or faulty. A fault is reported once a row names a member.
    fn copy_for(
        &mut self,
        member: MemberId,
        var: Var,
        inner: &GraphPattern,
        group: &ServiceGroup,
        silent: bool,
    ) -> Option<Pattern> {
        let copied_bytes = self.copied_bytes + group.text.len() + self.scope.len();
        if copied_bytes > MAX_COPIED_BYTES {
            return None;
        }
        self.copied_bytes = copied_bytes;
        let (leaves, scope) = (self.leaves.len(), self.scope.clone());
        let copy = self.member_service(member, Some(NamedBy::Bound(var)), inner, silent).ok();
        if copy.is_none() {
            self.leaves.truncate(leaves);
            self.scope = scope;
        }
        copy
    }

    fn service_group(&mut self, inner: &GraphPattern) -> Result<ServiceGroup, SemanticError> {
        let GroupProperties { names, volatility, .. } = GroupProperties::of(inner);
        if let Some(rule) = names.into_iter().find(|name| self.rules.get(name.as_str()).is_some()) {
            return Err(SemanticError::RuleInService(rule.as_str().to_owned()));
        }
        let is_passed_in = |variable: &&Variable| {
            self.scope.get(variable.as_str()).is_some_and(|&var| self.lateral_inputs.contains(var))
        };
        if !self.lateral_inputs.is_empty()
            && let Some(variable) = variables_that_need_their_value(inner).into_iter().find(is_passed_in)
        {
            return Err(SemanticError::ServiceInLateral(variable.to_string()));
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
            is_service_group: true,
        };
        Ok(ServiceGroup { text: print_group(inner), query, vars, certain, copied_for: Vec::new(), volatility })
    }
}

/// A group that is not lowered counts as a `VALUES` in which each of its variables may be bound or not.
fn opaque(target: Target, silent: bool) -> Pattern {
    let vars = target.group().into_iter().flat_map(|group| &group.vars);
    let columns = vars.map(|(var, _)| (*var, vec![UNBOUND])).collect();
    let inner = Box::new(Pattern::Values(Arc::new(Values { len: 1, columns })));
    Pattern::Service { target, named_by: None, silent, inner }
}

impl ServiceGroup {
    /// The group as a query of its own, in a `SERVICE` to this IRI.
    pub fn query_at(&self, iri: &str) -> Query {
        let mut query = self.query.clone();
        if let GraphPattern::Project { inner, .. } = &mut query.pattern {
            **inner = GraphPattern::Service {
                name: NamedNode::new_unchecked(iri).into(),
                inner: std::mem::take(inner),
                silent: false,
            };
        }
        query
    }
}
