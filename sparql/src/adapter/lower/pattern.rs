//! Graph patterns.

use std::sync::Arc;

use spargebra::algebra::{GraphPattern, OrderExpression};
use spargebra::term::{GroundTerm, Variable};

use super::lowering::Lowering;
use crate::SemanticError;
use crate::adapter::list_patterns::{Split, split};
use crate::adapter::unbound_services::binds_nothing;
use crate::algebra::{Modifiers, Pattern, Values};

impl Lowering<'_> {
    pub(super) fn boxed(&mut self, pattern: &GraphPattern) -> Result<Box<Pattern>, SemanticError> {
        self.pattern(pattern).map(Box::new)
    }

    /// The elements of a group nest to the left, thousands deep in a long one, so that side is a loop and no recursion.
    pub(super) fn pattern(&mut self, mut pattern: &GraphPattern) -> Result<Pattern, SemanticError> {
        let mut outer = Vec::new();
        while let Some(left) = left_operand(pattern) {
            outer.push(std::mem::replace(&mut pattern, left));
        }
        let first = self.apply(pattern, Pattern::default())?;
        outer.into_iter().rev().try_fold(first, |left, operator| self.apply(operator, left))
    }

    /// Lowers one operator. `left` is its [`left_operand`], already lowered, if it has one.
    fn apply(&mut self, operator: &GraphPattern, left: Pattern) -> Result<Pattern, SemanticError> {
        Ok(match operator {
            GraphPattern::Join { right, .. } => Pattern::join([left, self.pattern(right)?]),
            GraphPattern::Union { right, .. } => union(left, self.pattern(right)?),
            GraphPattern::LeftJoin { right, expression, .. } => Pattern::LeftJoin {
                left: Box::new(left),
                right: self.boxed(right)?,
                conditions: expression.as_ref().map_or(Ok(Vec::new()), |condition| self.conditions(condition))?,
            },
            GraphPattern::Minus { right, .. } => Pattern::Minus { left: Box::new(left), right: self.boxed(right)? },
            GraphPattern::Lateral { right, .. } => {
                let given = self.lateral_inputs.union(&left.possible());
                let outer = std::mem::replace(&mut self.lateral_inputs, given);
                let right = self.boxed(right);
                self.lateral_inputs = outer;
                Pattern::Lateral { left: Box::new(left), right: right? }
            }
            GraphPattern::Filter { expr, .. } => left.filter(self.conditions(expr)?),
            GraphPattern::Extend { variable, expression, .. } => {
                let (inner, mut assignments) = match left {
                    Pattern::Extend { inner, assignments } => (inner, assignments),
                    other => (Box::new(other), Vec::new()),
                };
                assignments.push((self.var(variable), self.expression(expression)?));
                Pattern::Extend { inner, assignments }
            }
            GraphPattern::Bgp { patterns } => {
                let (Split { path_data, searches, triples }, mut parts) = (split(patterns), Vec::new());
                for triple in triples {
                    let (subject, object) = (self.slot(&triple.subject), self.slot(&triple.object));
                    parts.push(self.triple(subject, &triple.predicate, object)?);
                }
                for pattern in &path_data {
                    parts.push(self.path_data(pattern)?);
                }
                for pattern in &searches {
                    parts.push(self.search(pattern)?);
                }
                Pattern::join(parts)
            }
            GraphPattern::Path { subject, path, object } => {
                let (subject, object) = (self.slot(subject), self.slot(object));
                self.path(subject, path, object)?
            }
            GraphPattern::Values { .. } if binds_nothing(operator) => Pattern::default(),
            GraphPattern::Values { variables, bindings } => self.values(variables, bindings),
            GraphPattern::Graph { name, inner } => {
                Pattern::Graph { name: self.name_slot(name), inner: self.boxed(inner)? }
            }
            GraphPattern::Service { name, inner, silent } => self.service(name, inner, *silent)?,
            GraphPattern::Group { inner, variables, aggregates } => Pattern::Group {
                inner: self.boxed(inner)?,
                keys: variables.iter().map(|variable| self.var(variable)).collect(),
                aggregates: aggregates
                    .iter()
                    .map(|(variable, aggregate)| Ok((self.var(variable), self.aggregate(aggregate, inner)?)))
                    .collect::<Result<_, SemanticError>>()?,
            },
            GraphPattern::Slice { .. }
            | GraphPattern::Distinct { .. }
            | GraphPattern::Reduced { .. }
            | GraphPattern::Project { .. }
            | GraphPattern::OrderBy { .. } => self.select(operator)?,
        })
    }

    fn values(&mut self, variables: &[Variable], rows: &[Vec<Option<GroundTerm>>]) -> Pattern {
        let terms = self.terms;
        let column = |(place, variable): (usize, _)| {
            let cells = rows.iter().map(|row| match row[place].as_ref()? {
                GroundTerm::NamedNode(iri) => Some(iri.into()),
                GroundTerm::Literal(literal) => Some(literal.into()),
            });
            (self.var(variable), terms.intern_all(cells))
        };
        Pattern::Values(Arc::new(Values {
            len: rows.len(),
            columns: variables.iter().enumerate().map(column).collect(),
        }))
    }

    /// spargebra nests the solution modifiers in this one order.
    fn select(&mut self, mut pattern: &GraphPattern) -> Result<Pattern, SemanticError> {
        let mut modifiers = Modifiers::default();
        if let GraphPattern::Slice { inner, start, length } = pattern {
            (modifiers.offset, modifiers.limit, pattern) = (*start, *length, inner);
        }
        if let GraphPattern::Distinct { inner } | GraphPattern::Reduced { inner } = pattern {
            (modifiers.distinct, pattern) = (matches!(pattern, GraphPattern::Distinct { .. }), inner);
        }
        let GraphPattern::Project { inner, variables } = pattern else {
            return Err(SemanticError::Bug("the parser gave solution modifiers without a projection"));
        };
        pattern = inner;
        modifiers.vars = variables.iter().map(|variable| self.var(variable)).collect();
        let projected =
            variables.iter().map(|variable| variable.as_str().to_owned()).zip(modifiers.vars.iter().copied());
        let outer = std::mem::replace(&mut self.scope, projected.collect());
        let mut keys = &[][..];
        if let GraphPattern::OrderBy { inner, expression } = pattern {
            (keys, pattern) = (expression, inner);
        }
        let inner = self.boxed(pattern)?;
        for key @ (OrderExpression::Asc(expression) | OrderExpression::Desc(expression)) in keys {
            modifiers.order.push((self.expression(expression)?, matches!(key, OrderExpression::Desc(_))));
        }
        self.scope = outer;
        Ok(Pattern::Select { inner, modifiers })
    }
}

fn left_operand(pattern: &GraphPattern) -> Option<&GraphPattern> {
    match pattern {
        GraphPattern::Join { left, .. }
        | GraphPattern::Union { left, .. }
        | GraphPattern::LeftJoin { left, .. }
        | GraphPattern::Minus { left, .. }
        | GraphPattern::Lateral { left, .. }
        | GraphPattern::Filter { inner: left, .. }
        | GraphPattern::Extend { inner: left, .. } => Some(left),
        _ => None,
    }
}

pub(super) fn union(left: Pattern, right: Pattern) -> Pattern {
    let mut parts = if let Pattern::Union(parts) = left { parts } else { vec![left] };
    parts.push(right);
    Pattern::Union(parts)
}
