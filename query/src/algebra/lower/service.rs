//! `SERVICE`. A group for an endpoint elsewhere stays text, since that server may know functions that confed does not.

use std::sync::Arc;

use spargebra::algebra::GraphPattern;
use spargebra::term::{NamedNodePattern, Variable};

use super::Lowering;
use crate::Error;
use crate::algebra::{Pattern, ServiceGroup, Target, Values};
use crate::syntax::BUILTIN;
use crate::terms::UNBOUND;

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
            Ok(Some(member)) => {
                Ok(Pattern::Service { target: Target::Member(member), silent, inner: self.boxed(inner)? })
            }
            Ok(None) => {
                let group = self.service_group(inner)?;
                // All that the rest of the query may assume: any of these variables can be bound.
                let columns = group.vars.iter().map(|(var, _)| (*var, vec![UNBOUND])).collect();
                let inner = Box::new(Pattern::Values(Arc::new(Values { len: 1, columns })));
                Ok(Pattern::Service { target: Target::Elsewhere(self.name_slot(name), Arc::new(group)), silent, inner })
            }
            Err(_) if silent => Ok(Pattern::Join(Vec::new())),
            Err(error) => Err(error),
        }
    }

    fn service_group(&mut self, inner: &GraphPattern) -> Result<ServiceGroup, Error> {
        let mut text = format!("{{ {inner} }}");
        for (stand_in, builtin) in [("NOT", "!"), ("REGEX", "REGEX"), ("SUBSTR", "SUBSTR"), ("REPLACE", "REPLACE")] {
            text = text.replace(&format!("<{BUILTIN}{stand_in}>("), &format!("{builtin}("));
        }
        if let Some(rule) = text.split(['<', '>']).find(|iri| self.rules.get(iri).is_some()) {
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
        Ok(ServiceGroup { text, vars, certain: certain.into_iter().map(|variable| self.var(variable)).collect() })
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
