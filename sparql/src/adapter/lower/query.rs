//! A whole query: its pattern, its columns and its templates.

use confed_limits::Limits;
use foldhash::HashMap;
use spargebra::term::{GraphNamePattern, TermPattern};

use super::lowering::{FindLiterals, Lowering, Members};
use crate::algebra::{Algebra, Pattern, RulesInForce, Template, TemplateQuad, TemplateTerm};
use crate::{Query, SemanticError, StoredRules, Terms};
use confed_store::MemberId;
use std::cell::OnceCell;

impl Query {
    /// Adds the query's constants to `terms`. `addressed` are the members that it is over.
    pub fn lower(
        &self,
        terms: &Terms,
        members: &dyn Members,
        addressed: &[MemberId],
        find_literals: FindLiterals<'_>,
        stored: &StoredRules,
        limits: &Limits,
    ) -> Result<Algebra, SemanticError> {
        let (rules, (scope, variables, leaves, searched)) =
            (RulesInForce::new(&self.rules, stored), Default::default());
        let mut lowering = Lowering {
            query: self,
            members,
            addressed,
            service_member: None,
            find_literals,
            searched,
            terms,
            rules,
            limits,
            scope,
            variables,
            lateral_inputs: Default::default(),
            leaves,
            copied_bytes: 0,
            repeated_bytes: 0,
            unbound_services: OnceCell::new(),
        };
        let (pattern, template) = (lowering.pattern(&self.pattern)?, lowering.template());
        let Lowering { variables, leaves, searched, .. } = lowering;
        let mut projection =
            if let Pattern::Select { modifiers, .. } = &pattern { modifiers.vars.clone() } else { Vec::new() };
        if let Some(order) = &self.star_order {
            projection.sort_by_cached_key(|&var| order.iter().position(|name| variables.name(var) == Some(name)));
        }
        Ok(Algebra { form: self.form, pattern, leaves, variables, projection, template, searched })
    }
}

impl Lowering<'_> {
    fn template(&mut self) -> Template {
        let (Query { delete, insert, .. }, mut blanks, mut quads) = (self.query, HashMap::default(), Vec::new());
        let mut lowered = |term: TermPattern| match term {
            TermPattern::BlankNode(node) => {
                let next = blanks.len();
                TemplateTerm::Blank(*blanks.entry(node).or_insert(next))
            }
            other => TemplateTerm::Slot(self.slot(&other)),
        };
        for (position, quad) in delete.iter().chain(insert).cloned().enumerate() {
            let triple = [quad.subject, quad.predicate.into(), quad.object].map(&mut lowered);
            let graph = match quad.graph_name {
                GraphNamePattern::NamedNode(name) => Some(lowered(name.into())),
                GraphNamePattern::Variable(variable) => Some(lowered(variable.into())),
                GraphNamePattern::DefaultGraph => None,
            };
            quads.push(TemplateQuad { triple, graph, is_deleted: position < delete.len() });
        }
        Template { quads, blanks: blanks.len() }
    }
}
